"""Catches a Python function whose value for one sample depends on the others, as `np.sum(x)` without an axis does."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from leapmc.arrays import Array, Integers

_TELLING_TRIALS = 2  # on tiles whose results differ from one another
_MAX_TRIALS = 8
_MIN_SAMPLES = 8
_SUBSET_SIZES = (3, 5, 7)
# A solver that steps all its samples together changes each a little, and does no harm.
_SHARE_OF_SPREAD, _SHARE_OF_SIZE = 1e-2, 1e-3


class MixingCheck:
    """Tries a function again on a few samples of its first tiles, alone and in reverse order."""

    def __init__(self) -> None:
        self._trials = self._telling_trials = 0

    @property
    def is_open(self) -> bool:
        """Whether the next tile will be tried."""
        return self._trials < _MAX_TRIALS and self._telling_trials < _TELLING_TRIALS

    def fails(self, results: Array, again: Callable[[Integers], Array], axes: set[int]) -> bool:
        """Return whether the function mixes samples.

        `results` has the sample as its last axis, and `again` evaluates chosen samples of the same tile. `axes` are
        the lengths of the arguments' other axes, which the number of chosen samples must not match.
        """
        size = results.shape[-1] if results.ndim else 0
        if not self.is_open or size < _MIN_SAMPLES:
            return False
        rows = np.nan_to_num(results.reshape(-1, size), nan=0.0, posinf=0.0, neginf=0.0)
        count = next((each for each in _SUBSET_SIZES if each not in axes), _MIN_SAMPLES)
        # Each subset holds one extreme result and lacks the other, so that it differs from the tile in every way.
        order = np.argsort(rows[0], kind="stable")
        middle = order[np.linspace(1, size - 2, count + 1).astype(np.int64)[1:-1]]
        with suppress(Exception), np.errstate(all="ignore"):  # a function may need a full tile for reasons of its own
            spread = np.ptp(rows, axis=1, keepdims=True)
            for extreme in (order[-1], order[0]):
                chosen = np.sort(np.append(middle, extreme))[::-1]
                if not spread.any():  # one value for all says nothing, unless it changes with the samples alone
                    chosen = np.resize(chosen, size)
                alone = again(chosen).reshape(-1, len(chosen))
                change = np.abs(alone - results.reshape(-1, size)[:, chosen])
                allowed = np.maximum(_SHARE_OF_SPREAD * spread, _SHARE_OF_SIZE * np.abs(rows[:, chosen])) + 1e-12
                # A function that draws noise of its own differs from itself too.
                if (change > allowed).any() and np.array_equal(alone.ravel(), again(chosen).ravel(), equal_nan=True):
                    return True
            self._telling_trials += bool(spread.any())
        self._trials += 1
        return False


def mixing_problem(vectors: list[str]) -> str:
    """Say what is wrong and what to change. `vectors` names the arguments that have components."""
    problem = "gives a sample a value that depends on the other samples. The last axis of its arguments is the sample"
    if vectors:
        name = vectors[0]
        return f"{problem}, so add axis=0 to whatever runs over {name}, as in np.linalg.norm({name}, axis=0)"
    return f"{problem}, and nothing may run along that axis: write np.maximum(a, b) for np.max, for example"
