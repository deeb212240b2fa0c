"""The estimates of a sample job: means, nulls for figures that do not exist, and a check against exact means."""

import math
from collections.abc import Sequence
from dataclasses import replace

from leapmc.statistics.doubts import listed, remedy
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.means import Mean, Means, RowMoments, Variance
from leapmc.statistics.statistic import Findings, Run

_MISSING = Estimate(math.nan, math.nan, math.nan, math.nan)
_STANDARD_ERRORS = 6.0
_QUADRATURE = 1e-7  # of the mean or the spread: the error that an exact mean may itself have


class Summary(Means):
    def __init__(self, quantities: Sequence[Mean | Variance], order: Sequence[str], unbounded: Sequence[str]) -> None:
        super().__init__(quantities)
        self._order, self._unbounded = order, unbounded

    def finalize(self, total: RowMoments, run: Run) -> Findings:
        findings = super().finalize(total, run)
        findings.estimates = {name: findings.estimates.get(name, _MISSING) for name in self._order}
        for name in self._unbounded:
            findings.estimates[name] = replace(findings.estimates[name], stderr=math.nan, low=math.nan, high=math.nan)
        spreads = total.moments.deviation
        astray = [
            each.name
            for each in self.quantities
            if each.name not in findings.doubtful and _is_astray(findings.estimates[each.name], spreads[each.row])
        ]
        if astray:
            findings.doubtful.update(astray)
            findings.warnings.append(
                f"{listed(astray)}: the interval is far from the exact mean (closed_form), so the run has missed rare "
                f"samples that matter; {remedy(run, 'importance')}."
            )
        return findings


def _is_astray(estimate: Estimate, spread: float) -> bool:
    exact = estimate.details.get("closed_form", math.nan)
    noise = max(_STANDARD_ERRORS * estimate.stderr, 3 * estimate.half_width)
    return abs(estimate.value - exact) > noise + _QUADRATURE * max(abs(exact), spread)
