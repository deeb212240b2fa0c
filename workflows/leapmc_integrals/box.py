"""The domain given by `bounds`."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from leapmc.arrays import Array, Mask
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula, Function
from leapmc.inputs.origin import reading
from leapmc.kernels import vector
from leapmc.streams.draws import Draws
from leapmc_integrals.points import Points

# Each coordinate takes one branch; the others fold away.
_MAP = """where(low > -inf, low + where(high < inf, (high - low) * u, u / (1 - u)),
                where(high < inf, high - (1 - u) / u, (u - 0.5) / (2 * u * (1 - u))))"""
_ROOT_JACOBIAN = """prod(where(low > -inf, where(high < inf, 1, 1 / (1 - u)),
                               where(high < inf, 1 / u, sqrt(u^2 + (1 - u)^2) / (2 * u * (1 - u)))))"""
_MOST_EXPONENT = 1000  # of 2, in one factor of the volume
_FORM = "give a pair such as [0, 1], or a pair for each dimension such as [[0, 1], [0, inf]]"
BEYOND_RANGE = (
    "their volume puts the integral beyond the range of floating point; "
    'ask for the average instead, with weight = {kind = "uniform", low = ..., high = ...}'
)


def _bound(value: Any, key: str) -> float:
    if isinstance(value, str) and value.strip().lstrip("+-").lower() in ("inf", "infinity"):
        return float(value)
    try:
        formula = Formula(value)
        number = None if formula.is_code else formula.bind().constant
    except InputError as error:
        advice = "; a bound that depends on x goes in region" if "unknown name 'x" in error.problem else ""
        first, newline, rest = error.problem.partition("\n")
        raise InputError(first + advice + newline + rest, key) from None
    if number is None or math.isnan(number):
        raise InputError(f"must be a number, not {formula}", key)
    return number


def _pair(pair: Any, key: str = "") -> list[float]:
    if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
        raise InputError(_FORM, key)
    low, high = (_bound(value, f"{key}[{k}]") for k, value in enumerate(pair))
    if not low < high:
        raise InputError(f"the lower bound must be below the upper, not [{low:g}, {high:g}]", key)
    if math.isinf(high - low) and math.isfinite(low) and math.isfinite(high):
        raise InputError("the bounds are too far apart; write inf for no bound", key)
    return [low, high]


def _bounds(given: Any) -> Any:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, list | tuple) and any(isinstance(each, list | tuple | np.ndarray) for each in given):
        return [_pair(pair, f"[{k}]") for k, pair in enumerate(given)]
    return _pair(given)


_PAIR = {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 2}
Bounds = Annotated[Any, BeforeValidator(_bounds), WithJsonSchema({"anyOf": [_PAIR, {"type": "array", "items": _PAIR}]})]


def _volume(widths: Sequence[float]) -> list[float]:
    """The product as one factor or, if it is beyond the range of doubles, as two."""
    mantissa, exponent = 1.0, 0
    for width in widths:
        part, power = math.frexp(width)
        mantissa, carry = math.frexp(mantissa * part)
        exponent += power + carry
    if abs(exponent) > 2 * _MOST_EXPONENT:
        raise InputError(BEYOND_RANGE, "bounds")
    half = exponent // 2 if abs(exponent) > _MOST_EXPONENT else 0
    return [factor for factor in (math.ldexp(mantissa, exponent - half), math.ldexp(1.0, half)) if factor != 1]


class Box:
    """Uniform points on finite sides, and points with tails like 1/x^2 on infinite ones."""

    open_ended = False

    def __init__(self, bounds: Sequence[Any], dimensions: int) -> None:
        self.dimensions = self.draws = dimensions
        self.support: Array = np.broadcast_to(np.array(bounds, dtype=np.float64), (dimensions, 2)).T.copy()
        low, high = self.support
        widths = [width for width in (high - low).tolist() if math.isfinite(width)]
        self.finite = len(widths) == dimensions
        self.volume: Sequence[float] = _volume(widths)
        self.measure = math.prod(self.volume) if self.finite and len(self.volume) < 2 else None
        self._log_volume = math.fsum(vector.log(self.volume)) if self.volume else 0.0
        self._map = None if (low == 0).all() and (high == 1).all() else self._bind(_MAP, dimensions)
        self.copies = 2 if self._map else 1
        self._root_jacobian = None if self.finite else self._bind(_ROOT_JACOBIAN, None)
        self.cost = 1.5 * dimensions + sum(each.cost for each in (self._map, self._root_jacobian) if each)

    def _bind(self, text: str, components: int | None) -> Function:
        with reading(constants=dict(zip(("low", "high"), self.support.tolist(), strict=True))):
            return Formula(text).bind(vectors={"u": self.dimensions}, components=components)

    def points(self, draws: Draws) -> Points:
        return self.at(draws.uniforms(self.dimensions))

    def at(self, u: Array) -> Points:
        stretch = [self._root_jacobian(u=u)] * 2 if self._root_jacobian else []
        return Points(self._map(u=u) if self._map else u, [*self.volume, *stretch])

    def interior(self, x: Array) -> Array:
        """Return the (dimensions, samples) points, with any that rounding has put on a bound moved just inside it."""
        low, high = self.support[:, :, None]
        return np.clip(x, np.nextafter(low, high), np.nextafter(high, low))

    def weigh(self, x: Array) -> tuple[Array, Mask]:
        low, high = self.support[:, :, None]
        return np.full(x.shape[1], -self._log_volume), ((low <= x) & (x <= high)).all(axis=0)
