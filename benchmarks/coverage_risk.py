"""Coverage problems for VaR, ES and their contributions. The truths are closed forms, or quadrature over a factor."""

import math

import numpy as np
from coverage_study import Problem
from scipy import optimize, stats

SPREADS, CORRELATION = np.array([1.0, 2.0, 3.0]), 0.4


def elliptical(level: float, df: float | None = None, correlation: float = CORRELATION) -> dict[str, float]:
    """The total of centred normal or t risks has the same law, and each part is linear in it."""
    covariances = (np.outer(SPREADS, SPREADS) * (correlation + (1 - correlation) * np.eye(3))).sum(axis=1)
    law, scale = stats.t(df) if df else stats.norm(), math.sqrt(covariances.sum())
    x = law.ppf(level)
    tail_mean = law.pdf(x) / (1 - level) * ((df + x * x) / (df - 1) if df else 1)
    figures = {f"var@{level}": x, f"es@{level}": tail_mean}
    totals = {name: scale * figure for name, figure in figures.items()}
    return totals | {f"{name}/r1": covariances[0] / scale * figure for name, figure in figures.items()}


def normals(level: float, samples: int, **keys: object) -> dict[str, object]:
    risks = [{"id": f"r{k + 1}", "kind": "normal", "mean": 0, "std": std} for k, std in enumerate(SPREADS)]
    copula = {"kind": "gaussian", "correlation": CORRELATION}
    return {"workflow": "risk", "samples": samples, "levels": [level], "risks": risks, "copula": copula, **keys}


def changes(level: float, correlation: float) -> dict[str, float]:
    base, other = elliptical(level), elliptical(level, correlation=correlation)
    return {f"tight.change.{name}": other[name] - base[name] for name in base if "/" not in name}


def gammas(level: float) -> dict[str, float]:
    """Shapes 1 and 3 add up to 4, and the first bears a quarter of any total."""
    x = stats.gamma(4).ppf(level)
    figures = {f"var@{level}": x, f"es@{level}": 4 * stats.gamma(5).sf(x) / (1 - level)}
    return figures | {f"{name}/a": figure / 4 for name, figure in figures.items()}


def loans(level: float, count: int, pd: float, loading: float) -> dict[str, float]:
    """Equal loans: a binomial mixed over the factor. A quarter of them make a segment."""
    z, defaults = np.linspace(-9, 9, 3601), np.arange(count + 1)
    chances = stats.norm.cdf((stats.norm.ppf(pd) - loading * z) / math.sqrt(1 - loading**2))
    masses = stats.binom.pmf(defaults[:, None], count, chances) @ stats.norm.pdf(z) * (z[1] - z[0])
    var = int(np.searchsorted(np.cumsum(masses), level))
    es = var + np.maximum(defaults - var, 0) @ masses / (1 - level)
    return {f"es@{level}": es, f"es@{level}/first": es / 4, f"es@{level}/n0": es / count}


def loan_book(level: float, samples: int, count: int, pd: float, loading: float) -> dict[str, object]:
    obligors = [
        {"id": f"n{k}", "exposure": 1, "pd": pd, "loading": loading, "segment": "rest" if k % 4 else "first"}
        for k in range(count)
    ]
    return {"workflow": "risk", "samples": samples, "levels": [level], "obligors": obligors, "standalone": False}


def two_lognormals(level: float) -> dict[str, float]:
    """Independent, with sigma 1 and 0.5: the parts are not linear in the total."""
    first, second = stats.lognorm(1.0), stats.lognorm(0.5)
    z = np.linspace(-9, 9, 3601)
    y, weights = np.exp(0.5 * z), stats.norm.pdf(z) * (z[1] - z[0])
    var = optimize.brentq(lambda x: weights @ first.sf(x - y) - (1 - level), 1, 1e3)
    at, beyond = weights * first.pdf(var - y), weights * first.sf(var - y)
    assert math.isclose(weights @ y, second.mean())
    return {f"var@{level}": var, f"var@{level}/b": at @ y / at.sum(), f"es@{level}/b": beyond @ y / (1 - level)}


STUDENTS = [{"id": f"r{k + 1}", "kind": "student_t", "df": 8, "scale": scale} for k, scale in enumerate(SPREADS)]
GAMMAS = [{"id": name, "kind": "gamma", "shape": shape, "scale": 1} for name, shape in (("a", 1), ("b", 3))]
LOGNORMALS = [{"id": name, "kind": "lognormal", "mu": 0, "sigma": sigma} for name, sigma in (("a", 1), ("b", 0.5))]
PLAIN = {"workflow": "risk", "samples": 50_000, "standalone": False}

PROBLEMS = [
    Problem(
        "normal risks",
        normals(0.99, 32_768, standalone=False),
        elliptical(0.99),
        ["plain", "antithetic", "stratified", "lhs", "sobol", "importance"],
    ),
    Problem(
        "normal risks, far tail",
        normals(0.999999, 8192, standalone=False),
        elliptical(0.999999),
        ["importance", ["importance", "sobol"]],
    ),
    Problem(
        "t risks",
        PLAIN | {"risks": STUDENTS, "copula": {"kind": "t", "df": 8, "correlation": CORRELATION}},
        elliptical(0.99, 8),
        ["plain"],
    ),
    Problem("gamma risks", PLAIN | {"risks": GAMMAS}, gammas(0.99), ["plain", "importance"]),
    Problem("lognormal risks", PLAIN | {"risks": LOGNORMALS}, two_lognormals(0.99), ["plain"]),
    Problem(
        "stressed correlation",
        normals(0.99, 32_768, standalone=False, worst_case=False, scenarios=[{"id": "tight", "correlation": 0.6}]),
        changes(0.99, 0.6),
        ["plain"],
    ),
    Problem("loans", loan_book(0.99, 32_768, 40, 0.02, 0.5), loans(0.99, 40, 0.02, 0.5), ["plain"]),
    Problem("loans, far tail", loan_book(0.99999, 8192, 40, 0.01, 0.4), loans(0.99999, 40, 0.01, 0.4), ["importance"]),
]
