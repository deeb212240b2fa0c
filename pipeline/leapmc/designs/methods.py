"""Builds the sampler for a list of methods, and refuses the lists that would give a wrong interval."""

from collections.abc import Collection, Hashable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

from leapmc.arrays import Array, Integers
from leapmc.designs import cross_entropy, multilevel, stratified
from leapmc.designs.antithetic import Antithetic
from leapmc.designs.control import fit_controls
from leapmc.designs.design import Design
from leapmc.designs.importance import NormalMixture, Tilted
from leapmc.designs.jumps import find_jumps
from leapmc.designs.latin import LatinHypercube
from leapmc.designs.long_tails import LongTailedMixture
from leapmc.designs.ordering import PathOrdering
from leapmc.designs.pilots import Pilots
from leapmc.designs.richardson import Extrapolated
from leapmc.designs.sampler import Sampler
from leapmc.designs.sobol import Sobol
from leapmc.designs.stratified import Stratified
from leapmc.designs.survey.goals import can_be_surveyed, far_tail, routine_rows
from leapmc.designs.survey.objective import Objective
from leapmc.designs.survey.refit import surveyed_knots, surveyed_proposal
from leapmc.designs.survey.survey import Survey
from leapmc.designs.tail_check import TailCheck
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
_MAX_SURVEYS = 8  # that are kept in memory
# A surveyed design goes where plain samples do not, and where 1 / (1 - cos(x)) rounds to infinity. A sample's weight is
# about the chance that a plain run of the same length would have met its like.
_NEGLIGIBLE_WEIGHT = 1e-6
_NOT_OFFERED = {
    "conditional": "this job has no part whose expectation is known given the rest",
    "hit_or_miss": "it is for integrals",
    "control": "this job has no control of its own; give control = {expression = ..., mean = ...} if it takes one",
}


@dataclass(frozen=True)
class Choice:
    methods: tuple[str, ...] = ()
    ordering: str | None = None
    surveyed: bool = False  # whether importance or vegas is fitted to a survey, and not to its own pilots

    @classmethod
    def of(cls, methods: Collection[str], ordering: str | None = None, surveyed: bool = False) -> "Choice":
        return cls(tuple(name for name in METHODS if name in methods and name != "plain"), ordering, surveyed)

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
        self._surveys: dict[Hashable, Survey] = {}

    def is_tuned(self, choice: Choice) -> bool:
        """Whether the engine fits a proposal or a map for this choice."""
        return bool({"importance", "vegas"}.intersection(choice.methods).difference(self.simulation.offers))

    def _survey(self, choice: Choice, sampler: Sampler, objective: Objective) -> Survey:
        """Choices share a survey if their observations are the same function of the draws."""
        variants = frozenset(choice.methods).intersection(self.simulation.offers) - {"control"}
        coefficients = sampler.controls[1].tobytes() if sampler.controls else None
        if not self.is_tuned(choice):  # any ordering will do, so take that of the tuned choices
            sampler = replace(sampler, ordering=PathOrdering(principal=False))
        key = (variants, coefficients, sampler.ordering, objective)
        if key not in self._surveys:
            if len(self._surveys) >= _MAX_SURVEYS:
                del self._surveys[next(iter(self._surveys))]
            self._surveys[key] = Survey(sampler, objective)
        return self._surveys[key]

    def tail_check(self, choice: Choice, sampler: Sampler) -> TailCheck:
        """Return the check for the sampler that was built from this choice."""
        return TailCheck(sampler, self.is_tuned(choice), partial(self._survey, choice, sampler))

    def objectives(self, choice: Choice) -> list[Objective]:
        """Return what a survey must look at, to judge this choice and those that might replace it."""
        simulation = self.simulation
        if not can_be_surveyed(simulation) or {"richardson", "multilevel"}.intersection(choice.methods):
            return []
        if not (simulation.focus.thresholds or simulation.focus.levels):
            return [Objective(row) for row in routine_rows(simulation, self.is_tuned(choice))]
        return self._far_tail if self.is_tuned(choice) and "importance" in choice.methods else []

    @cached_property
    def _far_tail(self) -> list[Objective]:
        return far_tail(self.build(Choice.of(["importance"], self.job.ordering))[0])

    def _surveys_for(self, choice: Choice, sampler: Sampler) -> list[Survey]:
        surveys = [self._survey(choice, sampler, objective) for objective in self.objectives(choice)]
        if not surveys:
            raise InputError("this job has nothing to survey", "method")
        return surveys

    def _proposal(self, choice: Choice, sampler: Sampler, pilots: Pilots) -> NormalMixture:
        def by_cross_entropy() -> dict[str, Any]:
            return pilots.frozen("fit", lambda: cross_entropy.fit_proposal(sampler, self.job.tilt, pilots))

        def by_survey() -> dict[str, Any]:
            surveys, focus = self._surveys_for(choice, sampler), self.simulation.focus
            others = NormalMixture.standard(sampler.simulation.draws) if len(self.simulation.names) > 1 else None
            if focus.thresholds or focus.levels:  # only the furthest tail is surveyed
                others = NormalMixture(**by_cross_entropy())
            return asdict(surveyed_proposal(surveys, others))

        if choice.surveyed:
            return LongTailedMixture(**pilots.frozen("surveyed", by_survey))
        return NormalMixture(**by_cross_entropy())

    def _knots(self, choice: Choice, sampler: Sampler, pilots: Pilots) -> Array:
        if choice.surveyed:
            return pilots.frozen("surveyed", lambda: surveyed_knots(self._surveys_for(choice, sampler)))
        return pilots.frozen("fit", lambda: fit_knots(sampler, Sobol(), pilots))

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

        proposal = self._proposal(choice, sampler, pilots("tilt")) if tilted else None
        knots = self._knots(choice, sampler, pilots("vegas")) if "vegas" in methods else None
        if choice.surveyed:
            applied.append("surveyed")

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
        if choice.surveyed:
            sampler = replace(sampler, negligible_weight=_NEGLIGIBLE_WEIGHT)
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
