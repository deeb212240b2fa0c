"""A position loses its value today less its value at the horizon. Options are revalued by Black and Scholes."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.copulas.copula import Copula
from leapmc.distributions.laws.points import cell_probabilities
from leapmc.distributions.normal import Normal
from leapmc.distributions.rounding import Rounding
from leapmc.errors import InputError, suggest
from leapmc.kernels import scalar, vector
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul
from leapmc.statistics.large_losses import LargeLosses
from leapmc.streams.draws import Draws
from leapmc_risk.book import Book, Losses
from leapmc_risk.market.positions import Factor, Position
from leapmc_risk.members import Members
from leapmc_risk.variates import Variates

_STANDARD = Normal(mean=0, std=1)
_SCORES = np.arange(-160, 161) / 32
_REPEATS = 8
# Out to a tail of 1e-7. Any log return with a power tail gives an infinite price somewhere, far past all use.
_FAR_SCORES = np.arange(-42, 43) / 8
_HUGE = 1e150


@kernel
def _revalue(returns: Array, growth: Array, factors: Integers, terms: Array, today: Array, out: Array) -> None:
    """`growth` is exp(returns) - 1. See `_terms`."""
    for k in range(len(out)):
        loss, logs, change, start = out[k], returns[factors[k]], growth[factors[k]], today[k]
        sign, asset, cash, moneyness, spread = terms[k]
        if sign == 0:
            for i in range(loss.size):
                loss[i] = 0.0 - asset * change[i]
        else:
            for i in range(loss.size):
                loss[i] = scalar.normal_cdf(sign * ((logs[i] + moneyness) / spread + spread / 2))
            for i in range(loss.size):
                exercised = scalar.normal_cdf(sign * ((logs[i] + moneyness) / spread - spread / 2))
                loss[i] = start - sign * (asset * (1.0 + change[i]) * loss[i] - cash * exercised)


def _terms(position: Position, factor: Factor, rate: float, elapsed: float) -> tuple[float, ...]:
    """1 for a call, -1 for a put or 0; the discounted asset and strike held; the log of their ratio; sigma root t."""
    quantity = 1.0 if position.quantity is None else position.quantity
    if position.strike is None or position.maturity is None:
        return 0.0, quantity * factor.spot if position.value is None else position.value, 0.0, 0.0, 0.0
    left, volatility = position.maturity - elapsed, position.volatility
    if (volatility := factor.volatility if volatility is None else volatility) is None:
        raise InputError(f"an option needs one, here or on the factor '{factor.id}'", "volatility")
    if left < -1e-9:
        raise InputError(f"must be at least the horizon ({elapsed:g}), not {position.maturity:g}", "maturity")
    asset, cash = np.array([factor.spot, position.strike]) * vector.exp([-factor.dividend * left, -rate * left])
    spread = max(volatility * math.sqrt(max(left, 0.0)), 1e-100)
    sign = 1.0 if position.option == "call" else -1.0
    return sign, quantity * asset, quantity * cash, float(vector.log(asset / cash)), spread


def _scaling(factor: Factor, horizon: float, period: float) -> tuple[float, float]:
    """The log return at the horizon is the first plus the second times the margin."""
    if factor.returns is None:
        volatility = factor.volatility or 0.0
        return (factor.drift - volatility * volatility / 2) * horizon, volatility * math.sqrt(horizon)
    if (periods := horizon / period) == 1:
        return 0.0, 1.0
    if not math.isfinite(centre := factor.returns.moments()[0]):
        centre = float(np.median(factor.returns.draw(4096)))
    return centre * (periods - math.sqrt(periods)), math.sqrt(periods)


def _has_heavy_atom(variates: Array) -> bool:
    """Whether these sorted variates repeat a value more often than the days of a long history would."""
    return bool((variates[_REPEATS:] == variates[:-_REPEATS]).any())


class MarketBook(Book):
    def __init__(
        self,
        positions: Sequence[Position],
        factors: Sequence[Factor],
        copula: Copula,
        horizon: float,
        period: float,
        rate: float,
        paired: bool,
    ) -> None:
        self.members, places = Members(positions), {factor.id: k for k, factor in enumerate(factors)}
        self.component = "segments" if self.members.segments else "members"
        margins = [factor.returns or _STANDARD for factor in factors]
        self._returns = returns = Variates(copula, margins, list(places), paired)
        self._shift, self._scale = np.array([_scaling(factor, horizon, period) for factor in factors]).T[..., None]
        terms = []
        for k, position in enumerate(positions):
            try:
                if position.factor not in places:
                    raise InputError(
                        f"no factor is called '{position.factor}'; {suggest(position.factor, places)}", "factor"
                    )
                terms.append([_terms(position, factors[places[position.factor]], rate, t) for t in (0.0, horizon)])
            except InputError as error:
                raise InputError(f"{error.problem} (position '{position.id}')", f"positions[{k}].{error.key}") from None
        now, self._terms = np.ascontiguousarray(np.swapaxes(terms, 0, 1))
        self._factors = np.array([places[position.factor] for position in positions])
        self._today = -self._revalued(np.zeros((len(factors), 1)), now, np.zeros(len(positions)))[:, 0]
        self.draws, self.shocks, self.open_ended = returns.draws, returns.shocks, returns.open_ended
        self.cost = returns.cost + 3.0 * len(factors) + len(positions) + 6.0 * np.count_nonzero(now[:, 0])
        self.width = min(3 * len(factors), 256) + len(positions)
        self._margins = margins
        self._names = list(places)
        self.least_tail = returns.least_tail
        self.rounding = self._rounding()
        self.revision = max(returns.revision, int(self.rounding is not None))
        self.warnings = returns.warnings

    def _factor_losses(self, factor: int, variates: Array) -> Array:
        """The loss of the positions on one factor, at these values of its margin."""
        held = np.flatnonzero(self._factors == factor)
        returns = (self._shift[factor] + self._scale[factor] * variates)[None]
        out = np.empty((held.size, variates.size))
        _revalue(returns, vector.expm1(returns), np.zeros_like(held), self._terms[held], self._today[held], out)
        return matmul(np.ones(held.size), out)

    def large_losses(self) -> Sequence[LargeLosses]:
        """Each factor's moves, while the others move no further than it does, and in the book's favour."""
        held = [k for k in np.unique(self._factors).tolist() if self._margins[k].exact]
        if len(held) < len(np.unique(self._factors)):
            return [LargeLosses.at_most()]
        losses = np.array([self._factor_losses(k, self._margins[k].from_normal(_FAR_SCORES)) for k in held])
        middle = _FAR_SCORES.size // 2
        lower, upper = losses[:, middle::-1], losses[:, middle:]  # by the size of the score
        least = np.minimum.accumulate(np.minimum(lower, upper), axis=1)
        if self._returns.independent:
            least = np.broadcast_to(losses[:, middle : middle + 1], least.shape)
        with np.errstate(all="ignore"):
            others = least.sum(axis=0) - least
            sizes = np.hstack([lower + others, upper + others]).ravel()
            most = float(losses.max(axis=1).sum())
        probabilities = np.tile(cell_probabilities(np.r_[_FAR_SCORES[middle:], np.inf]), 2 * len(held))
        causes = np.repeat(held, 2 * (middle + 1))
        sizes = np.clip(np.nan_to_num(sizes, nan=-_HUGE), -_HUGE, _HUGE)
        return [LargeLosses(sizes, probabilities, causes, self._names, float(losses[:, middle].sum()), most)]

    def _rounding(self) -> Rounding | None:
        """The total has atoms if the loss on each factor has: from its returns, a hedge, or options that expire."""
        notional = np.abs(self._terms[:, 1:3]).sum(axis=1)
        rounding = Rounding(len(self._terms), cancelled=4 * math.fsum(notional))
        for factor in np.unique(self._factors):
            margin = self._margins[factor]
            variates = margin.from_normal(_SCORES) if margin.exact else np.sort(margin.sampler.trial(_SCORES.size))
            noise = 2.0**-50 * math.fsum(notional[self._factors == factor])
            flat = np.abs(np.diff(self._factor_losses(factor, variates))) <= noise
            at_atom = np.diff(variates) == 0
            if not ((flat & ~at_atom).any() or _has_heavy_atom(variates[np.abs(_SCORES) <= 2])):
                return None
        return rounding

    def _revalued(self, returns: Array, terms: Array, today: Array) -> Array:
        out = np.empty((len(terms), returns.shape[1]))
        _revalue(returns, vector.expm1(returns), self._factors, terms, today, out)
        return out

    def losses(self, draws: Draws, details: Collection[str]) -> Losses:
        returns = self._shift + self._scale * self._returns(draws)
        members = self._revalued(returns, self._terms, self._today)
        total = matmul(np.ones(len(members)), members)
        return Losses(total, self.members.details(members, details), inputs={"returns": returns})
