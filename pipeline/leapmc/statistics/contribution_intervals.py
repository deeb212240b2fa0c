"""The intervals of contributions, and the warning for those that rest on a few samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array
from leapmc.statistics.contributions import Parts
from leapmc.statistics.doubts import listed
from leapmc.statistics.estimate import Estimate, critical_value

MIN_SUPPORT = 5  # samples that carry the variance of a contribution
_NORMAL_DF = 200  # from this many degrees of freedom on, Student's t is within 1% of the normal law
_SKEW = 0.8  # the least share of the longer arm of an interval that its standard error accounts for
_SMALL_SHARE = 0.1  # of the largest standard error at a level
_THIN_SHARE = 0.2  # of the parts


@dataclass(frozen=True, eq=False)
class Contributions:
    """To one measure. Each array has an entry for each part.

    Attributes:
        support: About how many samples carry each variance.
        samples: The effective number that the measure averages over.
    """

    parts: Parts
    values: Array
    stderr: Array
    support: Array
    samples: float

    @property
    def _sizes(self) -> Array:
        """Of the parts that are either nothing or up to this much; 0 for the others."""
        return np.zeros(len(self.values)) if self.parts.sizes is None else self.parts.sizes

    def _critical_values(self, df: float, confidence: float) -> Array:
        """A variance that k samples carry is as uncertain as a chi-square with 2k degrees of freedom."""
        if self.samples < _NORMAL_DF:
            df = min(df, max(self.samples - 1, 1))
        own = np.where(self._sizes > 0, np.inf, np.maximum(np.floor(2 * self.support), 2))
        freedoms, places = np.unique(np.where(own < _NORMAL_DF, np.minimum(own, df), df), return_inverse=True)
        return np.array([critical_value(confidence, float(each)) for each in freedoms])[places]

    def intervals(self, df: float, confidence: float) -> tuple[Array, Array, Array]:
        """The standard errors and both ends.

        Parts with a size get Wilson's interval, which holds when few of the tail's samples, or none, have that part.
        Any other part that never varied may still reach its `most`, in samples that the run did not have.
        """
        z = self._critical_values(df, confidence)
        sizes = self._sizes
        pull = np.where(sizes > 0, z * z / self.samples, 0.0)
        centres = (self.values + pull * sizes / 2) / (1 + pull)
        reach = np.hypot(z * self.stderr, pull * sizes / 2) / (1 + pull)
        # Few hits, or none, understate the error.
        stderr = np.maximum(self.stderr, _SKEW * (reach + np.abs(centres - self.values)) / z)
        lows = centres - reach
        highs = centres + reach
        if self.parts.most is not None:
            unseen = np.where((stderr == 0) & (sizes == 0), np.maximum(self.parts.most - self.values, 0.0), 0.0)
            stderr = stderr + unseen / max(self.samples, 1.0)
            highs = highs + unseen * z * z / (self.samples + z * z)
        return stderr, lows, highs

    def estimates(self, stderr: Array, lows: Array, highs: Array) -> list[Estimate]:
        lows = np.maximum(lows, 0.0) if self.parts.nonnegative else lows
        columns = self.values, stderr, np.minimum(lows, self.values), np.maximum(highs, self.values)
        return list(map(Estimate, *(column.tolist() for column in columns)))

    def thin(self) -> list[str]:
        """The parts whose error is among the larger ones and comes from a few samples, if that is common.

        Their own intervals allow for it. But where many are thin, others have had none of the samples that matter.
        """
        least = max(_SMALL_SHARE * self.stderr.max(), 1e-9 * np.abs(self.values).max())
        matters = (self._sizes == 0) & (self.stderr > least)
        thin = np.flatnonzero(matters & (self.support < MIN_SUPPORT))
        if thin.size < _THIN_SHARE * np.count_nonzero(matters):
            return []
        return [self.parts.names[k] for k in thin.tolist()]


def thin_contributions_warning(names: Sequence[str], weighted: bool) -> str:
    remedy = (
        'or method = "plain", which weighs all of the tail alike' if weighted else "or group the rows into segments"
    )
    return (
        f"{listed(names)}: these contributions rest on fewer than {MIN_SUPPORT} samples each, so their intervals, and "
        f"those of like rows that had no such sample, may be too narrow. Use more samples, {remedy}."
    )
