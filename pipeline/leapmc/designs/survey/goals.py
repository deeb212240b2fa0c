"""What a survey of a simulation should look at."""

import numpy as np

from leapmc.designs.coupling import Combined
from leapmc.designs.cross_entropy import MOST_DRAWS
from leapmc.designs.sampler import Sampler
from leapmc.designs.survey.objective import Objective
from leapmc.simulation import Simulation
from leapmc.streams.addresses import Stream

MAX_ROUTINE_ROWS = 8
_FAR = 0.004  # a tail that is likelier than this is met often enough by a proposal's plain share


def can_be_surveyed(simulation: Simulation) -> bool:
    """A combination of levels cannot be, since it uses its draws to choose among them."""
    return 0 < simulation.draws <= MOST_DRAWS and not isinstance(simulation, Combined)


def routine_rows(simulation: Simulation, tuned: bool) -> list[int]:
    """Return the rows of the user's own formulas and, if the design was `tuned` on a pilot, the main ones."""
    rows = {name: row for row, name in enumerate(simulation.names)}
    headline = [rows[name] for name in simulation.headline if name in rows] if tuned else []
    return list(dict.fromkeys([*simulation.formula_rows, *headline]))[:MAX_ROUTINE_ROWS]


def far_tail(sampler: Sampler) -> list[Objective]:
    """Return the furthest tail that is wanted, if it is far. The sampler must be one that reaches it."""
    focus = sampler.simulation.focus
    size = sampler.affordable(3e7, 4096, 2**15)
    values, weights = [], []
    for tile in sampler.on(Stream.TRIAL).tiles(range(size)):
        values.append(tile.values[focus.row].copy())
        weights.append(np.ones(len(tile.samples)) if tile.weights is None else tile.weights)
    order = np.argsort(-np.concatenate(values), kind="stable")
    ranked, tail = np.concatenate(values)[order], np.cumsum(np.concatenate(weights)[order]) / size
    quantiles = [ranked[min(int(np.searchsorted(tail, 1 - level)), size - 1)] for level in focus.levels]
    threshold = float(max([*focus.thresholds, *quantiles]))
    exceeding = np.count_nonzero(ranked > threshold)
    return [] if exceeding and tail[exceeding - 1] > _FAR else [Objective(focus.row, threshold)]
