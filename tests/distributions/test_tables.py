"""Quantile tables: their stated error, their far tails, and where they are built."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from leapmc.distributions import Beta, Density, Gamma, Normal, Poisson, StudentT
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.distributions.table import TOLERANCE, MonotoneTable

mp = mpmath.mp.clone()
mp.dps = 40
POINTS = np.random.default_rng(0).uniform(-8, 8, 20_001)


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, x):
        self.calls += x.size
        return self.function(x)


@pytest.mark.parametrize(
    ("function", "inverse", "x"),
    [
        (np.sinh, np.arcsinh, POINTS),
        (lambda x: -np.arcsinh(x), lambda y: -np.sinh(y), np.sinh(4 * POINTS)),
        (lambda x: np.exp(40 * x), lambda y: np.log(y) / 40, POINTS),
        (lambda x: x + 3 * np.maximum(x - 0.3, 0), lambda y: np.minimum(y, 0.3 + (y - 0.3) / 4), POINTS),
        (lambda x: x + (x > -1.7), lambda y: y - (y > -1.2), POINTS),
    ],
    ids=["smooth", "wide and falling", "steep", "kink", "jump"],
)
def test_a_table_keeps_its_tolerance_without_the_function(function, inverse, x):
    counted = Counted(function)
    table = MonotoneTable(counted, np.abs(x).max())
    built = counted.calls
    assert (np.abs(inverse(table(x)) - x) <= TOLERANCE * (1 + np.abs(x))).all()
    assert counted.calls == built


def test_beyond_its_reach_a_table_calls_the_function():
    x = np.array([-np.inf, -50, 0, 0.5, 9, np.inf, np.nan])
    np.testing.assert_allclose(MonotoneTable(np.sinh, 4)(x), np.sinh(x), rtol=1e-11)


def test_a_lookup_has_the_same_bits_wherever_it_lies_in_the_array():
    table = MonotoneTable(np.sinh, 8)
    assert np.array_equal(table(POINTS[:600]), [table(x) for x in POINTS[:600]])


def test_a_noisy_function_ends_the_refinement():
    counted = Counted(lambda x: x + 1e-6 * np.sin(1e17 * x * x))
    table = MonotoneTable(counted, 8)
    assert counted.calls < 250_000  # 2^13 splits, of two pieces at 13 places
    np.testing.assert_allclose(table(POINTS), counted(POINTS), atol=1e-9)


def _t_tail(df):
    return lambda x: mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2


TAILS = [
    (
        Gamma(shape=2.5),
        lambda x: mp.gammainc(2.5, 0, x, regularized=True),
        lambda x: mp.gammainc(2.5, x, regularized=True),
    ),
    (Gamma(shape=1e-6), None, lambda x: mp.gammainc(1e-6, x, regularized=True)),
    (
        Beta(a=2, b=400),
        lambda x: mp.betainc(2, 400, 0, x, regularized=True),
        lambda x: mp.betainc(400, 2, 0, 1 - x, regularized=True),
    ),
    (StudentT(df=4), _t_tail(4), _t_tail(4)),
    (StudentT(df=0.9), _t_tail(0.9), _t_tail(0.9)),
    (Normal(lower=12), None, lambda x: mp.ncdf(-x) / mp.ncdf(-12)),
    (Normal(lower=50), None, lambda x: mp.ncdf(-x) / mp.ncdf(-50)),
    (Density(pdf="exp(-x^2 / 2)"), mp.ncdf, lambda x: mp.ncdf(-x)),
    (DISTRIBUTIONS.parse({"kind": "scipy.fisk", "c": 3}), lambda x: x**3 / (1 + x**3), lambda x: 1 / (1 + x**3)),
]


@pytest.mark.parametrize(("distribution", "below", "above"), TAILS, ids=[row[0].kind for row in TAILS])
def test_both_tails_are_relatively_accurate(distribution, below, above):
    p = np.array([1e-4, 1e-8, 1e-12, 1e-16, 1e-30, 1e-80])
    z = special.ndtri(p)
    for tail, found in (
        (below, (distribution.quantile(p), distribution.from_normal(z))),
        (above, (distribution.isf(p), distribution.from_normal(-z))),
    ):
        for x in found if tail else ():
            assert [float(tail(mp.mpf(value))) for value in x] == pytest.approx(p, rel=2e-9, abs=0)


def test_a_huge_gamma_shape_is_right_where_scipy_is_not():
    shape, z = 10**7, np.array([-7.0, -5.0, 5.0])
    for x, p in zip(Gamma(shape=shape).from_normal(z), special.ndtr(z), strict=True):
        x = mp.mpf(x)
        below = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape + 1)) * mp.hyp1f1(1, shape + 1, x, maxterms=10**6)
        assert float(below) == pytest.approx(p, rel=1e-9, abs=0)


def test_a_pickle_carries_the_table(monkeypatch):
    stored = pickle.dumps(Gamma(shape=2.5))
    monkeypatch.setattr(MonotoneTable, "__init__", None)
    assert pickle.loads(stored).draw(3).shape == (3,)


def _score(t):
    return np.copysign(special.ndtri(special.stdtr(4, -np.abs(t))), t)


@pytest.mark.parametrize(
    ("margin", "reference"), [(Gamma(shape=2.5), stats.gamma(2.5)), (Poisson(mean=9), stats.poisson(9))]
)
def test_a_margin_is_tabulated_against_another_variate(margin, reference):
    t = np.sinh(POINTS[:2000] / 2)
    quick = pickle.loads(pickle.dumps(margin.tabulated(_score, 1e4)))
    np.testing.assert_allclose(quick(t), reference.ppf(special.stdtr(4, t)), rtol=1e-9)


@pytest.mark.slow
def test_every_scipy_family():
    from scipy.stats._distr_params import distcont, distdiscrete

    u = np.r_[1e-6, np.linspace(0.011, 0.987, 9), 1 - 1e-6]
    for name, values in distcont + distdiscrete:
        if name not in ("levy_stable", "studentized_range", "kstwo", "poisson_binom"):
            family = getattr(stats, name)
            keys = dict(zip((family.shapes or "").replace(",", " ").split(), values, strict=True))
            x = DISTRIBUTIONS.parse({"kind": f"scipy.{name}", **keys}).quantile(u)
            if hasattr(family, "pdf"):
                # SciPy's density of kstwobign is itself off by 1e-9.
                assert family.cdf(x, *values) == pytest.approx(u, abs=1e-9 if name == "kstwobign" else 1e-10), name
            else:
                assert x.tolist() == family.ppf(u, *values).tolist(), name
