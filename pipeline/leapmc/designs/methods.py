"""Builds the sampler for a list of methods, and refuses the lists that would give a wrong interval."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from leapmc.arrays import Integers
from leapmc.designs import cross_entropy, multilevel, stratified
from leapmc.designs.antithetic import Antithetic
from leapmc.designs.control import fit_controls
from leapmc.designs.design import Design
from leapmc.designs.importance import NormalMixture, Tilted
from leapmc.designs.jumps import find_jumps
from leapmc.designs.latin import LatinHypercube
from leapmc.designs.ordering import PathOrdering
from leapmc.designs.pilots import Pilots
from leapmc.designs.richardson import Extrapolated
from leapmc.designs.sampler import Sampler
from leapmc.designs.sobol import Sobol
from leapmc.designs.stratified import Stratified
from leapmc.designs.vegas import Warped, fit_knots
from leapmc.errors import InputError
from leapmc.job import METHODS, Job
from leapmc.simulation import Simulation
from leapmc.statistics.means import Means
from leapmc.statistics.moments import Moments
from leapmc.streams.addresses import Stream

_VARIANTS = ("conditional", "hit_or_miss", "importance", "control")
_SPREADING = {"stratified", "lhs", "sobol"}
_MOST_MOMENTS = 2**21  # rows times cells
_NOT_OFFERED = {
    "conditional": "this job has no part whose expectation is known given the rest",
    "hit_or_miss": "it is for integrals",
    "control": "this job has no control of its own; give control = {expression = ..., mean = ...} if it takes one",
}


@dataclass(frozen=True)
class Choice:
    methods: tuple[str, ...] = ()
    ordering: str | None = None

    @classmethod
    def of(cls, methods: Collection[str], ordering: str | None = None) -> "Choice":
        return cls(tuple(name for name in METHODS if name in methods and name != "plain"), ordering)

    def __str__(self) -> str:
        return "+".join([*self.methods, self.ordering or ""])


def refusal(methods: Collection[str], simulation: Simulation) -> str | None:
    """Why these methods cannot be used together on this simulation, if they cannot."""
    chosen = set(methods)
    for name in methods:
        if name in simulation.refusals:
            return f"{name} cannot be used here: {simulation.refusals[name]}"
        if name in _NOT_OFFERED and name not in simulation.offers:
            return f"{name} cannot be used here: {_NOT_OFFERED[name]}"
    if "auto" in chosen and len(chosen) > 1:
        return "auto chooses the methods itself, so it stands alone"
    if len(both := sorted(chosen & _SPREADING)) > 1:
        return f"{both[0]} and {both[1]} each place the points and own the interval; choose one"
    if {"importance", "vegas"} <= chosen and "importance" not in simulation.offers:
        return "importance and vegas would each fit a proposal for the same draws; choose one, or give a proposal"
    if "importance" in chosen - set(simulation.offers) and not 0 < simulation.draws <= cross_entropy.MOST_DRAWS:
        return f"importance tilts 1 to {cross_entropy.MOST_DRAWS} draws a sample, and this job has {simulation.draws}"
    if "multilevel" in chosen and (others := sorted(chosen - {"multilevel", "conditional"})):
        return f"multilevel places each level's draws itself, so it cannot be combined with {others[0]}"
    for name in chosen & {"richardson", "multilevel"}:
        if simulation.refined(2) is None:
            return f"{name} removes the bias of time steps, and this job has none: it is simulated exactly"
        if not all(isinstance(each, Means) for each in simulation.statistics()):
            return f"{name} combines means, and would give a wrong interval for a quantile"
    return None


def _allocation(sampler: Sampler, grid: Stratified) -> Integers:
    """Neyman's, from a pilot that samples the cells equally."""
    simulation, cells = sampler.simulation, grid.layout.cells
    moments, row = Moments(1, sampler.design.layout), simulation.focus.row
    levels = simulation if isinstance(simulation, multilevel.Multilevel) else None
    size = 2048 * cells if levels else max(sampler.affordable(2e7, 4096, 2**15), 32 * cells)
    for tile in sampler.on(Stream.ALLOCATION).tiles(range(sampler.design.layout.whole(size))):
        moments.add(tile.observations[row : row + 1], int(tile.samples[0]))
    if levels:
        return stratified.neyman(moments.cell_deviations[0], levels.costs, multilevel.BLOCK)
    return stratified.neyman(moments.cell_deviations[0])


class Builder:
    """Tuned parts are frozen under the names of the methods beneath them, so that candidates share them."""

    def __init__(self, job: Job, simulation: Simulation, pilots: Pilots) -> None:
        self.job, self.simulation, self._pilots = job, simulation, pilots

    def build(self, choice: Choice) -> tuple[Sampler, list[str]]:
        """The sampler, and the warnings of its pilots."""
        if reason := refusal(choice.methods, self.simulation):
            raise InputError(reason, "method")
        methods, applied, used = set(choice.methods), list[str](), list[Pilots]()

        def pilots(step: str) -> Pilots:
            applied.append(step)
            used.append(self._pilots.within("+".join(applied)))
            return used[-1]

        simulation = self.simulation
        for name in _VARIANTS:
            if name in methods and (name in self.simulation.offers):
                if name not in simulation.offers:
                    raise InputError(f"{name} cannot be combined with {applied[-1]} in this job", "method")
                simulation = simulation.variant(name, pilots(name))
        if "richardson" in methods:
            simulation = Extrapolated(simulation)
            applied.append("richardson")
        if "multilevel" in methods:
            simulation = multilevel.Multilevel(simulation, self.job.refinements)
        tilted = "importance" in methods - set(self.simulation.offers)
        ordering = choice.ordering or ("bridge" if tilted or methods & {*_SPREADING, "vegas"} else "steps")
        sampler = Sampler(simulation, self._pilots.source)
        if ordering != "steps":
            sampler = replace(sampler, ordering=PathOrdering(principal=ordering == "principal"))
            applied.append(ordering)

        proposal = knots = None
        if tilted:
            own = pilots("tilt")
            proposal = NormalMixture(
                **own.frozen("fit", lambda: cross_entropy.fit_proposal(sampler, self.job.tilt, own))
            )
        if "vegas" in methods:
            own = pilots("vegas")
            knots = own.frozen("fit", lambda: fit_knots(sampler, Sobol(), own))

        def moved(design: Design) -> Design:
            design = Antithetic(design) if "antithetic" in methods else design
            design = Tilted(design, proposal) if proposal else design
            return design if knots is None else Warped(design, knots)

        if "control" in methods:
            own = pilots("coefficients")
            fitted = own.frozen("fit", lambda: fit_controls(replace(sampler, design=moved(Design())), own))
            sampler = replace(sampler, controls=(fitted["pairs"], fitted["coefficients"]))

        design, own = Design(), pilots("design")
        if "sobol" in methods:
            design = Sobol(own.frozen("jumps", lambda: find_jumps(sampler)))
        elif "lhs" in methods:
            design = LatinHypercube()
        elif methods & {"stratified", "vegas", "multilevel"}:
            design = grid = self._grid(simulation, own)
            if methods & {"vegas", "multilevel"} or self.job.allocation == "neyman":
                counts = own.frozen(str(choice), lambda: _allocation(replace(sampler, design=moved(grid)), grid))
                design = Stratified(grid.strata, grid.coordinates, counts)
        return replace(sampler, design=moved(design)), [message for each in used for message in each.warnings]

    def _grid(self, simulation: Simulation, pilots: Pilots) -> Stratified:
        if isinstance(simulation, multilevel.Multilevel):
            return Stratified(len(simulation.levels), 1)
        if (self.job.strata or 1) > stratified.MOST_CELLS:
            raise InputError(f"must be at most {stratified.MOST_CELLS}, not {self.job.strata}", "strata")
        strata, coordinates = stratified.grid(simulation.draws, self.job.strata)
        if strata**coordinates * len(simulation.names) > _MOST_MOMENTS:
            raise InputError(f"{strata**coordinates} cells are too many for this many estimates; use fewer", "strata")
        if self.job.strata and coordinates < simulation.draws:
            pilots.warn(
                f"Only the first {coordinates} of {simulation.draws} draws are stratified, since a grid has at most "
                f'{stratified.MOST_CELLS} cells. method = "lhs" or "sobol" spreads them all.'
            )
        return Stratified(strata, coordinates)
