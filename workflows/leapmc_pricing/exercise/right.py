"""A right to exercise: its payoff, the features that its rule looks at, and martingales that hedge it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector
from leapmc_pricing.closed_forms import black
from leapmc_pricing.exercise.rule import Rule
from leapmc_pricing.paths import Outlook, Path
from leapmc_pricing.trades.basket import Blend
from leapmc_pricing.trades.trade import vanilla

MOST_HEDGED = 8  # assets


def _leading(parts: Sequence[Array], side: float) -> list[Array]:
    """The highest three in order, or for side -1 the lowest."""
    better, worse = (np.maximum, np.minimum) if side > 0 else (np.minimum, np.maximum)
    ranked: list[Array] = []
    for part in parts:
        for k, held in enumerate(ranked):
            ranked[k], part = better(held, part), worse(held, part)
        ranked = [*ranked, part][:3]
    return ranked


@dataclass(frozen=True)
class Right:
    """Prices come as a (dates, samples) array for each asset; `rows` are the dates' places in the outlooks."""

    sign: float
    strike: float
    blend: Blend
    lognormal: bool
    traits: Array | None  # for the best or worst of unlike assets: a number from 0 up that tells them apart

    @property
    def has_european(self) -> bool:
        """Whether the one martingale is the value of never exercising early."""
        return self.lognormal and len(self.blend.weights) == 1 and self.blend.weights[0] > 0

    @property
    def has_ridge(self) -> bool:
        """Whether the payoff is concave where two assets meet, as for a call on the worst or a put on the best."""
        return self.blend.style == ("worst_of" if self.sign > 0 else "best_of") and len(self.blend.weights) > 1

    def features(self, prices: Sequence[Array], variance: Array | None) -> Array:
        """(dates, features, samples), all at least 0."""
        parts = self.blend.parts(prices)
        if len(parts) == 1 or self.blend.style == "basket":
            rows = [vanilla(self.blend(prices), self.sign, self.strike)]
            # A basket's other assets are seen through the two that weigh most.
            heaviest = np.argsort(-np.abs(self.blend.weights), kind="stable")[: min(len(parts) - 1, 2)]
            rows += [prices[asset] for asset in heaviest]
        else:
            side = 1.0 if self.blend.style == "best_of" else -1.0
            leader, *others = _leading(parts, side)
            rows = [vanilla(leader, self.sign, self.strike), *(np.abs(leader - each) for each in others)]
            if self.traits is not None:
                rows.append(np.select([part == leader for part in parts], list(self.traits)))
        rows += [] if variance is None else [variance]
        return np.stack(rows, axis=1) if len(rows) > 1 else rows[0][:, None]

    def scales(self, features: Array, outlooks: Sequence[Outlook], rows: Integers) -> Array:
        """A typical size for each feature on each date. The payoff's is how far prices can still move."""
        parts = np.abs(self.blend.weights)[:, None] * np.array([each.forward(rows) for each in outlooks])
        left = np.sqrt([each.variances[rows[-1]] - each.variances[rows] for each in outlooks])
        moves = (parts * np.minimum(left, 1.0)).sum(axis=0) / (1 if self.blend.style == "basket" else len(parts))
        scales = features.mean(axis=2)
        scales[:, 0] = np.maximum(2 * moves, 1e-6 * parts.max())
        if self.blend.style != "basket":
            scales[:, 1 : min(len(parts), 3)] = scales[:, :1]
        return np.maximum(scales, 1e-12)

    def floors(self, outlooks: Sequence[Outlook], rows: Integers) -> Array:
        """For `Rule.floors`. A convex payoff is worth at least its value at the next date's forwards."""
        discounts, growths = outlooks[0].discounts[rows], np.diff([each.growths[rows] for each in outlooks])
        growth = vector.exp(growths.min(axis=0) if self.sign > 0 else growths.max(axis=0))
        discount = discounts[1:] / discounts[:-1]
        least = 0.0 if not self.has_ridge and self.blend.weights.min() > 0 else -math.inf
        floors = np.zeros((len(rows), 3))
        # The margin keeps rounding from causing an exercise that gains nothing.
        level = discount * self.sign * self.strike * (growth - 1) + 1e-13 * abs(self.strike)
        floors[:-1] = np.stack(np.broadcast_arrays(discount * growth, level, least), axis=1)
        return floors

    def martingales(self, prices: Sequence[Array], outlooks: Sequence[Outlook], at: int | Integers, last: int) -> Array:
        """From each asset's price at these rows: its European option if the model is lognormal, or else itself."""
        values = []
        for price, outlook, weight in zip(prices[:MOST_HEDGED], outlooks, self.blend.weights, strict=False):
            forward = price * vector.exp(outlook.growths[last] - outlook.growths[at])
            if self.has_european or (self.lognormal and self.blend.style != "basket"):
                variance = outlook.variances[last] - outlook.variances[at]
                forward = black(vector.log(weight * forward) - variance / 2, variance, self.sign, self.strike)
            values.append(outlook.discounts[last] * forward)
        return np.stack(values)

    def state(self, paths: Sequence[Path], rows: Integers) -> tuple[list[Array], Array]:
        """The prices and the features."""
        prices, variance = [path.prices(rows) for path in paths], paths[0].variance
        return prices, self.features(prices, None if variance is None else variance[rows])

    def follow(
        self, rule: Rule, paths: Sequence[Path], rows: Integers, hedged: bool, first: int = 0
    ) -> tuple[Array, Array | None]:
        """The discounted payoff and, if `hedged`, what the martingales gain until it is taken."""
        (prices, features), outlooks = self.state(paths, rows), [path.outlook for path in paths]
        stops, paid = rule.stop(features, first)
        value = outlooks[0].discounts[rows[stops]] * paid
        if not hedged:
            return value, None
        lanes = np.arange(len(stops))
        taken = [np.append(each[stops, lanes], outlook.spot) for each, outlook in zip(prices, outlooks, strict=True)]
        martingales = self.martingales(taken, outlooks, np.append(rows[stops], 0), rows[-1])
        return value, martingales[:, :-1] - martingales[:, -1:]
