"""Margins fitted to one factor's returns, by maximum likelihood."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy import special

from leapmc.arrays import Array
from leapmc_risk.fit.candidate import Candidate, maximise, ranked

LEAST_EXCEEDANCES = 10
_DF = (2.1, 200.0)  # the variance stays finite
# A negative shape would rule out returns beyond a bound set by the history; from 1/2 the variance is infinite.
_SHAPES = (0.0, 0.475)


def _normal(x: Array, tail: float) -> Candidate | None:
    likelihood = -len(x) * (math.log(2 * math.pi * x.var()) + 1) / 2
    return Candidate("normal", {"kind": "normal", "mean": float(x.mean()), "std": float(x.std())}, likelihood, 2)


def _student(x: Array, tail: float) -> Candidate | None:
    def profile(df: float) -> tuple[float, float, float]:
        location, scale = float(np.median(x)), float(x.std())
        for _ in range(500):  # the EM iteration of Kent, Tyler and Vardi (1994)
            weights = 1 / (df + ((x - location) / scale) ** 2)
            location, last = float(weights @ x / weights.sum()), scale
            scale = math.sqrt(weights @ (x - location) ** 2 / weights.sum())
            if abs(scale - last) < 1e-9 * scale:
                break
        constant = special.betaln(df / 2, 0.5) + math.log(math.sqrt(df) * scale)
        logs = np.log1p(((x - location) / scale) ** 2 / df)
        return float(-len(x) * constant - (df + 1) / 2 * logs.sum()), location, scale

    df = 1 / maximise(lambda inverse: profile(1 / inverse)[0], 1 / _DF[1], 1 / _DF[0])
    likelihood, location, scale = profile(df)
    return Candidate("t", {"kind": "student_t", "df": df, "location": location, "scale": scale}, likelihood, 3)


def _pareto(excesses: Array) -> tuple[float, dict[str, float]]:
    """The log likelihood, and the shape and scale, of a generalised Pareto distribution."""

    def likelihood(shape: float, log_scale: float) -> float:
        return float(
            -len(excesses) * log_scale - (1 + 1 / shape) * np.log1p(shape * excesses / math.exp(log_scale)).sum()
        )

    def best_scale(shape: float) -> float:
        middle = math.log(excesses.mean())
        return maximise(lambda log_scale: likelihood(shape, log_scale), middle - 10, middle + 1)

    shape = maximise(lambda shape: likelihood(shape, best_scale(shape)), *_SHAPES)  # never tries the bounds
    return likelihood(shape, log_scale := best_scale(shape)), {"shape": round(shape, 3), "scale": math.exp(log_scale)}


def _empirical(x: Array, tail: float) -> Candidate | None:
    """The data between the tails has no density of its own, so it is scored as a histogram of its quantiles."""
    x, beyond = np.sort(x), max(round(tail * len(x)), LEAST_EXCEEDANCES)
    low, high = x[beyond], x[-1 - beyond]
    keys: dict[str, Any] = {"kind": "empirical", "interpolate": True}
    body = x[(low <= x) & (x <= high)]
    edges = np.unique(np.quantile(body, np.linspace(0, 1, round(len(body) ** (1 / 3)) + 1), method="nearest"))
    if len(edges) < 2:
        return None
    counts = np.histogram(body, edges)[0]
    likelihood = float(counts @ np.log(counts / len(x) / np.diff(edges)))
    for key, threshold, excesses in (("lower_tail", low, low - x[x < low]), ("upper_tail", high, x[x > high] - high)):
        if len(excesses) < 2:
            return None
        gain, fitted = _pareto(excesses)
        likelihood += gain + len(excesses) * math.log(len(excesses) / len(x))
        keys[key] = {"threshold": float(threshold)} | fitted
    return Candidate("empirical", keys | {"data": x.tolist()}, likelihood, len(edges) + 4)


_FITS: dict[str, Callable[[Array, float], Candidate | None]] = {
    "normal": _normal,
    "t": _student,
    "empirical": _empirical,
}
NAMES = tuple(_FITS)


def fit_margins(returns: Array, names: Collection[str] = NAMES, tail: float = 0.1) -> list[Candidate]:
    """The best comes first. `tail` is the share in each Pareto tail; with too many ties there is no such fit."""
    return ranked(filter(None, (_FITS[name](returns, tail) for name in names)))
