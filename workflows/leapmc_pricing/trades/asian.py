"""Options on an arithmetic or geometric average, with a fixed or a floating strike."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative
from leapmc.kernels import vector
from leapmc_pricing.closed_forms import black
from leapmc_pricing.dates import Schedule
from leapmc_pricing.paths import Outlook, Path, log, weighted_sum
from leapmc_pricing.trades.averaging import Averaged, Averaging
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Option, Word, vanilla


class Asian(Option, Averaged):
    kind: str = "asian"
    strike: NonNegative | None = Field(None, description="With none, the average is the strike.")
    fixings: Schedule
    average: Annotated[Literal["arithmetic", "geometric"], Word] = "arithmetic"

    def contract(self, setting: Setting) -> Contract:
        return (_Floating if self.strike is None else _Fixed)(self, setting)


class _Asian(Contract):
    def __init__(self, trade: Asian, setting: Setting) -> None:
        super().__init__(trade, setting)
        if trade.fixings == "continuous":
            self.fixings = setting.steps(self.start, self.end, 2.0)
        else:
            self.fixings = setting.schedule(trade.fixings, self.start, self.end, "fixings")
        self.averaging = Averaging(trade, self.fixings, self.start)
        self._schedule = trade.fixings
        self.sign, self.geometric = trade.sign, trade.average == "geometric"
        self.past_sum = self.averaging.past_weight * self.averaging.past.mean()
        self.past_log = self.averaging.past_weight * vector.log(self.averaging.past).mean()

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        yield from self.averaging.doubts(self._schedule)

    def log_geometric(self, path: Path, weights: Array) -> Array:
        known = self.past_log + (1 - self.averaging.past_weight) * path.outlook.log_spot
        return weighted_sum(path.logs, self.fixings.rows, weights) + known

    def mean(self, path: Path, geometric: bool) -> Array:
        weights = self.averaging.weights(path.outlook)
        if geometric:
            return vector.exp(self.log_geometric(path, weights))
        return path.average(self.fixings.rows, weights) + self.past_sum

    def log_law(self, outlook: Outlook, weights: Array, exact: bool = False) -> tuple[float, float, Array]:
        """The mean and variance of the weighted log prices, and their covariance with each of them.

        `exact` adds what a continuous average gains from the bridges between the steps.
        """
        rows = self.fixings.rows
        steps, remaining = np.diff(outlook.variances[rows], prepend=0.0), np.cumsum(weights[::-1])[::-1]
        variance = (remaining * remaining * steps).sum()
        variance += self.bridge_variance(outlook) * (1 - self.averaging.past_weight) ** 2 if exact else 0.0
        return (weights * outlook.log_means[rows]).sum(), variance, np.cumsum(remaining * steps)

    def bridge_variance(self, outlook: Outlook) -> float:
        """What the trapezoid rule misses of the variance of a mean log price, under a lognormal model."""
        rows = self.fixings.rows
        if not (self.fixings.continuous and self.setting.model.lognormal and len(rows) > 1):
            return 0.0
        shares = np.diff(outlook.times[rows]) / (self.end - self.fixings.times[0])
        return (shares * shares * np.diff(outlook.variances[rows])).sum() / 12

    @cached_property
    def forward(self) -> float:
        """The mean of the arithmetic average."""
        outlook = self.setting.outlooks[0]
        return self.past_sum + (self.averaging.weights(outlook) * outlook.forward(self.fixings.rows)).sum()


class _Floating(_Asian):
    def __init__(self, trade: Asian, setting: Setting) -> None:
        super().__init__(trade, setting)
        self.horizon = self.end / 3

    def value(self, paths: Sequence[Path]) -> Array:
        return self.discount(paths[0].outlook) * self._payoff(paths[0], self.geometric)

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        controls = [*super().controls(paths), self.mean(paths[0], False) - self.forward]
        if self.setting.model.lognormal and not self.geometric:
            controls.append(self._payoff(paths[0], True) - self._control_mean)
        return controls

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        if not (self.geometric and self.setting.model.lognormal):
            return None
        return self.discount(outlooks[0]) * self._exchange(outlooks[0], exact=True)

    def _payoff(self, path: Path, geometric: bool) -> Array:
        return vanilla(path.price(self.maturity.row) - self.mean(path, geometric), self.sign, 0.0)

    def _exchange(self, outlook: Outlook, exact: bool) -> float:
        """Margrabe's formula, for the last price against the geometric average."""
        mean, variance, covariances = self.log_law(outlook, self.averaging.weights(outlook), exact)
        (last, own), log_forward = outlook.law(self.maturity.row), self.past_log + mean + variance / 2
        spread = max(own + variance - 2 * covariances[-1:].sum(), 0.0)
        return float(vector.exp(log_forward) * black(last + (own - spread) / 2 - log_forward, spread, self.sign, 1.0))

    @cached_property
    def _control_mean(self) -> float:
        return self._exchange(self.setting.outlooks[0], exact=False)


class _Fixed(_Asian):
    """Every fixing after today is a multiple of the first such, so that one can be integrated out."""

    def __init__(self, trade: Asian, setting: Setting) -> None:
        super().__init__(trade, setting)
        self.strike, self.horizon = trade.strike or 0.0, self.averaging.horizon
        self.today = int(np.count_nonzero(self.fixings.times <= 0))
        self.is_open = self.today < len(self.fixings.times)
        if self.is_open and setting.smooths(self.fixings.times[self.today]):
            # One short step of a continuous average smooths too little for a tiny bump.
            self.conditions, self.derivatives = True, 1 if self.fixings.continuous else 2

    def value(self, paths: Sequence[Path]) -> Array:
        return vanilla(self.mean(paths[0], self.geometric), self.sign, self.strike, self.discount(paths[0].outlook))

    def conditional(self, paths: Sequence[Path]) -> Array:
        path, weights = paths[0], self.averaging.weights(paths[0].outlook)
        shift, variance = self._first(path)
        if self.geometric:
            share = weights[self.today :].sum()
            mean = self.log_geometric(path, weights) + share * shift
            variance = share * share * (variance + self.bridge_variance(path.outlook))
            return self.discount(path.outlook) * black(mean, variance, self.sign, self.strike)
        rest = vector.log(path.average(self.fixings.rows[self.today :], weights[self.today :])) + shift
        return self._option(path.outlook, rest, variance, self._left(path.outlook, weights))

    def controlled(self, paths: Sequence[Path], conditional: bool) -> tuple[Array, list[Array]]:
        path, outlook, conditional = paths[0], paths[0].outlook, conditional and self.conditions
        if self.geometric or not self.is_open:
            return self.estimate(paths, conditional), [self.mean(path, False) - self.forward]
        weights = self.averaging.weights(outlook)
        rows, ahead, strike = self.fixings.rows[self.today :], weights[self.today :], self._left(outlook, weights)
        shift, variance = self._first(path) if conditional else (0.0, 0.0)
        arithmetic = path.average(rows, ahead)
        if conditional:
            rest = vector.log(arithmetic) + shift
            value, arithmetic = self._option(outlook, rest, variance, strike), vector.exp(rest + variance / 2)
        else:
            value = vanilla(arithmetic, self.sign, strike, self.discount(outlook))
        controls = [arithmetic - (self.forward - self.strike + strike)]
        if self._companions is not None:
            share = ahead.sum()
            geometric = weighted_sum(path.logs, rows, ahead / share) + (shift + (outlook.log_spot + log(share)))
            controls += self._companions.controls(arithmetic, geometric, variance)
        return value, controls

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        if not (self.geometric and self.setting.model.lognormal):
            return None
        mean, variance, _ = self.log_law(outlooks[0], self.averaging.weights(outlooks[0]), exact=True)
        return self.discount(outlooks[0]) * float(black(self.past_log + mean, variance, self.sign, self.strike))

    def _option(self, outlook: Outlook, mean: Array, variance: float | Array, strike: float) -> Array:
        """On the lognormal rest of an arithmetic average. The bridges' variance removes nearly all bias of steps."""
        missed = self.bridge_variance(outlook)
        return self.discount(outlook) * black(mean - missed / 2, variance + missed, self.sign, strike)

    def _first(self, path: Path) -> tuple[Array, float | Array]:
        """What moves the first log price to its conditional mean, and its conditional variance."""
        row = self.fixings.rows[self.today]
        mean, variance = path.law(row, last=row == self.fixings.row)
        return (mean - path.outlook.log_spot) - path.logs[row], variance

    def _left(self, outlook: Outlook, weights: Array) -> float:
        """The strike, less the part of the average that is known."""
        return self.strike - self.past_sum - outlook.spot * weights[: self.today].sum()

    @cached_property
    def _companions(self) -> "_Companions | None":
        outlook = self.setting.outlooks[0]
        weights = self.averaging.weights(outlook)
        if not (self.setting.model.lognormal and self.conditions and (strike := self._left(outlook, weights)) > 0):
            return None
        weights[: self.today] = 0.0
        mean, variance, covariances = self.log_law(outlook, weights / weights.sum())
        parts = weights * outlook.forward(self.fixings.rows)
        return _Companions(self.sign, strike, mean + log(weights.sum()), variance, parts, covariances)


class _Companions:
    """Controls for an option on an arithmetic average A, from the geometric one G.

    A - G is small, so the option is nearly that on G, plus A - G wherever G is nearly in the money. That last
    condition is softened by a normal noise, which keeps it smooth and its mean in closed form.
    """

    def __init__(self, sign: float, strike: float, mean: float, variance: float, parts: Array, covariances: Array):
        forward = float(vector.exp(mean + variance / 2))
        gap = max(log(parts.sum() / forward), 1e-9)
        self._sign, self._noise = sign, gap * gap / 4
        self._strikes = strike * vector.exp(np.array([[0.0], [-gap]]))
        self._edges = log(strike) - gap * np.array([[0.0], [1.0], [3.0]])
        root = math.sqrt(variance + self._noise)
        arithmetic = (parts * vector.normal_cdf(sign * (mean + covariances - self._edges) / root)).sum(axis=1)
        geometric = forward * vector.normal_cdf(sign * (mean + variance - self._edges) / root)
        self._gap_means = arithmetic[:, None] - geometric
        self._option_means = [float(black(mean, variance, sign, each)) for each in self._strikes[:, 0]]
        self._forward = forward

    def controls(self, arithmetic: Array, log_geometric: Array, variance: float | Array) -> list[Array]:
        """From the conditional mean of A, and the conditional law of log G."""
        geometric = vector.exp(log_geometric + variance / 2)
        scores = (log_geometric + (variance - self._edges)) * (self._sign / np.sqrt(variance + self._noise))
        gaps = (arithmetic - geometric) * vector.normal_cdf(scores) - self._gap_means
        options = [
            black(log_geometric, variance, self._sign, strike) - mean
            for strike, mean in zip(self._strikes[:, 0], self._option_means, strict=True)
        ]
        return [geometric - self._forward, *gaps, *options]
