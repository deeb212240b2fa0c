"""Each default sampler beside NumPy's or SciPy's, and the quantile tables beside SciPy's `ppf`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import Comparison, seconds
from scipy import stats

from leapmc.distributions.catalogue import DISTRIBUTIONS

SIZE = 2_000_000
COVARIANCE = (0.3 + 0.7 * np.eye(5)).tolist()
DATA = np.linspace(0, 1, 1000)
RNG = np.random.default_rng(1)

Peer = Callable[..., Any]
NUMPY: list[tuple[str, dict[str, Any], Peer]] = [
    ("uniform", {}, RNG.random),
    ("normal", {}, RNG.standard_normal),
    ("lognormal", {}, RNG.lognormal),
    ("exponential", {}, RNG.standard_exponential),
    ("laplace", {}, RNG.laplace),
    ("logistic", {}, RNG.logistic),
    ("gumbel", {}, RNG.gumbel),
    ("cauchy", {}, RNG.standard_cauchy),
    ("rayleigh", {}, RNG.rayleigh),
    ("weibull", {"shape": 1.5}, partial(RNG.weibull, 1.5)),
    ("lomax", {"alpha": 3}, partial(RNG.pareto, 3)),
    ("power", {"alpha": 3}, partial(RNG.power, 3)),
    ("triangular", {"mode": 0.3}, partial(RNG.triangular, 0, 0.3, 1)),
    ("gamma", {"shape": 2.5}, partial(RNG.standard_gamma, 2.5)),
    ("gamma", {"shape": 1}, partial(RNG.standard_gamma, 1)),
    ("gamma", {"shape": 0.01}, partial(RNG.standard_gamma, 0.01)),
    ("gamma", {"shape": 1e6}, partial(RNG.standard_gamma, 1e6)),
    ("chi2", {"df": 3}, partial(RNG.chisquare, 3)),
    ("beta", {"a": 2, "b": 4}, partial(RNG.beta, 2, 4)),
    ("student_t", {"df": 4}, partial(RNG.standard_t, 4)),
    ("noncentral_chi2", {"df": 3, "noncentrality": 2}, partial(RNG.noncentral_chisquare, 3, 2)),
    ("bernoulli", {"p": 0.3}, partial(RNG.binomial, 1, 0.3)),
    ("discrete_uniform", {"low": 1, "high": 6}, partial(RNG.integers, 1, 7)),
    ("poisson", {"mean": 4}, partial(RNG.poisson, 4)),
    ("poisson", {"mean": 1e6}, partial(RNG.poisson, 1e6)),
    ("poisson", {"mean": 1e12}, partial(RNG.poisson, 1e12)),
    ("binomial", {"n": 100, "p": 0.3}, partial(RNG.binomial, 100, 0.3)),
    ("negative_binomial", {"n": 5, "p": 0.3}, partial(RNG.negative_binomial, 5, 0.3)),
    ("geometric", {"p": 0.2}, partial(RNG.geometric, 0.2)),
    ("geometric", {"p": 1e-6}, partial(RNG.geometric, 1e-6)),
    ("discrete", {"values": [1, 2, 3], "probabilities": [0.2, 0.3, 0.5]}, partial(RNG.choice, 3, p=[0.2, 0.3, 0.5])),
    ("empirical", {"data": DATA.tolist()}, partial(RNG.choice, DATA)),
    ("multivariate_normal", {"covariance": COVARIANCE}, partial(RNG.multivariate_normal, np.zeros(5), COVARIANCE)),
    ("dirichlet", {"alpha": [1, 2, 3]}, partial(RNG.dirichlet, [1, 2, 3])),
    ("multinomial", {"n": 100, "probabilities": [0.25] * 4}, partial(RNG.multinomial, 100, [0.25] * 4)),
]
SCIPY: list[tuple[str, dict[str, Any], Any]] = [
    ("pareto", {"alpha": 3}, stats.pareto(3)),
    ("generalised_pareto", {"shape": 0.2}, stats.genpareto(0.2)),
    ("normal", {"lower": 2}, stats.truncnorm(2, np.inf)),
    ("scipy.skewnorm", {"a": 4}, stats.skewnorm(4)),
    ("density", {"pdf": "x^2 * (1 - x)^2", "lower": 0, "upper": 1}, stats.beta(3, 3)),
    ("multivariate_t", {"df": 4, "scale": COVARIANCE}, stats.multivariate_t(shape=COVARIANCE, df=4)),
    ("sphere", {"dimensions": 3}, stats.uniform_direction(3)),
]
QUANTILES: list[tuple[str, dict[str, Any], Any]] = [
    ("gamma", {"shape": 2.5}, stats.gamma(2.5)),
    ("beta", {"a": 2, "b": 4}, stats.beta(2, 4)),
    ("student_t", {"df": 4}, stats.t(4)),
    ("student_t", {"df": 7.5}, stats.t(7.5)),
]


def _name(kind: str, keys: dict[str, Any]) -> str:
    return " ".join([kind, *(f"{key}={value:g}" for key, value in keys.items() if isinstance(value, int | float))])


def _each(work: Callable[[], object], size: int) -> float:
    return seconds(work) / size * 1e9


def _compound_sums(size: int) -> Any:
    counts = RNG.poisson(100, size)
    return np.add.reduceat(RNG.lognormal(0, 2, counts.sum()), np.cumsum(counts) - counts)


def comparisons() -> Iterator[Comparison]:
    compound = {"frequency": {"kind": "poisson", "mean": 100}, "severity": {"kind": "lognormal", "sigma": 2}}
    rows = [(kind, keys, "NumPy", peer, SIZE) for kind, keys, peer in NUMPY]
    rows += [(kind, keys, "SciPy", partial(peer.rvs, random_state=RNG), SIZE // 4) for kind, keys, peer in SCIPY]
    for kind, keys, library, peer, size in [*rows, ("compound", compound, "NumPy", _compound_sums, SIZE // 50)]:
        distribution = DISTRIBUTIONS.parse({"kind": kind, **keys})
        size //= distribution.components or 1
        ours, theirs = _each(partial(distribution.draw, size), size), _each(partial(peer, size=size), size)
        yield Comparison(_name(kind, keys), "ns a sample", ours, library, theirs)
    u = RNG.random(100_000)
    for kind, keys, peer in QUANTILES:
        ours = _each(partial(DISTRIBUTIONS.parse({"kind": kind, **keys}).quantile, u), u.size)
        yield Comparison(f"quantile of {_name(kind, keys)}", "ns", ours, "SciPy", _each(partial(peer.ppf, u), u.size))
