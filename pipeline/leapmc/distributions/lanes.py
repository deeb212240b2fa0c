"""Variates whose parameters differ from lane to lane, so that no table can serve. A parameter may also be a number."""

import math
from typing import Any

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions.laws.law import LOG_ROOT_TWO_PI
from leapmc.distributions.retry import until_accepted
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import select
from leapmc.kernels.jit import inline, kernel
from leapmc.streams.draws import Draws

GAMMA_DRAWS = 3  # and spare ones
POISSON_DRAWS = 1
BINOMIAL_DRAWS = 2  # and spare ones

Parameter = Array | float


def _by_lane(parameter: Parameter, size: int) -> Array:
    if np.ndim(parameter):
        return np.ascontiguousarray(parameter, dtype=np.float64)
    return np.full(size, parameter, dtype=np.float64)


@kernel
def _marsaglia_tsang(shape: Array, z: Array, u: Array, out: Array) -> None:
    """A candidate, or -1 if it is refused. A shape below 1 is raised by 1."""
    for i in range(out.size):
        d = shape[i] + select(shape[i] < 1.0, 2 / 3, -1 / 3)
        e = z[i] / math.sqrt(9.0 * d)
        cube = (1.0 + e) * (1.0 + e) * (1.0 + e)
        # The log of the acceptance ratio. For a huge shape its terms cancel, so it comes from its series.
        series = d * (e * e) * (e * e) * (-0.75 + e * (0.6 - 0.5 * e))
        direct = 0.5 * z[i] * z[i] + d * (1.0 - cube + scalar.log_in_range(cube))
        refused = (e <= -1.0) | (scalar.log_in_range(u[i]) > select(d > 1e6, series, direct))
        out[i] = select(shape[i] >= 0.0, select(refused, -1.0, d * cube), math.nan)


def _raised_gamma(shape: Array, draws: Draws) -> tuple[Array, Array]:
    """A gamma variate of shape at least 1, and a uniform to bring it down with."""

    def attempt(draws: Draws, lanes: Integers | slice) -> tuple[Array, Any]:
        out = np.empty(draws.size)
        _marsaglia_tsang(shape[lanes], draws.normals(1)[0], draws.uniforms(1)[0], out)
        return out, out != -1

    return until_accepted(attempt, draws), draws.uniforms(1)[0]


def gamma(shape: Parameter, draws: Draws) -> Array:
    """Of scale 1, by Marsaglia and Tsang (2000). A shape of 0 gives 0."""
    shape = _by_lane(shape, draws.size)
    x, u = _raised_gamma(shape, draws)
    small = np.flatnonzero(shape < 1)
    if small.size:
        with np.errstate(divide="ignore", over="ignore"):
            x[small] *= vector.exp(vector.log(u[small]) / shape[small])
    return x


def log_gamma(shape: Parameter, draws: Draws) -> Array:
    """The log of a gamma variate. It does not underflow for a tiny shape."""
    shape = _by_lane(shape, draws.size)
    x, u = _raised_gamma(shape, draws)
    with np.errstate(divide="ignore"):
        return vector.log(x) + np.where(shape < 1, vector.log(u) / shape, 0.0)


def beta(a: Parameter, b: Parameter, draws: Draws) -> Array:
    """From two gammas."""
    return 1 / (1 + vector.exp(-log_gamma(a, draws) + log_gamma(b, draws)))


def student_t(df: Parameter, draws: Draws) -> Array:
    """From a normal and a gamma."""
    return draws.normals(1)[0] * vector.exp(-0.5 * log_gamma(df / 2, draws)) * np.sqrt(df / 2)


_CHOPPED_MEAN = 12.0  # below it, a search from 0 is the quickest


@kernel
def _guess_poisson(mean: Array, z: Array, out: Array) -> None:
    """The count by the expansion of Giles (2016) where its error bound settles it, or else -1 - count.

    For a small mean, -P(0).
    """
    for i in range(out.size):
        m, w = mean[i], z[i] * z[i]
        root = math.sqrt(m)
        inverse = 1.0 / root
        y = m + (root * z[i] + (1 / 3 + w / 6) - z[i] * (1 / 36 + w / 72) * inverse)
        error = (1 / 20 + w * (1 / 40 + w / 80)) * inverse * inverse
        k = np.floor(scalar.maximum(0.0, y))
        sure = ((y - k > error) & (y - k < 1.0 - error) & (w < 0.5 * m)) | (m > 1e9)
        out[i] = select(
            m < _CHOPPED_MEAN, -scalar.exp_in_range(-scalar.minimum(_CHOPPED_MEAN, m)), select(sure, k, -1.0 - k)
        )


_FACTORIAL_ERRORS = np.array(
    [math.log(math.factorial(k)) - (k + 0.5) * math.log(k) + k - LOG_ROOT_TWO_PI if k else 0.0 for k in range(30)]
)


@inline
def _stirling_error(k: float) -> float:
    """log k! less Stirling's formula, for k >= 1."""
    if k < 30.0:
        return _FACTORIAL_ERRORS[int(k)]
    r = 1.0 / (k * k)
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / k


@inline
def _poisson_probability(k: float, mean: float) -> float:
    if k == 0.0:
        return scalar.exp(-mean)
    return scalar.exp(k - mean - k * scalar.log1p((k - mean) / mean) - _stirling_error(k)) / math.sqrt(2 * math.pi * k)


@kernel
def _settle_poisson(mean: Array, u: Array, out: Array) -> None:
    for i in range(out.size):
        m = mean[i]
        if out[i] >= 0.0:
            continue
        if not m >= 0.0:
            out[i] = math.nan
        elif m < _CHOPPED_MEAN and u[i] < 1.0 - 1e-9:
            p, k = -out[i], 0.0
            rest = u[i] - p
            while rest > 0.0:
                k += 1.0
                p *= m / k
                rest -= p
            out[i] = k
        elif m < 1e-20:
            out[i] = 0.0
        else:
            # Sum the nearer tail inwards, from where it is negligible, until it reaches the draw.
            guess = np.floor(m) if m < _CHOPPED_MEAN else -1.0 - out[i]
            if u[i] <= 0.5:
                k = max(guess - np.floor(9.0 * math.sqrt(m)), 0.0)
                total = p = _poisson_probability(k, m)
                while total < u[i] and k < 2.0 * m:
                    k += 1.0
                    p *= m / k
                    total += p
            else:
                k = guess + np.floor(12.0 * math.sqrt(m) + (40.0 if m > 1e-4 else 8.0))
                total = p = _poisson_probability(k, m)
                while total <= 1.0 - u[i] and k > 0.0:
                    p *= k / m
                    k -= 1.0
                    total += p
            out[i] = k


def poisson_quantile(mean: Parameter, u: Array) -> Array:
    mean, out = _by_lane(mean, u.size), np.empty(u.size)
    _guess_poisson(mean, vector.normal_quantile(u), out)
    _settle_poisson(mean, u, out)
    return out


def poisson(mean: Parameter, draws: Draws) -> Array:
    """By inversion, in a time that does not grow with the mean."""
    return poisson_quantile(mean, draws.uniforms(1)[0])


@inline
def _log_binomial_ratio(n: float, odds: float, k: float, mode: float) -> float:
    """log(P(k) / P(mode))."""
    errors = _stirling_error(mode + 1) + _stirling_error(n - mode + 1)
    errors -= _stirling_error(k + 1) + _stirling_error(n - k + 1)
    terms = (mode + 0.5) * scalar.log1p((mode - k) / (k + 1)) + (n - mode + 0.5) * scalar.log1p(
        (k - mode) / (n - k + 1)
    )
    return terms + (k - mode) * scalar.log(odds * (n - k + 1) / (k + 1)) + errors


@kernel
def _try_binomial(trials: Array, chance: Array, u: Array, v: Array, out: Array) -> None:
    """A candidate, or -1 if it is refused: by Hormann's (1993) BTRS, or for a small mean by a search from 0."""
    for i in range(out.size):
        out[i] = scalar.exp(trials[i] * scalar.log1p(-scalar.minimum(1.0 - chance[i], chance[i])))
    for i in range(out.size):
        n, p = trials[i], min(chance[i], 1.0 - chance[i])
        odds, k = p / (1.0 - p), 0.0
        if not (p >= 0.0 and n >= 0.0 and n == np.floor(n) and n < math.inf):
            k = math.nan
        elif n * p < 20.0:
            probability = out[i]
            rest = u[i] - probability
            while rest > 0.0 and k < n and probability > 1e-300:
                k += 1.0
                probability *= odds * (n - k + 1.0) / k
                rest -= probability
        else:
            std = math.sqrt(n * p * (1.0 - p))
            b, margin = 1.15 + 2.53 * std, 0.5 - abs(u[i] - 0.5)
            a = -0.0873 + 0.0248 * b + 0.01 * p
            k = np.floor((2.0 * a / margin + b) * (u[i] - 0.5) + n * p + 0.5)
            if margin < 0.07 or v[i] > 0.92 - 4.2 / b:
                height = v[i] * (2.83 + 5.1 / b) * std / (a / (margin * margin) + b)
                if k < 0.0 or k > n or scalar.log(height) > _log_binomial_ratio(n, odds, k, np.floor((n + 1.0) * p)):
                    k = -1.0
        out[i] = n - k if chance[i] > 0.5 and k >= 0.0 else k


def binomial(n: Parameter, p: Parameter, draws: Draws) -> Array:
    trials, chance = _by_lane(n, draws.size), _by_lane(p, draws.size)

    def attempt(draws: Draws, lanes: Integers | slice) -> tuple[Array, Any]:
        (u, v), out = draws.uniforms(2), np.empty(draws.size)
        _try_binomial(trials[lanes], chance[lanes], u, v, out)
        return out, out != -1

    return until_accepted(attempt, draws)
