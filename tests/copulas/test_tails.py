"""Far in the tails, where importance sampling goes, against the textbook formulas in high precision."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from leapmc.copulas import Clayton, Frank, Gumbel, Joe, StudentT


class GivenNormals:
    def __init__(self, rows):
        self._rows, self.size = np.array(rows, dtype=float), len(rows[0])

    def normals(self, count):
        first, self._rows = self._rows[:count].copy(), self._rows[count:]
        return first


def gamma_quantile(shape, z):
    p = special.ndtr(-abs(z))
    start = special.gammainccinv(shape, p) if z > 0 else special.gammaincinv(shape, p)
    return mp.mpf(start) if start > 1e-200 else (mp.ncdf(z) * mp.gamma(shape + 1)) ** (1 / mp.mpf(shape))


def clayton(theta, shock, z):
    return (1 - mp.log(mp.ncdf(z)) / gamma_quantile(1 / theta, shock)) ** (-1 / mp.mpf(theta))


def gumbel(theta, first, second, z):
    a, angle, w = 1 / mp.mpf(theta), mp.pi * mp.ncdf(first), -mp.log(mp.ncdf(second))
    frailty = mp.sin(a * angle) / mp.sin(angle) ** (1 / a) * (mp.sin((1 - a) * angle) / w) ** ((1 - a) / a)
    return mp.exp(-((-mp.log(mp.ncdf(z)) / frailty) ** a))


def frank(theta, first, second, z):
    frailty = mp.floor(1 + mp.log(mp.ncdf(-second)) / mp.log1p(-mp.exp(-theta * mp.ncdf(first))))
    return -mp.log1p(mp.expm1(-theta) * mp.ncdf(z) ** (1 / frailty)) / theta


def joe(theta, shock, z):
    a, q = 1 / mp.mpf(theta), mp.ncdf(-shock)
    near = mp.floor((q * mp.gamma(1 - a)) ** (-1 / a))  # Hofert (2011): the frailty is this or the next
    frailty = near + (near == 0 or mp.rf(near + 1, -a) / mp.gamma(1 - a) > q)
    return 1 - (-mp.expm1(mp.log(mp.ncdf(z)) / frailty)) ** a


def student(df, shock, z):
    tail = mp.betainc(df / 2, 0.5, 0, 1 / (1 + z**2 / (2 * gamma_quantile(df / 2, -shock))), regularized=True) / 2
    return tail if z < 0 else 1 - tail


CASES = [
    *((Clayton(theta=theta), clayton, theta) for theta in (0.05, 2, 300)),
    *((Gumbel(theta=theta), gumbel, theta) for theta in (1.001, 2, 300)),
    *((Frank(theta=theta), frank, theta) for theta in (0.01, 5, 200)),
    *((Joe(theta=theta), joe, theta) for theta in (1.001, 1.5, 3)),
    *((StudentT(df=df), student, df) for df in (0.02, 1, 4, 50)),
]


@pytest.mark.parametrize(("copula", "formula", "parameter"), CASES)
def test_tail_probabilities_keep_their_digits(copula, formula, parameter):
    sampler = copula.bind(2)
    points = list(itertools.product([-10.5, -0.7, 2.9, 10.5], repeat=sampler.shocks + 1))
    rows = np.transpose(points)
    scores = sampler.scores(GivenNormals([*rows, rows[-1]]))[0]
    with mp.workdps(160):
        exact = [formula(parameter, *point) for point in points]
        errors = [mp.ncdf(z) / u if z < 0 else mp.ncdf(-z) / (1 - u) for z, u in zip(scores, exact, strict=True)]
    assert np.abs(np.array(errors, dtype=float) - 1).max() < 1e-8


def test_negative_clayton_keeps_its_digits():
    points = list(itertools.product([-10.5, 0.3, 10.5], repeat=2))
    scores = Clayton(theta=-0.25).bind(2).scores(GivenNormals(np.transpose(points)))[1]
    with mp.workdps(120):
        for (first, second), z in zip(points, scores, strict=True):
            v = (1 + mp.ncdf(first) ** 0.25 * (mp.cbrt(mp.ncdf(second)) - 1)) ** 4
            assert float(mp.ncdf(z) / v if z < 0 else mp.ncdf(-z) / (1 - v)) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    ("copula", "lower", "upper"),
    [
        (Clayton(theta=2), 2**-0.5, 0),
        (Clayton(theta=2, survival=True), 0, 2**-0.5),
        (Gumbel(theta=2), 0, 2 - 2**0.5),
        (Joe(theta=2), 0, 2 - 2**0.5),
        (Frank(theta=5), 0, 0),
        (StudentT(df=4, correlation=0.5), *[2 * special.stdtr(5, -((5 / 3) ** 0.5))] * 2),
    ],
)
def test_tail_dependence_at_one_in_a_billion(copula, lower, upper):
    """By importance sampling: the shocks are spread evenly over (-9, 9)."""
    sampler, rng, size = copula.bind(2), np.random.default_rng(5), 400_000
    shocks = rng.uniform(-9, 9, (sampler.shocks, size))
    weights = np.prod(18 * np.exp(-(shocks**2) / 2) / np.sqrt(2 * np.pi), axis=0)
    scores = sampler.scores(GivenNormals([*shocks, *rng.standard_normal((2, size))]))
    for sign, limit in ((-1, lower), (1, upper)):
        shares = weights * (sign * scores > -special.ndtri(1e-9)).all(axis=0) / 1e-9
        stderr = shares.std() / np.sqrt(size)
        assert stderr < 0.03
        assert abs(shares.mean() - limit) <= 4.5 * stderr + 1e-3
