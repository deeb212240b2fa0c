"""The one rejection loop. Each sample tries again from its own block, and none tries for ever."""

from collections.abc import Callable
from typing import Any

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.errors import RunError
from leapmc.streams.draws import Draws

LEAST_ACCEPTANCE = 1e-4
_MOST_TRIES = round(50 / LEAST_ACCEPTANCE)

# (draws, which lanes of the tile they belong to) -> (candidates, whether each is accepted)
Attempt = Callable[[Draws, Integers | slice], tuple[Array, Any]]


def until_accepted(attempt: Attempt, draws: Draws) -> Array:
    """The first attempt takes fixed draws, so that a design still shapes most samples. Later ones take spare draws."""
    values, accepted = attempt(draws, slice(None))
    lanes, failures = np.flatnonzero(~accepted), 0
    while lanes.size:
        candidates, accepted = attempt(draws.spare(lanes), lanes)
        values[..., lanes[accepted]] = candidates[..., accepted]
        failures = 0 if accepted.any() else failures + lanes.size
        lanes = lanes[~accepted]
        if failures > _MOST_TRIES:
            raise RunError(f"a rejection sampler refused {_MOST_TRIES} candidates in a row; use a closer proposal")
    return values
