"""Working with the importance weights of a pilot."""

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector


def effective_size(weights: Array) -> float:
    """Return Kish's number of equally weighted samples that these are worth."""
    return float(weights.sum() ** 2 / (weights * weights).sum())


def tempered(logs: Array, enough: float) -> tuple[Array, bool]:
    """Return weights that sum to 1, flattened until `enough` samples count; and whether they needed no flattening."""
    power, logs = 1.0, logs - logs.max()
    while effective_size(weights := vector.exp(power * logs)) < enough:
        power *= 0.8
    return weights / weights.sum(), power == 1


def resampled(weights: Array, size: int) -> tuple[Integers, Array]:
    """Return the samples that systematic resampling keeps, and the copies of each. The weights must sum to 1."""
    picks = np.searchsorted(np.cumsum(weights), (np.arange(size) + 0.5) / size)
    kept, copies = np.unique(picks, return_counts=True)
    return kept, copies.astype(np.float64)
