"""The estimates of a book: the means of its rows, and what early exercise and digital payoffs add to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from leapmc.statistics.doubts import listed
from leapmc.statistics.estimate import student
from leapmc.statistics.means import Mean, Means, RowMoments, probability
from leapmc.statistics.statistic import Findings, Run
from leapmc_pricing.trades.trade import Contract

_SIGNIFICANCE = 3.5  # standard errors by which a bias must stand clear of its own noise


class Figures(Means):
    """An upper bound is the price plus a gap measured on other paths. A prize has the interval of a probability.

    `contracts` has each trade's name and contract, and `quantities` its weight, both by the row of its price.
    """

    def __init__(
        self, means: Sequence[Mean], contracts: Mapping[int, tuple[str, Contract]], quantities: Mapping[int, float]
    ) -> None:
        super().__init__(means)
        self._gaps = {name: each.gap for name, each in contracts.values() if each.gap}
        self._prizes = {
            row: each.prize for row, (_, each) in contracts.items() if each.prize and not means[row].certain
        }
        self._dates_biases = {name: each.dates_bias for name, each in contracts.values() if each.dates_bias}
        self._weights = {name: quantities[row] for row, (name, each) in contracts.items() if each.dates_bias}

    def finalize(self, total: RowMoments, run: Run) -> Findings:
        findings, freedoms = super().finalize(total, run), total.moments.df
        for row, prize in self._prizes.items():
            price = findings.estimates[name := self.quantities[row].name]
            chance = probability(float(f"{price.value / prize:.13e}"), price.stderr / prize, freedoms[row], run)
            low, high = min(chance.low * prize, price.value), max(chance.high * prize, price.value)
            findings.estimates[name] = replace(price, low=low, high=high)
        for name, (gap, noise, paths) in self._gaps.items():
            price = findings.estimates[f"{name}.price"]
            details = {"gap": gap}
            if name in self._dates_biases:
                details["dates_allowance"] = self._dates_biases[name].allowance
            df = min(paths - 1, freedoms.min())
            bound = student(price.value + sum(details.values()), math.hypot(price.stderr, noise), run.confidence, df)
            findings.estimates[f"{name}.upper_bound"] = bound.with_details(**details)
        if self._dates_biases:
            self._report_dates_biases(findings)
        return findings

    def _report_dates_biases(self, findings: Findings) -> None:
        biases = {f"{name}.price": (each.bias, each.stderr) for name, each in self._dates_biases.items()}
        # The trades' pilots share their draws, so their errors may all point one way.
        biases["total.price"] = (
            math.fsum(self._weights[name] * each.bias for name, each in self._dates_biases.items()),
            math.fsum(abs(self._weights[name]) * each.stderr for name, each in self._dates_biases.items()),
        )
        named = {}
        for name, (bias, noise) in biases.items():
            estimate = findings.estimates[name]
            if abs(bias) <= 1e-12 * abs(estimate.value):
                continue
            findings.estimates[name] = estimate.with_details(bias=bias, bias_stderr=noise)
            if abs(bias) > max(_SIGNIFICANCE * noise, estimate.stderr):
                named[name] = f"{name} ({bias:+.2g})"
        poor = [f"{name}.price" for name, each in self._dates_biases.items() if each.has_poor_rule]
        poor = [name for name in poor if name in named]
        if poor:
            findings.warnings.append(
                f"{listed([named.pop(name) for name in poor])}: the exercise rule is poorly fitted for so many dates. "
                "The bias from that is above the standard error, and the interval leaves it out. "
                "Lower steps_per_year, and subtract the bias from the price."
            )
            named.pop("total.price", None)
        if named:
            remedy = "Subtract the bias from the price, or raise steps_per_year."
            if self._dates_biases.keys() - self._gaps.keys():
                remedy += " upper_bound = true gives a range that holds the true price."
            findings.warnings.append(
                f"{listed(list(named.values()))}: an American option is exercised only at the time steps. The bias "
                f"from that is above the standard error, and the interval leaves it out. {remedy}"
            )
