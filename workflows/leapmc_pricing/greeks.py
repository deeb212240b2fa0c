"""Greeks as weighted differences of values on bumped paths, all from the same draws.

Where a payoff, smoothed if it can be, has the derivative on each path, the bump is tiny and the estimate is the
pathwise one. Where it has not, the bumps are wide, which smooths a jump, and there are six of them, so that their
errors cancel to the sixth order.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Literal

from leapmc.kernels import vector
from leapmc_pricing.models.model import Bump, Parameter
from leapmc_pricing.paths import log
from leapmc_pricing.trades.trade import Contract

Greek = Literal["delta", "gamma", "vega", "rho", "theta"]
PER_ASSET = ("delta", "gamma", "vega")
_MOVES: dict[Greek, tuple[Parameter, int]] = {
    "delta": ("spot", 1),
    "gamma": ("spot", 2),
    "vega": ("volatility", 1),
    "rho": ("rate", 1),
    "theta": ("time", 1),
}
_LEAST_REACH = 1e-4
_MOST_REACH = 0.4


@dataclass(frozen=True)
class _Stencil:
    points: tuple[int, ...]
    step: float  # as a share of the range over which the value is smooth


_PATHWISE = {1: _Stencil((-1, 1), 2e-5), 2: _Stencil((-2, -1, 1, 2), 0.01)}
_WIDE = _Stencil((-3, -2, -1, 1, 2, 3), 0.2)
_UPWARD = _Stencil((1, 2, 3, 4), 0.01)  # from a parameter that is 0


@cache
def _weights(points: tuple[int, ...], order: int) -> list[float]:
    """The derivatives at 0 of the Lagrange polynomials on 0 and the points."""
    weights = []
    for point in points:
        polynomial = [Fraction(1)]
        for other in {0, *points} - {point}:
            pairs = zip([Fraction(0), *polynomial], [*polynomial, Fraction(0)], strict=True)
            polynomial = [(a - other * b) / (point - other) for a, b in pairs]
        weights.append(float(polynomial[order] * math.factorial(order)))
    return weights


def _rounded(x: float) -> float:
    """Down to a power of the root of 2, so that the trades of a book share their bumps."""
    mantissa, exponent = math.frexp(x)
    return math.ldexp(math.sqrt(0.5) if mantissa >= math.sqrt(0.5) else 0.5, exponent)


def _coarsely_rounded(x: float) -> float:
    """To a power of 8: a tiny bump's size hardly matters."""
    return math.ldexp(1.0, math.frexp(x)[1] // 3 * 3)


def _reach(contract: Contract, position: int) -> float:
    setting = contract.setting
    model, outlook, asset = setting.model, setting.outlooks[position], setting.assets[position]
    others = [each for each in setting.assets if each != asset]
    reach = min(max(model.reach(outlook, contract.horizon, others, asset), _LEAST_REACH), _MOST_REACH)
    for level, time in contract.levels:
        blur = model.reach(outlook, time)
        distance = float(-vector.expm1(-abs(log(level) - outlook.log_spot)))
        reach = min(reach, max(blur, distance - 2 * blur, 1e-9))
    return reach


def differences(contract: Contract, greek: Greek, position: int = 0) -> list[tuple[Bump, float]]:
    """The bumps of the asset at this position, and the weight of the change in value that each makes."""
    setting, (parameter, order) = contract.setting, _MOVES[greek]
    model, outlook, anchor = setting.model, setting.outlooks[position], 0.0
    pathwise = contract.derivatives >= order and parameter not in model.rough
    stencil, unit = _PATHWISE[order] if pathwise else _WIDE, 1.0
    if parameter == "spot":
        reach, unit = _reach(contract, position), outlook.spot if model.is_price else 1.0
        if (room := model.lowest_spot_move()) < reach / 100:
            stencil = _UPWARD
        else:
            reach = min(reach, room)
    elif parameter == "volatility":
        reach = 0.4 * model.vega_base(outlook)
        if reach < 1e-7:
            stencil, reach = _UPWARD, 1e-4 if contract.derivatives else 1e-2
    elif setting.first == math.inf:
        return []
    elif parameter == "rate":
        time = max(contract.end, setting.first)
        reach = min(max(model.reach(outlook, time), _LEAST_REACH), _MOST_REACH) / (time if model.is_price else 1.0)
    else:
        knots, anchor = setting.knots, _rounded(min(setting.first, setting.first_break))
        reach = min(anchor / 2, math.inf if knots is None else knots.min(initial=math.inf))
        if model.is_price and (drift := abs(outlook.growths[1]) / outlook.times[1]):
            reach = min(reach, _reach(contract, position) / drift)
    step = _rounded(1.2 * stencil.step * reach) if stencil is _WIDE else _coarsely_rounded(stencil.step * reach)
    if parameter == "time":
        # Bumps that reached an earnings day or a dividend would blur it into today's theta.
        widest = step * max(stencil.points)
        if (smooth := setting.smooth_until(widest)) < widest:
            step = _rounded(smooth / max(stencil.points))
            contract.is_revised = True
    scale = 1 / (step * unit) if order == 1 else 1 / (step * unit * step * unit)
    pairs = zip(stencil.points, _weights(stencil.points, order), strict=True)
    return [(Bump(parameter, point * step, anchor), weight * scale) for point, weight in pairs]
