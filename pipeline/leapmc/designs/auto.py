"""`method = "auto"`: short trials, compared by variance times modelled cost. No clock is read, so it repeats."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.methods import Builder, Choice, refusal
from leapmc.designs.passes import trial
from leapmc.errors import LeapmcError
from leapmc.statistics.statistic import Findings
from leapmc.streams.addresses import Stream
from leapmc.streams.draws import TileDraws

_DECISIVE = 1e6
_MARGIN = 1.25  # a trial's variance is uncertain by about this factor, so a change must gain more


@dataclass(frozen=True)
class _Trial:
    choice: Choice
    findings: Findings
    cost: float

    def loss(self, other: "_Trial", name: str) -> float:
        """Our variance times cost, over theirs."""
        (ours, a, doubt), (theirs, b, their_doubt) = self.figures(name), other.figures(name)
        if not math.isfinite(a + b):
            return 1.0 if a == b else _DECISIVE if a > b else 1 / _DECISIVE
        # A method that misses a peak finds too little, and looks precise: the larger finding is believed.
        if abs(ours - theirs) > 2 * (a + b) + 1e-9 * abs(theirs):
            return _DECISIVE if abs(ours) < abs(theirs) else 1 / _DECISIVE
        if doubt and abs(ours) < abs(theirs) / 10:
            return _DECISIVE
        if their_doubt and abs(theirs) < abs(ours) / 10:
            return 1 / _DECISIVE
        rounding = 1e-14 * abs(theirs) + 1e-300
        return min(max((a + rounding) / (b + rounding), 1e-3), 1e3) ** 2 * self.cost / other.cost

    def figures(self, name: str) -> tuple[float, float, bool]:
        """The value, the half-width (doubled if it is in doubt), and whether it is."""
        estimate, doubt = self.findings.estimates.get(name), name in self.findings.doubtful
        if estimate is None or not math.isfinite(estimate.half_width):
            return 0.0, math.inf, True
        return estimate.value, estimate.half_width * (1 + doubt), doubt

    def beats(self, other: "_Trial", names: Sequence[str], margin: float) -> bool:
        return sum(math.log(self.loss(other, name)) for name in names) < -len(names) * math.log(margin)


class _Search:
    def __init__(self, builder: Builder, names: Sequence[str]) -> None:
        self.builder, self.names = builder, names
        self.size = builder.build(Choice())[0].affordable(1e7, 8192, 2**16)
        self._tried: set[Choice] = set()
        self.plain = self.best = self._run(Choice())

    def _run(self, choice: Choice) -> _Trial | None:
        if choice in self._tried or refusal(choice.methods, self.builder.simulation):
            return None
        self._tried.add(choice)
        try:
            sampler = self.builder.build(choice)[0].on(Stream.TRIAL)
            size = sampler.design.layout.whole(sampler.affordable(3e8, 4096, self.size))
            return _Trial(choice, trial(sampler, size), sampler.cost * size)
        except LeapmcError:  # not a candidate; if plain sampling fails too, the main run will say why
            return None

    def consider(
        self, add: Sequence[str] = (), drop: Sequence[str] = (), margin: float = _MARGIN, **other: str
    ) -> None:
        current = self.best.choice if self.best else Choice()
        ordering = self.builder.job.ordering or other.get("ordering", current.ordering)
        new = self._run(Choice.of({*current.methods, *add} - set(drop), ordering))
        if new is None or (self.plain and any(new.loss(self.plain, name) > 4 for name in self.names)):
            return
        if self.best is None or new.beats(self.best, self.names, margin):
            self.best = new

    def uses(self, method: str) -> bool:
        return self.best is not None and method in self.best.choice.methods

    def lopsided(self) -> bool:
        """Whether a fitted proposal could pay for its pilots: a tail is wanted, or few samples carry the mean."""
        focus = self.builder.simulation.focus
        if self.best is None or focus.thresholds or focus.levels:
            return True
        figures = map(self.best.figures, self.names)
        return any(doubt or width * math.sqrt(self.size) > 4 * abs(value) for value, width, doubt in figures)


def choose(builder: Builder, names: Sequence[str]) -> Choice:
    """Adds one method at a time, and keeps it if it pays."""
    search, simulation = _Search(builder, names), builder.simulation
    search.consider(["conditional"])
    lopsided = search.lopsided()
    if lopsided or "importance" in simulation.offers:
        search.consider(["importance"])
        if not search.uses("conditional"):
            search.consider(["conditional", "importance"])
    search.consider(["control"])
    # Sobol points gain on the others as the run grows past the trial, so a tie goes to them.
    search.consider(["sobol"], margin=0.5)
    if builds_paths(builder):
        search.consider(["sobol"], ordering="principal")
    if search.uses("sobol"):
        # What helps plain sampling can roughen the function that Sobol points see.
        search.consider(drop=["importance"])
        for method in ("control", "conditional"):
            search.consider(drop=[method]) if search.uses(method) else search.consider([method])
    if (
        simulation.draws <= 20
        and len(simulation.names) <= 4
        and not (simulation.focus.thresholds or simulation.focus.levels)
    ):
        search.consider(
            ["vegas", "sobol"], drop=[] if "importance" in simulation.offers else ["importance"], margin=2.0
        )
    search.consider(["antithetic"], margin=2.0 if search.uses("sobol") else _MARGIN)
    return search.best.choice if search.best else Choice()


def builds_paths(builder: Builder) -> bool:
    """Whether the simulation asks for a Brownian path, so that the order of its construction matters."""
    asked = []

    def spy(normals: Array, times: Array) -> Array:
        asked.append(times)
        return normals

    simulation, blocks = builder.simulation, builder.build(Choice())[0].space.plain(range(2))
    with np.errstate(all="ignore"), suppress(LeapmcError):
        simulation.simulate(TileDraws(blocks, simulation.draws, ordering=spy), ())
    return bool(asked)
