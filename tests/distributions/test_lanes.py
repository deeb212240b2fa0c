"""Samplers whose parameters differ by lane."""

import numpy as np
from scipy import special, stats

from leapmc.distributions import lanes
from support import plain_draws

SIZE = 50_000


def spread(low, high):
    return np.exp(np.random.default_rng(1).uniform(np.log(low), np.log(high), SIZE))


def assert_uniform(u):
    assert stats.kstest(u, "uniform").pvalue > 1e-6


def assert_fits(x, cdf):
    """A count's CDF, with its jumps filled in at random, is uniform."""
    below = cdf(x - 1)
    assert_uniform(below + np.random.default_rng(2).random(x.size) * (cdf(x) - below))


def test_poisson_is_the_exact_quantile():
    mean, tail = spread(1e-6, 1e5), np.maximum(np.random.default_rng(3).random(SIZE) ** 4 / 2, 2.0**-44)
    k = lanes.poisson_quantile(mean, tail)
    assert (stats.poisson.cdf(k, mean) >= tail).all() and (stats.poisson.cdf(k - 1, mean) < tail).all()
    k, tail = lanes.poisson_quantile(mean, 1 - tail), 1 - (1 - tail)
    assert (stats.poisson.sf(k, mean) <= tail).all() and (stats.poisson.sf(k - 1, mean) > tail).all()


def test_gamma():
    shape = spread(0.05, 1e5)
    assert_uniform(special.gammainc(shape, lanes.gamma(shape, plain_draws(SIZE, lanes.GAMMA_DRAWS))))


def test_the_log_of_a_gamma_does_not_underflow():
    assert_uniform(np.exp(1e-9 * lanes.log_gamma(1e-9, plain_draws(SIZE, lanes.GAMMA_DRAWS))))


def test_binomial():
    n, p = np.floor(spread(1, 1e6)), np.random.default_rng(4).random(SIZE)
    assert_fits(lanes.binomial(n, p, plain_draws(SIZE, 2)), stats.binom(n, p).cdf)


def test_binomial_where_rejection_is_tightest():
    x = lanes.binomial(70, 0.3, plain_draws(10 * SIZE, 2))
    expected = np.diff(np.r_[0, stats.binom(70, 0.3).cdf(np.arange(9, 34)), 1]) * x.size
    assert stats.chisquare(np.bincount(np.clip(x, 9, 34).astype(int) - 9), expected).pvalue > 1e-6


def test_edges_are_exact_and_faults_are_nan():
    draws, given = plain_draws(3, 20), np.array([0.0, -1.0, np.nan])
    for x in (lanes.gamma(given, draws), lanes.poisson(given, draws), lanes.binomial(given, 0.5, draws)):
        np.testing.assert_array_equal(x, [0, np.nan, np.nan])
