"""The allow-list: every operator and function, built from the machine's few operations."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import accumulate

from leapmc.inputs.expressions.graph import Node, Operand

Vector = Sequence[Node]

NUMBERS = {"pi": math.pi, "\u03c0": math.pi, "e": math.e, "inf": math.inf, "true": 1.0, "false": 0.0}
_ROOT_TWO, _ROOT_PI = math.sqrt(2), math.sqrt(math.pi)
_LOG_ROOT_TWO_PI = 0.9189385332046728
_MOST_SQUARED = 1024  # whole powers up to this are products
# Stirling's series: the Bernoulli number B(2k) over 2k (2k - 1).
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156, -3617 / 122400)
_STIRLING_FROM = 8


def _primitive(op: str) -> Callable[[Node], Node]:
    return lambda x: x.apply(op)


exp, expm1, log, sqrt, floor, sin, cos, normal_cdf, normal_quantile = map(
    _primitive, ("exp", "expm1", "log", "sqrt", "floor", "sin", "cos", "normal_cdf", "normal_quantile")
)


def _series(x: Node, coefficients: Sequence[float]) -> Node:
    """A polynomial, lowest degree first."""
    return reduce(lambda total, term: total * x + term, coefficients[-2::-1], x.graph.number(coefficients[-1]))


def _signed(x: Node, y: Node) -> Node:
    """y, negated where x is negative. Unlike sign(x) y, it has the right derivative at 0."""
    return (x < 0).choose(-y, y)


def _odd(of_magnitude: Callable[[Node], Node]) -> Callable[[Node], Node]:
    return lambda x: _signed(x, of_magnitude(_signed(x, x)))


def _is_whole(x: Node) -> Node:
    return x.equals(floor(x))


def _is_even(x: Node) -> Node:
    return _is_whole(0.5 * x)


def _truth(x: Node) -> Node:
    return x if x.is_indicator else x.choose(1.0, 0.0)


def both(a: Node, b: Node) -> Node:
    return a.choose(_truth(b), 0.0)


def sign(x: Node) -> Node:
    return (x > 0) - (x < 0)


def _round(x: Node) -> Node:
    """Halves go to the even number."""
    below = floor(x)
    middle = below + 0.5
    return below + _is_whole(x).choose(0.0, x.equals(middle).choose(1 - _is_even(below), x > middle))


def _snapped(condition: Node, x: Node) -> Node:
    """The nearest whole number where x should be one but for rounding. It keeps the derivative of x."""
    result = condition.choose(floor(x + 0.5), x)
    x.graph.slopes[result] = lambda: [(x, 1.0)]
    return result


def _whole_power(x: Node, n: int) -> Node:
    if n < 0:
        return 1 / _whole_power(x, -n)
    if n < 2:
        return x if n else x.graph.number(1.0)
    half = _whole_power(x, n // 2)
    return half * half * x if n % 2 else half * half


def power(x: Node, exponent: Operand) -> Node:
    y = x.graph.number(exponent)
    if y.value.is_integer() and y.op == "constant" and abs(y.value) <= _MOST_SQUARED:
        return _whole_power(x, int(y.value))
    if y.constant in (0.5, -0.5):
        return sqrt(x) if y.value > 0 else 1 / sqrt(x)
    if x.constant == math.e:
        return exp(y)
    whole = _is_whole(y)
    # Whole powers of whole numbers are exact, so that they compare and round as written.
    exact = both(_is_whole(x), whole) if x.op == "constant" else both(whole, _is_whole(x))
    size = exp(exact.choose(abs(y), y) * log(whole.choose(abs(x), x)))
    size = _snapped(both(exact, size < 2.0**44), size)
    size = both(exact, y < 0).choose(1 / size, size)
    signed = both(whole, (x < 0) * (1 - _is_even(y))).choose(-size, size)
    result = y.equals(0).choose(1.0, x.equals(1).choose(1.0, signed) if y.op != "constant" else signed)
    x.graph.slopes[result] = lambda: [(x, y * power(x, y - 1)), (y, result.choose(result * log(x), 0.0))]
    return result


def _log_to(base: float) -> Callable[[Node], Node]:
    def logarithm(x: Node) -> Node:
        y = log(x) / log(x.graph.number(base))
        # Exact at whole powers, so that floor(log10(1000)) is 3.
        return _snapped(both(abs(y) < math.inf, abs(y - floor(y + 0.5)) <= 2.3e-16 * abs(y)), y)

    return logarithm


def _log1p(x: Node) -> Node:
    u = 1 + x
    return log(u) + both(u > 0, u < 2.0**53).choose((x - (u - 1)) / u, 0.0)


def _cosh(x: Node) -> Node:
    root = exp(0.5 * abs(x))  # so that it overflows no sooner than the result
    return 0.5 * root * root + 0.5 / (root * root)


@_odd
def _sinh(x: Node) -> Node:
    grown = expm1(x)
    return (x < 20).choose(0.5 * (grown + grown / (grown + 1)), _cosh(x))


@_odd
def _tanh(x: Node) -> Node:
    fallen = expm1(-2 * x)
    return -fallen / (fallen + 2)


@_odd
def _asinh(x: Node) -> Node:
    return (x < 1e9).choose(_log1p(x + x * x / (1 + sqrt(1 + x * x))), log(x) + log(x.graph.number(2)))


def _acosh(x: Node) -> Node:
    return (x < 1e9).choose(_log1p(x - 1 + sqrt(x - 1) * sqrt(x + 1)), log(x) + log(x.graph.number(2)))


@_odd
def _atan(x: Node) -> Node:
    """Taylor's series about 0, 1 or infinity, whichever is within pi/8 of the angle."""
    low, high = x < _ROOT_TWO - 1, x > _ROOT_TWO + 1
    t = low.choose(x, high.choose(-1.0, x - 1)) / low.choose(1.0, high.choose(x, x + 1))
    angle = t * _series(t * t, [(-1) ** k / (2 * k + 1) for k in range(20)])
    return low.choose(0.0, high.choose(math.pi / 2, math.pi / 4)) + angle


def _atan2(y: Node, x: Node) -> Node:
    angle = both(x.equals(0), y.equals(0)).choose(0.0, _atan(y / abs(x)))
    return (x < 0).choose((y < 0).choose(-math.pi, math.pi) - angle, angle)


def _erfc(x: Node) -> Node:
    return 2 * normal_cdf(-_ROOT_TWO * x)


def _erf(x: Node) -> Node:
    taylor = [2 / _ROOT_PI * (-1) ** k / (math.factorial(k) * (2 * k + 1)) for k in range(13)]
    return (abs(x) < 0.5).choose(x * _series(x * x, taylor), 1 - _erfc(x))


def normal_pdf(x: Node) -> Node:
    return exp(-0.5 * (x * x)) * (1 / (_ROOT_TWO * _ROOT_PI))


def _gamma_parts(x: Node) -> tuple[Node, Node, Node]:
    """For y = x, or 1 - x where x <= 0: (a, b) with gamma(y) = exp(a) / b; then pi / sin(pi x), for the reflection."""
    y = (x > 0).choose(x, 1 - x)
    small = y < _STIRLING_FROM
    z = small.choose(y + _STIRLING_FROM, y)
    stirling = (z - 0.5) * (log(z) - 1) + (_LOG_ROOT_TWO_PI - 0.5) + _series(1 / (z * z), _STIRLING) / z
    rising = small.choose(reduce(operator.mul, [y + k for k in range(_STIRLING_FROM)]), 1.0)
    nearest = floor(x + 0.5)
    return stirling, rising, _is_even(nearest).choose(math.pi, -math.pi) / sin(math.pi * (x - nearest))


def _gamma(x: Node) -> Node:
    stirling, rising, reflection = _gamma_parts(x)
    size = exp(stirling) / rising
    size = _snapped(both(_is_whole(x), size < 2.0**40), size)
    return (x > 0).choose(size, reflection / size)


def _lgamma(x: Node) -> Node:
    stirling, rising, reflection = _gamma_parts(x)
    size = stirling - log(rising)
    return (x > 0).choose(size, log(abs(reflection)) - size)


def _total(x: Vector) -> Node:
    return reduce(operator.add, x)


def _norm(x: Vector) -> Node:
    return sqrt(_total([each * each for each in x]))


def _modulo(a: Node, b: Node) -> Node:
    return a - b * floor(a / b)


OPERATORS: dict[str, Callable[..., Node]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": power,
    "**": power,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": Node.equals,
    "!=": lambda a, b: 1 - a.equals(b),
    "%": _modulo,
    "//": lambda a, b: floor(a / b),
    "and": both,
    "or": lambda a, b: a.choose(1.0, _truth(b)),
    "unary not": lambda x: x.equals(0),
    "unary -": operator.neg,
    "unary +": lambda x: x,
}

# These apply to each component of a vector.
FUNCTIONS: dict[str, Callable[..., Node]] = {
    "where": lambda condition, a, b: condition.choose(a, b),
    "abs": lambda x: abs(x),
    "sign": sign,
    "floor": floor,
    "ceil": lambda x: -floor(-x),
    "round": _round,
    "mod": _modulo,
    "clip": lambda x, low, high: x.apply("max", low).apply("min", high),
    "minimum": lambda a, b: a.apply("min", b),
    "maximum": lambda a, b: a.apply("max", b),
    "sqrt": sqrt,
    "cbrt": _odd(lambda x: power(x, 1 / 3)),
    "pow": power,
    "hypot": lambda a, b: _norm([a, b]),
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "log1p": _log1p,
    "log2": _log_to(2),
    "log10": _log_to(10),
    "sin": sin,
    "cos": cos,
    "tan": lambda x: sin(x) / cos(x),
    "asin": lambda x: _atan(x / sqrt((1 - x) * (1 + x))),
    "acos": lambda x: 2 * _atan(sqrt((1 - x) / (1 + x))),
    "atan": _atan,
    "atan2": _atan2,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "asinh": _asinh,
    "acosh": _acosh,
    "atanh": _odd(lambda x: 0.5 * _log1p(2 * x / (1 - x))),
    "erf": _erf,
    "erfc": _erfc,
    "normal_pdf": normal_pdf,
    "normal_cdf": normal_cdf,
    "normal_quantile": normal_quantile,
    "gamma": _gamma,
    "lgamma": _lgamma,
    "factorial": lambda n: _gamma(n + 1),
}
# NumPy's and SciPy's spellings.
FUNCTIONS |= {
    f"arc{name[1:]}": FUNCTIONS[name] for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
}
FUNCTIONS |= {"ln": log, "power": power, "gammaln": _lgamma}

# These take a vector whole. Given several arguments, they combine those instead, component by component.
REDUCTIONS: dict[str, Callable[[Vector], Node]] = {
    "sum": _total,
    "prod": lambda x: reduce(operator.mul, x),
    "mean": lambda x: _total(x) / len(x),
    "min": lambda x: reduce(FUNCTIONS["minimum"], x),
    "max": lambda x: reduce(FUNCTIONS["maximum"], x),
    "all": lambda x: _truth(reduce(both, x)),
    "any": lambda x: _truth(reduce(OPERATORS["or"], x)),
    "norm": _norm,
}
OF_VECTORS: dict[str, Callable[..., Vector]] = {
    "dot": lambda a, b: [_total([p * q for p, q in zip(a, b, strict=True)])],
    "cumsum": lambda x: list(accumulate(x)),
    "len": lambda x: [x[0].graph.number(len(x))],
}
