"""Branch-free elementary functions, for use inside kernels. Numba's own stay scalar, since it has no SVML."""

import math

from leapmc.kernels import coefficients
from leapmc.kernels.intrinsics import fma, from_bits, horner, select, to_bits
from leapmc.kernels.jit import inline

_ROUND = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LN2_HIGH, _LN2_LOW = 0.6931471805599453, 2.3190468138462996e-17
_PI_HIGH, _PI_MIDDLE, _PI_LOW = 3.141592653589793, 1.2246467991473532e-16, -2.9947698097183397e-33
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
EXP_RANGE = 708.0
SINE_RANGE = 1e14


@inline
def maximum(a: float, b: float) -> float:
    """One instruction; a NaN in `b` comes through."""
    return select(a > b, a, b)


@inline
def minimum(a: float, b: float) -> float:
    """One instruction; a NaN in `b` comes through."""
    return select(a < b, a, b)


@inline
def _reduce_exp(x: float) -> tuple[int, float]:
    """k (in the low bits) and e such that exp(x) = 2^k (1 + e)."""
    shifted = fma(x, 1 / _LN2_HIGH, _ROUND)
    k = shifted - _ROUND
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    return to_bits(shifted), fma(r * r, horner(r, coefficients.EXP), r)


@inline
def exp_in_range(x: float) -> float:
    """The bits of `exp`, sooner, for |x| <= EXP_RANGE."""
    k, e = _reduce_exp(x)
    return from_bits(to_bits(1.0 + e) + (k << 52))


@inline
def exp(x: float) -> float:
    k, e = _reduce_exp(minimum(710.0, maximum(-746.0, x)))
    # Two factors, so that the result can overflow or be subnormal.
    half = (k >> 1) << 52
    return (1.0 + e) * from_bits(_ONE_BITS + half) * from_bits(_ONE_BITS + (k << 52) - half)


@inline
def expm1(x: float) -> float:
    k, e = _reduce_exp(minimum(710.0, maximum(-40.0, x)))
    half_scale = from_bits(_ONE_BITS + ((k - 1) << 52))
    return select(abs(x) < 1e-17, x, 2.0 * fma(half_scale, e, half_scale - 0.5))


@inline
def _log_scaled(x: float, exponent: float) -> float:
    """log(x 2^exponent)."""
    biased = to_bits(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    k = from_bits(((biased >> 52) & 0xFFF) | 0x4330000000000000) - (2.0**52 + 1023 - exponent)
    f = from_bits((biased & 0xFFFFFFFFFFFFF) + _ROOT_HALF_BITS) - 1.0
    s = f / (2.0 + f)
    t = s * s
    return fma(k, _LN2_HIGH, fma(s, fma(t, horner(t, coefficients.LOG), -f), fma(k, _LN2_LOW, f)))


@inline
def log_in_range(x: float) -> float:
    """The bits of `log`, sooner, for finite x >= 2^-1022."""
    return _log_scaled(x, 0.0)


@inline
def log(x: float) -> float:
    subnormal = x < 2.0**-1022
    y = _log_scaled(select(subnormal, x * 2.0**54, x), select(subnormal, -54.0, 0.0))
    return select(x > 0.0, select(x < math.inf, y, x), select(x == 0.0, -math.inf, math.nan))


@inline
def log1p(x: float) -> float:
    u = 1.0 + x
    correction = (x - (u - 1.0)) / u
    return log(u) + select(abs(correction) < 1.0, correction, 0.0)


@inline
def power(x: float, y: float) -> float:
    """x^y for x >= 0. The relative error is about 2e-16 (1 + |y log x|)."""
    return select((y == 0.0) | (x == 1.0), 1.0, exp(y * log(x)))


@inline
def _sine(x: float, turns: float, parity: int) -> float:
    """sin(x - turns pi), negated if `parity` is odd."""
    r = fma(turns, -_PI_LOW, fma(turns, -_PI_MIDDLE, fma(turns, -_PI_HIGH, x)))
    t = r * r
    y = minimum(1.0, maximum(-1.0, fma(r * t, horner(t, coefficients.SIN), r)))
    return from_bits(to_bits(y) ^ (parity << 63))


@inline
def sin(x: float) -> float:
    """For |x| <= SINE_RANGE."""
    shifted = fma(x, 1 / _PI_HIGH, _ROUND)
    return _sine(x, shifted - _ROUND, to_bits(shifted))


@inline
def cos(x: float) -> float:
    """For |x| <= SINE_RANGE."""
    shifted = fma(x, 1 / _PI_HIGH, 0.5) + _ROUND
    return _sine(x, shifted - _ROUND - 0.5, to_bits(shifted))


NORMAL_BODY = 2.0**-10  # u (1 - u) below this is a tail


@inline
def normal_quantile_body(u: float) -> float:
    """For u (1 - u) >= NORMAL_BODY. A ratio of polynomials with positive coefficients needs no logarithm."""
    p = u * (1.0 - u)
    return fma(2.0, u, -1.0) * horner(p, coefficients.BODY_P) / horner(p, coefficients.BODY_Q)


@inline
def normal_quantile_tail(u: float) -> float:
    """For u (1 - u) < NORMAL_BODY."""
    r = math.sqrt(-log(minimum(1.0 - u, u)))
    z = select(r == math.inf, r, horner(r, coefficients.TAIL_P) / horner(r, coefficients.TAIL_Q))
    return select(u < 0.5, -z, z)


@inline
def normal_quantile(u: float) -> float:
    """Has a branch: in a hot loop, call `vector.normal_quantile` on the whole row first."""
    return normal_quantile_body(u) if u * (1.0 - u) >= NORMAL_BODY else normal_quantile_tail(u)


@inline
def normal_cdf(x: float) -> float:
    """With full relative accuracy in the lower tail."""
    a = minimum(40.0, abs(x))
    square = a * a
    gauss = exp(-0.5 * square) * fma(-0.5, fma(a, a, -square), 1.0)
    tail = gauss * (horner(a, coefficients.MILLS_P) / horner(a, coefficients.MILLS_Q))
    return select(x < 0.0, tail, 1.0 - tail)
