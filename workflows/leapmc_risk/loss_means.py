"""The means, standard deviations and exceedances of a book's totals, checked against what the book itself knows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from leapmc.statistics.doubts import listed
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.large_losses import LargeLosses
from leapmc.statistics.means import Mean, Means, RowMoments, Variance
from leapmc.statistics.statistic import Findings, Run
from leapmc.statistics.tail_measures import NOTHING

# If a run expects this many of the largest losses, it may have none of them. Their absence then matters if it moves
# an estimate by this many standard errors.
_TOLERATED = {1.0: 1.0, 4.0: 3.0}
_STANDARD_ERRORS = 6.0
_ROUNDING = 1e-12  # relative
_QUADRATURE = 1e-7  # the relative error that an exact mean may itself have


@dataclass(frozen=True)
class Checks:
    """What the estimates of one total can be compared with.

    Attributes:
        row: Of the total.
        thresholds: The loss that each exceedance is of, by its name.
        exact_mean: NaN if it is not known.
        plain_mean: Whether the mean and the variance are those of the sampled losses, with no control or conditioning.
        least_tail: The smallest probability that the book's tables resolve.
    """

    prefix: str
    row: int
    thresholds: Mapping[str, float]
    exact_mean: float
    plain_mean: bool
    least_tail: float


def beyond_tables_warning(names: Sequence[str], least_tail: float) -> str:
    return (
        f"{listed(names)}: under a copula, a compound risk comes from a table that is not accurate for tail "
        f"probabilities below {least_tail:g}, so the interval may not hold. Independent risks need no table."
    )


class LossMeans(Means):
    """Says what does not exist, and what cannot be trusted, whatever the samples suggest."""

    def __init__(
        self,
        quantities: Sequence[tuple[Mean | Variance, int]],
        checks: Sequence[Checks],
        large_losses: Callable[[], Mapping[int, LargeLosses]],
    ) -> None:
        """Each with the moments that it has to spare: below 0 it does not exist, and at 0 it has no variance."""
        super().__init__([each for each, spare in quantities if spare >= 0])
        self._spare = {each.name: spare for each, spare in quantities}
        self._checks = checks
        self._large_losses = large_losses

    def finalize(self, total: RowMoments, run: Run) -> Findings:
        findings = super().finalize(total, run)
        findings.estimates = {name: findings.estimates.get(name, NOTHING) for name in self._spare}
        findings.doubtful |= {name for name, spare in self._spare.items() if spare <= 0}
        large_losses = self._large_losses()
        for checks in self._checks:
            _check_large_losses(findings, checks, large_losses[checks.row], run)
            _check_exact_mean(findings, checks)
            _check_tables(findings, checks)
        return findings


def _unseen_moments(
    mean: Estimate, std: Estimate, exact_mean: float, large: LargeLosses, samples: int
) -> tuple[list[str], float]:
    """Which of the two a plain run may get wrong for lack of the largest losses, and where those begin."""
    # Antithetic pairs give a symmetric book its exact mean, so the losses that they miss cancel too.
    mean_is_exact = abs(mean.value - exact_mean) < _ROUNDING * std.value
    for expected, tolerated in _TOLERATED.items():
        loss = max(large.loss_at(expected / samples), mean.value)
        rounding = _ROUNDING * abs(mean.value)
        if not mean_is_exact and large.excess(loss) > tolerated * mean.stderr + rounding:
            return ["mean", "std"], loss
        true_std = math.sqrt(std.value * std.value + large.squared_excess(loss, mean.value))
        if true_std - std.value > tolerated * std.stderr + rounding:
            return ["std"], loss
    return [], math.inf


def _check_large_losses(findings: Findings, checks: Checks, large: LargeLosses, run: Run) -> None:
    estimates = findings.estimates
    names: list[str] = []
    loss = math.inf
    mean, std = (estimates[checks.prefix + name] for name in ("mean", "std"))
    if checks.plain_mean and not run.weighted and math.isfinite(std.value):
        moments, loss = _unseen_moments(mean, std, checks.exact_mean, large, run.samples)
        names = [checks.prefix + name for name in moments]
    for name, threshold in checks.thresholds.items():
        if large.misses_probability(threshold, estimates[name].high):
            names.append(name)
            loss = min(loss, threshold)
    if names:
        findings.doubtful.update(names)
        findings.warnings.append(large.warning(names, loss, run.samples))


def _check_exact_mean(findings: Findings, checks: Checks) -> None:
    name = f"{checks.prefix}mean"
    mean, std = findings.estimates[name], findings.estimates[f"{checks.prefix}std"]
    noise = max(_STANDARD_ERRORS * mean.stderr, 3 * mean.half_width)
    slack = _QUADRATURE * (abs(checks.exact_mean) + std.value)
    if name not in findings.doubtful and abs(mean.value - checks.exact_mean) > noise + slack:
        findings.doubtful |= {name, f"{checks.prefix}std"}
        findings.warnings.append(
            f"{name}: the interval is far from the book's exact mean, {checks.exact_mean:.6g}, so the run has missed "
            "rare outcomes that matter, and its std and ES may lack them too. Use more samples."
        )


def _check_tables(findings: Findings, checks: Checks) -> None:
    if names := [name for name in checks.thresholds if 0 < findings.estimates[name].value < checks.least_tail]:
        findings.doubtful.update(names)
        findings.warnings.append(beyond_tables_warning(names, checks.least_tail))
