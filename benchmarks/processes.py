"""Whole paths beside NumPy code that draws the same ones, for each step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import Comparison, job_beside

STEPS, SIZE, TILE = 64, 200_000, 2048
H = 1 / STEPS
RNG = np.random.Generator(np.random.SFC64(1))


def _accumulate(x: Any, decay: float = 1.0) -> Any:
    """Row by row, which is faster than `np.cumsum` down the first axis."""
    for j in range(1, len(x)):
        x[j] += x[j - 1] if decay == 1 else decay * x[j - 1]
    return x


def _normals(scale: float, shift: float = 0.0) -> Any:
    z = RNG.standard_normal((STEPS, TILE))
    z *= scale
    z += shift
    return z


def _prices(increments: Any) -> Any:
    return np.exp(_accumulate(increments), out=increments)


def _iterate(start: float, step: Callable[[Any], Any]) -> Any:
    paths = np.full((STEPS + 1, TILE), start)
    for j in range(STEPS):
        paths[j + 1] = step(paths[j])
    return paths


def _cir(volatility: float) -> Any:
    scale = volatility**2 * -np.expm1(-H) / 4
    return _iterate(0.04, lambda x: scale * RNG.noncentral_chisquare(0.16 / volatility**2, x * (np.exp(-H) / scale)))


def _heston(kappa: float = 1.5, theta: float = 0.04, xi: float = 0.5, rho: float = -0.7) -> Any:
    """The quadratic-exponential scheme, without even the martingale correction."""
    decay, v, steps = np.exp(-kappa * H), np.full(TILE, 0.04), RNG.standard_normal((STEPS, TILE))
    for j in range(STEPS):
        mean = theta + decay * (v - theta)
        psi = (xi**2 * (1 - decay) / kappa) * (decay * v + theta * (1 - decay) / 2) / (mean * mean)
        root = np.sqrt(1 - np.minimum(psi, 1.5) / 2)
        after = mean * (np.sqrt(root) + np.sqrt(1 - root) * RNG.standard_normal(TILE)) ** 2
        wide = np.flatnonzero(psi > 1.5)
        scale = (psi[wide] + 1) / 2
        after[wide] = mean[wide] * scale * np.maximum(-np.log(scale * RNG.random(wide.size)), 0)
        area = (v + after) * (H / 2)
        steps[j] *= np.sqrt((1 - rho**2) * area)
        steps[j] += rho / xi * (after - v - kappa * theta * H) + (rho * kappa / xi - 0.5) * area
        v = after
    return _prices(steps)


def _merton() -> Any:
    counts = RNG.poisson(H, (STEPS, TILE))
    return _prices(np.sqrt(0.04 * H + 0.01 * counts) * RNG.standard_normal((STEPS, TILE)) - 0.1 * counts + 0.07 * H)


def _variance_gamma() -> Any:
    clock = RNG.gamma(H / 0.2, 0.2, (STEPS, TILE))
    return _accumulate(0.12 * np.sqrt(clock) * RNG.standard_normal((STEPS, TILE)) - 0.14 * clock)


def _fbm() -> Any:
    """Circulant embedding; the real and imaginary parts are two paths."""
    lags = np.minimum(np.arange(2 * STEPS), 2 * STEPS - np.arange(2 * STEPS))
    row = ((lags + 1) ** 0.6 - 2 * lags**0.6 + np.abs(lags - 1) ** 0.6) * H**0.6 / 2
    scales = np.sqrt(np.fft.fft(row).real / (2 * STEPS))
    noise = RNG.standard_normal((2 * STEPS, TILE)).view(np.complex128) * scales[:, None]
    return _accumulate(np.fft.fft(noise, axis=0)[:STEPS])


CIR = {"kind": "cir", "start": 0.04, "kappa": 1, "theta": 0.04}
WORK: dict[str, tuple[dict[str, Any], Callable[[], Any]]] = {
    "Brownian": ({"kind": "brownian"}, lambda: _accumulate(_normals(H**0.5))),
    "Geometric Brownian": ({"kind": "gbm", "volatility": 0.2}, lambda: _prices(_normals(0.2 * H**0.5, -0.02 * H))),
    "Ornstein-Uhlenbeck": ({"kind": "ou", "kappa": 2}, lambda: _accumulate(_normals(0.123), np.exp(-2 * H))),
    "Fractional Brownian": ({"kind": "fbm", "hurst": 0.3}, _fbm),
    "CIR": (CIR | {"volatility": 0.2}, lambda: _cir(0.2)),
    "CIR, Feller broken": (CIR | {"volatility": 1}, lambda: _cir(1)),
    "Heston": ({"kind": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.7}, _heston),
    "Merton": ({"kind": "merton", "volatility": 0.2, "intensity": 1, "jump_mean": -0.1, "jump_std": 0.1}, _merton),
    "Variance gamma": ({"kind": "variance_gamma", "volatility": 0.12, "theta": -0.14, "nu": 0.2}, _variance_gamma),
    "Poisson": ({"kind": "poisson", "rate": 30}, lambda: _accumulate(RNG.poisson(30 * H, (STEPS, TILE)))),
    "Euler": (
        {"kind": "sde", "start": 1, "drift": "x * (1 - x)", "diffusion": "0.3 * x"},
        lambda: _iterate(1.0, lambda x: x + x * (1 - x) * H + 0.3 * H**0.5 * x * RNG.standard_normal(TILE)),
    ),
}


def comparisons() -> Iterator[Comparison]:
    for name, (keys, peer) in WORK.items():
        # The output makes the job build whole paths.
        job = {"workflow": "sample", "process": keys | {"horizon": 1, "steps": STEPS}, "outputs": {"high": "x_max"}}
        yield from job_beside(f"{name} path of {STEPS} steps", "ns a path", job, SIZE, {"NumPy": (peer, TILE)})
