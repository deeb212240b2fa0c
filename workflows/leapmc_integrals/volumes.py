"""The estimates. The integral of an indicator is a share of the volume, so it gets a probability's interval."""

from collections.abc import Sequence
from dataclasses import replace

from leapmc.statistics.means import Mean, Means, RowMoments, probability
from leapmc.statistics.statistic import Findings, Run


class Volumes(Means):
    def __init__(self, names: Sequence[str], indicators: Sequence[bool], measure: float | None) -> None:
        """`measure` is that of the whole domain, or None if it is not a finite double."""
        super().__init__([Mean(name, row, indicators[row] and measure == 1) for row, name in enumerate(names)])
        self._measure = measure
        self._shares = {name: row for row, name in enumerate(names) if indicators[row] and measure != 1}

    def finalize(self, total: RowMoments, run: Run) -> Findings:
        findings, whole = super().finalize(total, run), self._measure
        if whole is None:
            return findings
        for name, row in self._shares.items():
            found = findings.estimates[name]
            share = probability(found.value / whole, found.stderr / whole, total.moments.df[row], run)
            low, high = min(share.low * whole, found.value), max(share.high * whole, found.value)
            findings.estimates[name] = replace(found, low=low, high=high)
        return findings
