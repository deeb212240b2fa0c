"""Distributions made of others, of data and of users' functions."""

import math

import numpy as np
import pytest
from scipy import special, stats

from leapmc.distributions import (
    Cdf,
    Chain,
    Compound,
    Density,
    Discrete,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    MarshallOlkin,
    MultivariateNormal,
    Normal,
    Poisson,
    Transformed,
    Uniform,
)
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.errors import InputError
from support import plain_draws

COVARIANCE = [[4, 1, 0], [1, 2, -1], [0, -1, 3]]


def test_the_first_draw_is_the_sample():
    u = plain_draws(100, 1, seed=4).uniforms(1)[0]
    assert np.array_equal(Uniform().draw(100, seed=4), u)
    np.testing.assert_allclose(Normal().draw(100, seed=4), special.ndtri(u), rtol=1e-14)


def test_the_generalised_inverse_takes_the_left_end_of_a_flat():
    written = Cdf(cdf="0.25 * (x >= -1) + 0.25 * min(max(x, 0), 1) + 0.5 * (x >= 3)")
    with np.errstate(all="ignore"):
        assert written.exact_law.quantile(np.array([0.1, 0.25, 0.375, 0.5, 0.51])) == pytest.approx([-1, -1, 0.5, 1, 3])
    assert Discrete(values=range(10), probabilities=[0.1] * 10).quantile([0.1, 0.3, 0.8, 0.80001]).tolist() == [
        0,
        2,
        7,
        8,
    ]


def test_numpy_functions_serve_as_formulas():
    u, truth = [0.01, 0.5, 0.999], stats.expon.ppf([0.01, 0.5, 0.999])
    assert Density(pdf=lambda x: np.exp(-x), lower=0).quantile(u) == pytest.approx(truth, rel=1e-9)
    assert Cdf(cdf=lambda x: -np.expm1(-x), lower=0).quantile(u) == pytest.approx(truth, rel=1e-9)
    assert Transformed(of=Uniform(), expression=lambda x: -np.log(x)).quantile(u) == pytest.approx(truth, rel=1e-9)


def test_a_density_that_falls_away_within_rounding_of_its_bound():
    assert Gamma(shape=2, lower=1e12).moments()[0] - 1e12 == pytest.approx(1, abs=0.01)
    assert Gamma(shape=2, lower=1e30).draw(3) == pytest.approx(1e30)


@pytest.mark.parametrize(("mean", "shape"), [(0.05, 1.0), (3, 0.3), (200, 2.0)])
def test_the_table_of_a_random_sum_keeps_its_error(mean, shape):
    compound = Compound(frequency=Poisson(mean=mean), severity=Gamma(shape=shape))
    z, n = np.linspace(-5, 5.5, 400), np.arange(1, 500)
    x, tail = compound.from_normal(z), special.ndtr(-z)
    truth = special.gammaincc(n * shape, x[:, None]) @ stats.poisson.pmf(n, mean)
    assert ((x == 0) == (special.ndtr(z) <= math.exp(-mean))).all()
    assert (np.abs(truth - tail) <= 1e-4 * np.sqrt(tail * (1 - tail)) + 1e-9)[x > 0].all()


def test_a_heavy_tailed_random_sum():
    """The quantile is from Shevchenko (2010), arXiv 1008.1108."""
    compound = Compound(frequency=Poisson(mean=100), severity=Lognormal(sigma=2))
    assert compound.quantile(0.999) == pytest.approx(5853.1, abs=0.2)
    assert compound.moments() == pytest.approx((100 * math.exp(2), 100 * math.exp(8)))


def test_a_distribution_with_no_quantile_still_follows_a_score():
    square, draws = Transformed(of=Normal(), expression="x^2"), plain_draws(20_000, 1)
    assert not square.invertible
    with pytest.raises(InputError, match="no known CDF"):
        square.quantile(0.5)
    z = draws.normals(1)[0]
    x = square.driven(z, draws)
    assert stats.kstest(x, stats.chi2(1).cdf).pvalue > 1e-6
    assert stats.spearmanr(z, x).statistic > 0.95


@pytest.mark.parametrize(("alpha", "beta"), [(1.5, 0.5), (1, -0.7), (0.6, 1), (2, 0)])
def test_the_stable_law(alpha, beta):
    keys = {"alpha": alpha, "beta": beta, "loc": 1, "scale": 3}
    x = DISTRIBUTIONS.parse({"kind": "scipy.levy_stable", **keys}).draw(100_000)
    # The characteristic function of form S1.
    t = 0.2
    turn = -2 / math.pi * math.log(t) if alpha == 1 else math.tan(math.pi * alpha / 2)
    assert abs(np.exp(1j * t * x).mean() - np.exp(1j * t - (3 * t) ** alpha * (1 - 1j * beta * turn))) < 0.015


def test_data_come_from_a_file(tmp_path):
    (tmp_path / "one.csv").write_text("loss\n3\n1\n2\n")
    (tmp_path / "two.csv").write_text("year,loss\n2001,3\n2002,1\n2003,2\n")
    assert Empirical(data=str(tmp_path / "one.csv")).data == Empirical(data=np.array([3, 1, 2])).data == [3, 1, 2]
    assert Empirical(data=str(tmp_path / "two.csv"), column="loss").data == [3, 1, 2]
    with pytest.raises(InputError, match="column"):
        Empirical(data=str(tmp_path / "two.csv"))


def test_a_singular_covariance_keeps_its_relation():
    x = MultivariateNormal(mean=[3, 2, 4], covariance=[[9, 0, 0], [0, 4, 2], [0, 2, 1]]).draw(1000)
    np.testing.assert_allclose(x[:, 1] - 2, 2 * (x[:, 2] - 4), atol=1e-12)


def test_lifetimes_end_together_as_often_as_the_common_shock_comes_first():
    x = MarshallOlkin(rates=[1, 2], common=1).draw(40_000)
    assert np.mean(x[:, 0] == x[:, 1]) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "density"),
    [
        (
            {"kind": "multivariate_normal", "mean": [1, 2, 3], "covariance": COVARIANCE},
            stats.multivariate_normal([1, 2, 3], COVARIANCE).pdf,
        ),
        ({"kind": "multivariate_t", "df": 3, "scale": COVARIANCE}, stats.multivariate_t(shape=COVARIANCE, df=3).pdf),
        ({"kind": "dirichlet", "alpha": [1, 2, 0.5]}, lambda x: stats.dirichlet([1, 2, 0.5]).pdf(x.T)),
        ({"kind": "multinomial", "n": 9, "probabilities": [0.25, 0, 0.75]}, stats.multinomial(9, [0.25, 0, 0.75]).pmf),
        ({"kind": "ball", "radius": 2}, lambda x: 3 / (32 * math.pi)),
        ({"kind": "box", "high": [2, 4]}, lambda x: 1 / 8),
        ({"kind": "simplex", "dimensions": 3, "solid": True}, lambda x: 6),
    ],
)
def test_the_densities_of_vectors(keys, density):
    distribution = DISTRIBUTIONS.parse(keys)
    x = distribution.draw(5)
    np.testing.assert_allclose(np.exp(distribution.log_density(x.T)), density(x), rtol=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "normal", "mean": 2, "std": 3},
        {"kind": "lognormal", "mu": 1, "sigma": 2},
        {"kind": "uniform", "low": 2, "high": 5},
        {"kind": "exponential", "rate": 3},
        {"kind": "weibull", "shape": 2, "scale": 3},
        {"kind": "pareto", "alpha": 2, "minimum": 3},
        {"kind": "gamma", "shape": 2, "scale": 3},
        {"kind": "beta", "a": 2, "b": 3},
        {"kind": "student_t", "df": 2, "location": 1, "scale": 3},
        {"kind": "poisson", "mean": 30},
        {"kind": "binomial", "n": 90, "p": 0.4},
        {"kind": "bernoulli", "p": 0.4},
    ],
    ids=lambda keys: keys["kind"],
)
def test_a_conditional_family_means_what_its_kind_means(keys):
    varying = {key: value if key == "kind" else f"{value} * (x1 >= 0)" for key, value in keys.items()}
    x = Chain(conditionals=[Exponential(), varying]).draw(5000)[:, 1]
    assert stats.ks_2samp(x, DISTRIBUTIONS.parse(keys).draw(5000, seed=1)).pvalue > 1e-6


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"kind": "lognormal", "sigma": 3}, 2),
        ({"kind": "pareto", "alpha": 1.5}, 1),
        ({"kind": "cauchy"}, 0),
        ({"kind": "cauchy", "lower": 0}, 0),
        ({"kind": "cauchy", "lower": 0, "upper": 1e9}, 2),
        ({"kind": "student_t", "df": 0.01}, 0),
        ({"kind": "student_t", "df": 2, "lower": 1}, 1),
        ({"kind": "density", "pdf": "1 / (1 + x^2)"}, 0),
        ({"kind": "geometric", "p": 1e-9, "lower": 5}, 2),
        ({"kind": "scipy.levy_stable", "alpha": 1.5, "beta": 0}, 1),
        ({"kind": "compound", "frequency": {"kind": "poisson", "mean": 2}, "severity": "cauchy"}, 0),
        ({"kind": "multivariate_t", "df": 1, "scale": [[1]]}, 0),
        ({"kind": "sphere"}, 2),
    ],
)
def test_infinite_moments_are_known(keys, count):
    assert DISTRIBUTIONS.parse(keys).finite_moments == count


def test_a_sum_of_capped_claims_has_a_table_that_agrees_with_its_samples():
    capped = {"kind": "transformed", "of": {"kind": "lognormal", "sigma": 1.5}, "expression": "min(x, 10)"}
    compound = Compound(frequency=Poisson(mean=3), severity=capped)
    levels, sums = np.array([0.5, 0.9, 0.999]), np.sort(compound.draw(400_000))
    noise, quantiles = 4.5 * np.sqrt(levels * (1 - levels) / sums.size), compound.quantile(levels)
    assert (np.quantile(sums, levels - noise) <= quantiles).all()
    assert (quantiles <= np.quantile(sums, levels + noise)).all()


def test_the_kind_of_a_link_may_be_spelt_in_any_case():
    plain, other = (
        Chain(conditionals=["normal", {"kind": kind, "df": 4, "location": "x1"}]) for kind in ("student_t", "Student-T")
    )
    assert np.array_equal(plain.draw(5), other.draw(5))
