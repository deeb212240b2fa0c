"""Copulas fitted to the ranks of the data, by maximum pseudo-likelihood."""

import math
from collections.abc import Collection, Iterator

import numpy as np
from scipy import linalg, special

from leapmc.arrays import Array
from leapmc.copulas.archimedean import Archimedean
from leapmc.copulas.catalogue import COPULAS
from leapmc_risk.fit import densities
from leapmc_risk.fit.candidate import Candidate, maximise, ranked

_DENSITIES = {"clayton": densities.clayton, "gumbel": densities.gumbel, "frank": densities.frank, "joe": densities.joe}
_FLIPPED = "survival_"
NAMES = ("independent", "gaussian", "t", *_DENSITIES, *(_FLIPPED + name for name in _DENSITIES if name != "frank"))
_MOST_TAU = 0.99


def pseudo_observations(returns: Array) -> Array:
    """Ranks over n + 1 along each row; ties share their mean rank."""
    rows = zip(np.sort(returns), returns, strict=True)
    ranks = [(np.searchsorted(order, row) + np.searchsorted(order, row, "right") + 1) / 2 for order, row in rows]
    return np.array(ranks) / (returns.shape[1] + 1)


def _correlation(x: Array) -> Array:
    """Drawn towards independence just enough to stay definite when it is rounded, even with twin columns."""
    x = x / np.linalg.norm(x, axis=1, keepdims=True)
    matrix = x @ x.T * (1 - 1e-6 * len(x))
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _distances(matrix: Array, x: Array) -> tuple[Array, float]:
    """Squared Mahalanobis distances, and half the log determinant."""
    factor = linalg.cholesky(matrix, lower=True)
    return (linalg.solve_triangular(factor, x, lower=True) ** 2).sum(axis=0), np.log(np.diag(factor)).sum()


def _gaussian(u: Array) -> Candidate:
    z = special.ndtri(u)
    distances, log_root = _distances(matrix := _correlation(z), z)
    likelihood = ((z**2).sum() - distances.sum()) / 2 - u.shape[1] * log_root
    keys = {"kind": "gaussian", "correlation": matrix.round(6).tolist()}
    return Candidate("gaussian", keys, float(likelihood), math.comb(len(u), 2))


def _student(u: Array) -> Candidate:
    (d, n), (levels, places) = u.shape, np.unique(u, return_inverse=True)

    def profile(df: float) -> tuple[float, Array]:
        x = special.stdtrit(df, levels)[places].reshape(d, n)
        matrix = _correlation(special.ndtri(levels)[places].reshape(d, n))
        for _ in range(50):  # the EM iteration for the scatter of a multivariate t, kept a correlation matrix
            matrix, last = _correlation(x / np.sqrt(df + _distances(matrix, x)[0])), matrix
            if np.abs(matrix - last).max() < 1e-5:
                break
        distances, log_root = _distances(matrix, x)
        constant = math.lgamma((df + d) / 2) + (d - 1) * math.lgamma(df / 2) - d * math.lgamma((df + 1) / 2)
        joint, margins = (df + d) * np.log1p(distances / df).sum(), (df + 1) * np.log1p(x**2 / df).sum()
        return float(n * (constant - log_root) + (margins - joint) / 2), matrix

    df = 1 / maximise(lambda inverse: profile(1 / inverse)[0], 1 / 200, 1.0)
    likelihood, matrix = profile(df)
    keys = {"kind": "t", "df": df, "correlation": matrix.round(6).tolist()}
    return Candidate("t", keys, likelihood, math.comb(d, 2) + 1)


def _archimedean(u: Array, name: str) -> Candidate:
    kind = name.removeprefix(_FLIPPED)
    family, points = COPULAS[kind], u if kind == name else 1 - u
    assert issubclass(family, Archimedean)

    def likelihood(tau: float) -> float:
        return float(_DENSITIES[kind](points, family.theta_of(tau)).sum())

    ranges = [(1e-4, _MOST_TAU)] + [(-_MOST_TAU, -1e-4)] * (kind == "frank" and len(u) == 2)
    tau = max((maximise(likelihood, *each) for each in ranges), key=likelihood)
    keys = {"kind": kind, "theta": family.theta_of(tau)} | ({} if kind == name else {"survival": True})
    return Candidate(name, keys, likelihood(tau), 1)


def _candidates(u: Array, names: Collection[str]) -> Iterator[Candidate]:
    for name in names:
        if name == "independent":
            yield Candidate(name, {"kind": name}, 0.0, 0)
        else:
            yield _gaussian(u) if name == "gaussian" else _student(u) if name == "t" else _archimedean(u, name)


def fit_copulas(returns: Array, names: Collection[str] = NAMES) -> list[Candidate]:
    """For returns (factors, observations); the best comes first."""
    return ranked(_candidates(pseudo_observations(returns), names if len(returns) > 1 else ["independent"]))
