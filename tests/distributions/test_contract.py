"""What every kind and every algorithm must do, at ordinary and extreme parameters."""

import hashlib
import json
import math
import os
import pickle
import platform
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pytest
from scipy import special, stats

from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.inputs.spec import to_json
from support import plain_draws

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:leapmc")
SIZE = 20_000
DISTANCE = math.sqrt(math.log(2 / 1e-6) / (2 * SIZE))  # Dvoretzky-Kiefer-Wolfowitz, at the level 1e-6


@dataclass
class Written:
    """A reference that SciPy does not have."""

    cdf: Any
    moments: Any = None

    def stats(self):
        return self.moments or (math.nan, math.nan)


def cut(whole, lower, upper):
    """For a discrete law, give the last value below the window."""
    return Written(lambda x: np.clip((whole.sf(lower) - whole.sf(x)) / (whole.sf(lower) - whole.sf(upper)), 0, 1))


def listed(values, log_weights):
    weights = special.softmax(log_weights)
    mean = weights @ values
    return Written(
        lambda x: np.r_[0, np.cumsum(weights)][np.searchsorted(values, x, side="right")],
        (mean, weights @ (values - mean) ** 2),
    )


def gamma_mixture(shapes, log_weights, rate):
    weights = special.softmax(log_weights)
    return Written(lambda x: special.gammainc(shapes, np.maximum(rate * np.asarray(x)[..., None], 0)) @ weights)


J = np.arange(60.0)


def bessel_logs(v, b, j=J):
    return 2 * j * math.log(b / 2) - special.gammaln(j + 1) - special.gammaln(j + v + 1)


def incomplete_logs(v, size, j=J):
    return j * math.log(size) - special.gammaln(j + v + 1)


def keys(kind, **rest):
    return {"kind": kind, **rest}


NORMAL, EXPONENTIAL = keys("normal"), keys("exponential")
TYPE_2 = np.convolve(stats.poisson(8 / 6).pmf(J), np.kron(special.softmax(bessel_logs(0.5, 15**0.5 / 3)), [1, 0]))[:60]
DATA = [3.0, -1.0, 0.5, 0.5, 2.0, 7.0, -4.0, 1.0]

# Every algorithm runs on these.
ORDINARY = [
    (keys("uniform", low=-2, high=5), stats.uniform(-2, 7)),
    (keys("triangular", low=1, mode=2, high=5), stats.triang(0.25, 1, 4)),
    (keys("normal", mean=3, std=2), stats.norm(3, 2)),
    (keys("lognormal", mu=1, sigma=0.5), stats.lognorm(0.5, scale=math.e)),
    (keys("exponential", rate=4), stats.expon(scale=0.25)),
    (keys("weibull", shape=1.7, scale=3), stats.weibull_min(1.7, scale=3)),
    (keys("rayleigh", scale=2), stats.rayleigh(scale=2)),
    (keys("bridge_maximum", end=0.7), Written(lambda x: np.where(x > 0.7, -np.expm1(-2 * x * (x - 0.7)), 0))),
    (keys("gumbel", location=1, scale=2), stats.gumbel_r(1, 2)),
    (keys("pareto", alpha=3, minimum=2), stats.pareto(3, scale=2)),
    (keys("lomax", alpha=1.5, scale=2), stats.lomax(1.5, scale=2)),
    (keys("generalised_pareto", shape=-0.3, scale=2, location=1), stats.genpareto(-0.3, 1, 2)),
    (keys("power", alpha=2.5, scale=3), stats.powerlaw(2.5, scale=3)),
    (keys("laplace", location=1, scale=2), stats.laplace(1, 2)),
    (keys("logistic", location=1, scale=2), stats.logistic(1, 2)),
    (keys("cauchy", location=1, scale=2), stats.cauchy(1, 2)),
    (keys("student_t", df=4, location=1, scale=2), stats.t(4, 1, 2)),
    (keys("gamma", shape=3, rate=2), stats.gamma(3, scale=0.5)),
    (keys("erlang", shape=4, scale=2), stats.gamma(4, scale=2)),
    (keys("chi2", df=3), stats.chi2(3)),
    (keys("beta", a=2, b=4), stats.beta(2, 4)),
    (keys("noncentral_chi2", df=0.5, noncentrality=3), stats.ncx2(0.5, 3)),
    (keys("randomised_gamma", type=1, v=0.5, mean=2, rate=3), stats.ncx2(3, 4, scale=1 / 6)),
    (keys("randomised_gamma", type=2, v=0.5, a=3, b=5, rate=1.5), gamma_mixture(J + 1.5, np.log(TYPE_2), 1.5)),
    (keys("randomised_gamma", type=3, v=0.75, l=4, rate=2), gamma_mixture(J + 1, incomplete_logs(0.75, 4), 2)),
    (keys("bernoulli", p=0.3), stats.bernoulli(0.3)),
    (keys("discrete", values=[4, 1, 2], probabilities=[0.5, 0.2, 0.3]), listed(np.array([1, 2, 4]), np.log([2, 3, 5]))),
    (keys("discrete_uniform", low=-2, high=6), stats.randint(-2, 7)),
    (keys("poisson", mean=7.5), stats.poisson(7.5)),
    (keys("binomial", n=20, p=0.3), stats.binom(20, 0.3)),
    (keys("negative_binomial", n=2.5, p=0.2), stats.nbinom(2.5, 0.2)),
    (keys("geometric", p=0.2), stats.geom(0.2)),
    (keys("bessel", v=-0.5, b=6), listed(J, bessel_logs(-0.5, 6))),
    (keys("incomplete_gamma", v=0.75, l=4), listed(J, incomplete_logs(0.75, 4))),
    (keys("empirical", data=DATA), listed(np.sort(DATA), np.zeros(8))),
    (keys("density", pdf="x^2 * (1 - x)^2", lower=0, upper=1), stats.beta(3, 3)),
    (keys("cdf", cdf="1 - exp(-x^2)", lower=0), stats.weibull_min(2)),
    (keys("scipy.skewnorm", a=4, loc=1, scale=2), stats.skewnorm(4, 1, 2)),
    (
        keys("mixture", components=[NORMAL, keys("gamma", shape=9)], weights=[1, 3]),
        Written(lambda x: stats.norm.cdf(x) / 4 + 0.75 * stats.gamma(9).cdf(x), (6.75, 22.1875)),
    ),
    (
        keys("piecewise", edges=[0, 1, 2, 5], weights=[1, 0, 3]),
        Written(lambda x: np.interp(x, [0, 1, 2, 5], [0, 0.25, 0.25, 1])),
    ),
    (
        keys("countable_mixture", index=keys("poisson", mean=1.5), component=keys("gamma", shape="k + 1", scale=2)),
        stats.ncx2(2, 3),
    ),
    (
        keys("maximum", of=[NORMAL, EXPONENTIAL], count=3),
        Written(lambda x: (stats.norm.cdf(x) * stats.expon.cdf(x)) ** 3),
    ),
    (keys("minimum", of=EXPONENTIAL, count=5), stats.expon(scale=0.2)),
    (keys("compound", frequency=keys("geometric", p=0.25), severity=EXPONENTIAL), stats.expon(scale=4)),
    (keys("transformed", of=keys("gamma", shape=5), expression="1 / x"), stats.invgamma(5)),
    (keys("rejection", pdf="sqrt(x) * exp(-x)", proposal=keys("exponential", rate=2 / 3), lower=0), stats.gamma(1.5)),
    (keys("metropolis", log_pdf="-(x - 50)^2 / 0.02", steps=100), stats.norm(50, 0.1)),
]
EXTREME = [
    (keys("triangular", mode=0), stats.triang(0)),
    (keys("normal", mean=2, std=0), listed(np.array([2.0]), [0])),
    (keys("normal", lower=12, upper=14), stats.truncnorm(12, 14)),
    (keys("normal", lower=0), stats.halfnorm()),
    (keys("normal", upper=-60), stats.truncnorm(-np.inf, -60)),
    (keys("normal", lower=0, upper=1e-12), stats.uniform(0, 1e-12)),
    (keys("normal", lower=1, algorithm="polar"), stats.truncnorm(1, np.inf)),
    (keys("exponential", lower=1e4), stats.expon(1e4)),
    (keys("exponential", lower=1000, upper=1002), stats.truncexpon(2, 1000)),
    (keys("pareto", alpha=0.5, upper=1e6), stats.truncpareto(0.5, 1e6)),
    (keys("pareto", alpha=0.1), stats.pareto(0.1)),
    (keys("weibull", shape=0.05), stats.weibull_min(0.05)),
    (keys("cauchy", lower=0), stats.halfcauchy()),
    (keys("laplace", lower=-1, upper=3), cut(stats.laplace(), -1, 3)),
    (keys("student_t", df=0.2), stats.t(0.2)),
    (keys("student_t", df=1e12), stats.norm()),
    (keys("student_t", df=3, lower=1e4), cut(stats.t(3), 1e4, np.inf)),
    (keys("gamma", shape=0.05, scale=2), stats.gamma(0.05, scale=2)),
    (keys("gamma", shape=0.05, algorithm="marsaglia_tsang"), stats.gamma(0.05)),
    (keys("gamma", shape=1e5), stats.gamma(1e5)),
    (keys("gamma", shape=3e5), stats.gamma(3e5)),
    (keys("gamma", shape=1e18, algorithm="marsaglia_tsang"), Written(stats.norm(1e18, 1e9).cdf)),
    (keys("gamma", shape=2, lower=1000), Written(lambda x: np.maximum(1 - (1 + x) / 1001 * np.exp(1000 - x), 0))),
    (keys("beta", a=0.05, b=0.9), stats.beta(0.05, 0.9)),
    (keys("beta", a=3, b=1e9), Written(lambda x: 1 - special.betaincc(3, 1e9, x))),  # SciPy's own CDF is off by 2e-8
    (keys("beta", a=3e6, b=2e7), stats.beta(3e6, 2e7)),
    (keys("noncentral_chi2", df=1000, noncentrality=1), stats.ncx2(1000, 1)),
    (keys("noncentral_chi2", df=0.1, noncentrality=1e-3), stats.ncx2(0.1, 1e-3)),
    (keys("noncentral_chi2", df=3, noncentrality=2e4), stats.ncx2(3, 2e4)),
    (keys("noncentral_chi2", df=3, noncentrality=1e6), stats.ncx2(3, 1e6)),
    (keys("poisson", mean=0), stats.poisson(0)),
    (keys("poisson", mean=1e5, algorithm="chop_down"), stats.poisson(1e5)),
    (keys("poisson", mean=1e13), Written(lambda x: stats.norm.cdf(x + 0.5, 1e13, 1e13**0.5), (1e13, 1e13))),
    (keys("poisson", mean=3, lower=500), listed(J + 500, stats.poisson.logpmf(J + 500, 3))),
    (keys("binomial", n=10**9, p=0.3), stats.binom(10**9, 0.3)),
    (keys("binomial", n=10**12, p=1e-12), stats.binom(10**12, 1e-12)),
    (keys("binomial", n=5, p=1), stats.binom(5, 1)),
    (keys("negative_binomial", n=0.5, p=1e-6), stats.nbinom(0.5, 1e-6)),
    (keys("negative_binomial", n=1e8, mean=1e8), stats.nbinom(1e8, 0.5)),
    (keys("geometric", p=1e-9), stats.geom(1e-9)),
    (keys("geometric", p=1e-4, lower=30_000.5, upper=40_000), cut(stats.geom(1e-4), 30_000, 40_000)),
    (keys("discrete_uniform", low=1, high=10, lower=2.5), stats.randint(3, 11)),
    (keys("bessel", v=2, b=2000), listed(np.arange(2000.0), bessel_logs(2, 2000, np.arange(2000.0)))),
    (keys("density", pdf="x^-0.9 * (1 - x)^-0.3", lower=0, upper=1), stats.beta(0.1, 0.7)),
    (keys("density", pdf="1 / (1 + x^2)"), stats.cauchy()),
    (keys("density", pdf="x^2 * exp(-x)", lower=0), stats.gamma(3)),
    (keys("density", pdf="exp(-(x - 1000)^2 / 2)"), stats.norm(1000)),
    (keys("density", log_pdf="-(x - 1e7)^2 / 2"), stats.norm(1e7)),
    (keys("density", pdf="exp(-abs(x - 0.3))"), stats.laplace(0.3)),
    (keys("density", pdf="(x > 0.3) * (x < 1.7)"), stats.uniform(0.3, 1.4)),
    (keys("density", pdf="exp(-x^2 / 2)", algorithm="ratio_of_uniforms"), stats.norm()),
    (keys("density", pdf="1 / (1 + x^2)", algorithm="ratio_of_uniforms"), stats.cauchy()),
    (
        keys("density", pdf="exp(-x^2 / 2)", algorithm="rejection", proposal="laplace", squeeze="1 - x^2 / 2"),
        stats.norm(),
    ),
    (keys("cdf", cdf="x^2", lower=0, upper=1), stats.powerlaw(2)),
    (keys("cdf", cdf="exp(x) / (1 + exp(x))"), stats.logistic()),
    (
        keys("cdf", cdf="0.3 * (x >= 0) + 0.7 * min(max(x - 1, 0), 1)"),
        Written(lambda x: 0.3 * (x >= 0) + 0.7 * np.clip(x - 1, 0, 1)),
    ),
    (keys("scipy.zipf", a=4.5), stats.zipf(4.5)),
    (keys("scipy.yulesimon", alpha=0.8), stats.yulesimon(0.8)),
    (keys("scipy.hypergeom", M=50, n=20, N=12), stats.hypergeom(50, 20, 12)),
    (keys("scipy.invgauss", mu=0.4, lower=1), cut(stats.invgauss(0.4), 1, np.inf)),
    (keys("empirical", data=[1, 2, 4], interpolate=True), Written(lambda x: np.interp(x, [1, 2, 4], [0, 0.5, 1]))),
    (
        keys(
            "empirical",
            data=DATA,
            upper_tail={"threshold": 2, "shape": 0.2, "scale": 3},
            lower_tail={"threshold": -2, "shape": 0, "scale": 1},
        ),
        Written(
            lambda x: (
                (
                    stats.expon.sf(-2 - x)
                    + np.searchsorted([-1, 0.5, 0.5, 1, 2], x, "right")
                    + 2 * stats.genpareto(0.2, 2, 3).cdf(x)
                )
                / 8
            )
        ),
    ),
    (
        keys("mixture", components=[keys("discrete", values=[0]), keys("lognormal")], weights=[0.9, 0.1]),
        Written(lambda x: 0.9 * (x >= 0) + 0.1 * stats.lognorm(1).cdf(x)),
    ),
    (keys("mixture", components=[NORMAL, keys("normal", mean=-5)], lower=20), stats.truncnorm(20, np.inf)),
    (
        keys("piecewise", edges=["-inf", 0, "inf"], weights=[1, 3], pieces=[NORMAL, EXPONENTIAL]),
        Written(lambda x: np.where(x < 0, stats.norm.cdf(x) / 2, 0.25 + 0.75 * stats.expon.cdf(x))),
    ),
    (keys("maximum", of=NORMAL, count=10**9), Written(lambda x: np.exp(1e9 * stats.norm.logcdf(x)))),
    (keys("maximum", of=keys("poisson", mean=3), count=4), Written(lambda x: stats.poisson(3).cdf(x) ** 4)),
    (keys("transformed", of=NORMAL, expression="x^2"), stats.chi2(1)),
    (keys("transformed", of=NORMAL, expression="x^2", lower=1), cut(stats.chi2(1), 1, np.inf)),
    (keys("transformed", of=NORMAL, expression="min(x, 1)"), Written(lambda x: np.where(x < 1, stats.norm.cdf(x), 1))),
    (keys("transformed", of=keys("sphere"), expression="x3"), stats.uniform(-1, 2)),
    (keys("compound", frequency=keys("poisson", mean=30), severity=keys("bernoulli", p=0.1)), stats.poisson(3)),
]
COVARIANCE = [[4, 1, 0], [1, 2, -1], [0, -1, 3]]
# A vector is tested by one linear combination of its components, or by a function of them.
VECTORS = [
    (keys("multivariate_normal", mean=[1, 2, 3], covariance=COVARIANCE), [1, -1, 2], stats.norm(5, 20**0.5)),
    (keys("multivariate_normal", covariance=[[4, 2], [2, 1]]), [1, 1], stats.norm(0, 3)),
    (
        keys("conditional_normal", mean=[1, 2, 3], covariance=COVARIANCE, given={"x2": 4}),
        [1, 2],
        stats.norm(6, 15.5**0.5),
    ),
    (keys("multivariate_t", df=3, location=[1, 2, 3], scale=COVARIANCE), [1, -1, 2], stats.t(3, 5, 20**0.5)),
    (keys("multinomial", n=12, probabilities=[0.1, 0.2, 0.3, 0.4]), [0, 1, 0, 1], stats.binom(12, 0.6)),
    (keys("multinomial", n=10**7, probabilities=[0.1, 0, 0.7, 0.2]), [1, 0, 1, 0], stats.binom(10**7, 0.8)),
    (keys("dirichlet", alpha=[0.5, 2, 3]), [1, 0, 1], stats.beta(3.5, 2)),
    (keys("dirichlet", alpha=[0.09] * 12), [1] * 4 + [0] * 8, stats.beta(0.36, 0.72)),
    (
        keys("marshall_olkin", rates=[1, 2, 0], common=0.5, shocks=[{"rate": 3, "components": [2, 3]}]),
        lambda x: x[:, :2].min(axis=1),
        stats.expon(scale=1 / 6.5),
    ),
    (keys("box", low=[0, 1], high=[1, 2]), [1, 1], stats.triang(0.5, 1, 2)),
    (keys("ball", dimensions=3, radius=2, centre=1), [0, 1, 0], stats.beta(2, 2, -1, 4)),
    (keys("sphere", dimensions=3), [0.6, 0, 0.8], stats.uniform(-1, 2)),
    (keys("simplex", dimensions=4), [1, 1, 0, 0], stats.beta(2, 2)),
    (keys("simplex", dimensions=3, solid=True), [1, 1, 1], stats.beta(3, 1)),
    (
        keys("chain", conditionals=[keys("gamma", shape=3), keys("poisson", mean="4 * x1")]),
        [0, 1],
        stats.nbinom(3, 0.2),
    ),
    (
        keys("chain", conditionals=[NORMAL, keys("normal", mean="x1", std=2), {"quantile": "x2 - x1"}]),
        [1, 0, 1],
        stats.norm(0, 5**0.5),
    ),
    (keys("rejection", pdf="x1 * (x1 < x2)", lower=[0, 0], upper=1), [0, 1], stats.beta(3, 1)),
    (keys("rejection", pdf="exp(-sum(x^2) / 2)", dimensions=3, proposal="laplace"), [1, 1, 1], stats.norm(0, 3**0.5)),
    (
        keys("metropolis", pdf="exp(-x1^2 / 2 - (x2 - x1)^2 / 2)", dimensions=2, steps=150),
        [0, 1],
        stats.norm(0, 2**0.5),
    ),
    (
        keys("joint", copula={"kind": "gaussian", "correlation": 0.5}, margins=[NORMAL, NORMAL]),
        [1, 1],
        stats.norm(0, 3**0.5),
    ),
]

CASES = [
    *(
        (table | {"algorithm": algorithm} if algorithm else table, None, reference)
        for table, reference in ORDINARY
        for algorithm in ("", *getattr(DISTRIBUTIONS[table["kind"]], "algorithms", ())[1:])
    ),
    *((table, None, reference) for table, reference in EXTREME),
    *VECTORS,
]


@cache
def made(number):
    return DISTRIBUTIONS.parse(CASES[number][0])


def cases(wanted=lambda table, view: True):
    chosen = [k for k, (table, view, _) in enumerate(CASES) if wanted(table, view)]
    names = [f"{k}-{CASES[k][0]['kind']}-{CASES[k][0].get('algorithm', 'default')}" for k in chosen]
    return pytest.mark.parametrize("number", chosen, ids=names)


def has_law(table, view):
    sampled = table["kind"] in ("rejection", "metropolis", "countable_mixture", "compound")
    return view is None and "algorithm" not in table and not sampled and table.get("expression") not in ("x^2", "x3")


def test_every_kind_is_covered():
    assert {table["kind"].replace("skewnorm", "") for table, _, _ in CASES} >= set(DISTRIBUTIONS)


@cases()
def test_samples_fit(number):
    _, view, reference = CASES[number]
    x = made(number).draw(SIZE, seed=1)
    assert np.isfinite(x).all()
    x = np.sort(x if view is None else view(x) if callable(view) else x @ view)
    points = np.unique(x[::97])
    assert np.abs(np.searchsorted(x, points, side="right") / SIZE - reference.cdf(points)).max() < DISTANCE


@cases()
def test_samples_do_not_depend_on_the_tile_or_the_process(number):
    distribution = made(number)
    whole = distribution.draw(40, seed=3)
    assert whole.shape == (40, *filter(None, [distribution.components]))
    copy = pickle.loads(pickle.dumps(distribution))
    pieces = [copy.draw(size, seed=3, start=start) for start, size in ((0, 1), (1, 30), (31, 9))]
    assert np.array_equal(whole, np.concatenate(pieces))


@cases()
def test_it_takes_the_draws_that_it_declares(number):
    distribution = made(number)
    draws, twin = plain_draws(50, distribution.draws + 1), plain_draws(50, distribution.draws + 1)
    distribution.sample(draws)
    assert np.array_equal(draws.uniforms(1)[0], twin.uniforms(distribution.draws + 1)[-1])
    assert distribution.open_ended or np.array_equal(draws.spare().uniforms(1), twin.spare().uniforms(1))
    assert 0 < distribution.cost < math.inf


@cases(lambda table, view: any(table is other for other, *_ in ORDINARY + VECTORS))
def test_a_stored_job_gives_the_same_samples(number):
    stored = json.loads(json.dumps(to_json(made(number)), allow_nan=False))
    assert np.array_equal(DISTRIBUTIONS.parse(stored).draw(5), made(number).draw(5))


@cases(has_law)
def test_quantiles_invert_the_reference(number):
    distribution, reference = made(number), CASES[number][2]
    u = np.r_[1e-7, 1e-4, np.linspace(0.0013, 0.9987, 200), 1 - 1e-4, 1 - 1e-7]
    tolerance = 1e-10 if CASES[number][0].get("mean") != 1e13 else 1e-7  # there the reference is a normal
    for x in (distribution.quantile(u), distribution.isf(1 - u), distribution.from_normal(special.ndtri(u))):
        whole = distribution.has_atoms and (x % 1 == 0).all()
        nudge = 0 if distribution.has_atoms else 4 * np.abs(np.spacing(x))
        assert (reference.cdf(x + nudge) >= u - tolerance).all()
        assert (reference.cdf(x - (1 if whole else 4 * np.abs(np.spacing(x)) + 1e-300)) <= u + tolerance).all()
    assert distribution.cdf(x) == pytest.approx(reference.cdf(x), abs=tolerance)
    assert distribution.sf(x) == pytest.approx(1 - reference.cdf(x), abs=tolerance)


@cases(has_law)
def test_the_ends_are_in_order(number):
    distribution = made(number)
    low, high = distribution.support()
    far = distribution.from_normal([-30, -12, -8, -1, 0, 1, 8, 12, 30])
    assert (low <= far).all() and (far <= high).all() and (far[:-1] <= far[1:] + 1e-12 * np.abs(far[1:])).all()
    assert np.isfinite(far[2:-2]).all()
    ends = np.r_[distribution.quantile([0, 1]), distribution.isf([0, 1])]
    assert (low <= ends).all() and (ends <= high).all()
    assert distribution.cdf([-np.inf, np.inf]).tolist() == distribution.sf([np.inf, -np.inf]).tolist() == [0, 1]


@cases(has_law)
def test_moments_and_density_match_the_reference(number):
    distribution, reference = made(number), CASES[number][2]
    if isinstance(reference, Written) and not reference.moments:
        x, (mean, variance) = distribution.draw(SIZE, seed=2), distribution.moments()
        assert math.isnan(variance) or abs(x.mean() - mean) < 4.5 * math.sqrt(variance / SIZE)
        return
    std = np.nan_to_num(np.sqrt(reference.stats()[1]), posinf=0)
    for ours, theirs, scale in zip(distribution.moments(), reference.stats(), (std, 0), strict=True):
        # SciPy's truncated normal loses digits of its variance in a far tail.
        assert (
            ours == pytest.approx(theirs, rel=1e-5, abs=1e-10 * scale)
            if np.isfinite(theirs)
            else not math.isfinite(ours)
        )
    if density := getattr(reference, "pmf" if distribution.has_atoms else "pdf", None):
        x = distribution.quantile([0.01, 0.3, 0.9])
        assert distribution.log_density(x) == pytest.approx(np.log(density(x)), abs=1e-5)


@cases(
    lambda table, view: view is not None and table["kind"] not in ("chain", "rejection", "metropolis", "multivariate_t")
)
def test_the_moments_of_vectors(number):
    x, (mean, variance) = made(number).draw(SIZE, seed=2), made(number).moments()
    assert (np.abs(x.mean(axis=0) - mean) <= 4.5 * np.sqrt(variance / SIZE)).all()
    squares = np.square(x - mean)
    assert (np.abs(squares.mean(axis=0) - variance) <= 4.5 * squares.std(axis=0) / math.sqrt(SIZE)).all()


def digests():
    for number, (table, view, _) in enumerate(CASES):
        # SciPy's own densities use NumPy's exp and log, whose last bits do vary.
        if not table["kind"].startswith("scipy."):
            distribution = made(number)
            x = distribution.draw(300)
            if view is None and getattr(distribution, "invertible", False):
                x = np.r_[x, distribution.from_normal(np.linspace(-6, 6, 50))]
            yield f"{number}-{table['kind']}-{hashlib.sha256(x.tobytes()).hexdigest()[:12]}"


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 features")
def test_an_older_processor_gives_the_same_bits():
    older = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "", "NPY_DISABLE_CPU_FEATURES": "X86_V4 X86_V3"}
    script = f"import sys; sys.path += {sys.path!r}; import runpy; print(*runpy.run_path({__file__!r})['digests']())"
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | older, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) == set(digests())
