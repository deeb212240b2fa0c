"""What every copula must do, at ordinary and at extreme parameters. Formulas are from Nelsen (2006), table 4.1."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

from leapmc.copulas.catalogue import COPULAS
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.inputs.spec import to_json
from support import plain_draws

SIZE = 100_000
THETAS = {
    "clayton": [-1, -0.999, -0.4, -1e-9, 0, 1e-9, 0.01, 2, 200, 1e6],
    "gumbel": [1, 1 + 1e-9, 1.05, 2, 25, 1e6],
    "frank": [-2000, -5, 0, 1e-9, 0.05, 5, 60, 2000],
    "joe": [1, 1 + 1e-9, 1.1, 2, 30, 1e6],
}
TABLES = [
    *({"kind": kind} for kind in ("independent", "comonotone", "countermonotone", "gaussian")),
    *({"kind": "gaussian", "correlation": rho} for rho in (-1, -0.4, 0.5, 0.999, 1)),
    *({"kind": "t", "df": df, "correlation": 0.5} for df in (0.01, 0.5, 1, 4, 300, 1e9)),
    *({"kind": "t", "df": 3, "correlation": rho} for rho in (-0.9, 0, 1)),
    *({"kind": kind, "theta": theta} for kind, thetas in THETAS.items() for theta in thetas),
    *({"kind": kind, "theta": 3, "survival": True} for kind in THETAS),
    {"kind": "t", "df": 4, "correlation": 0.3, "survival": True},
]


@pytest.fixture(params=TABLES, ids=lambda table: "-".join(map(str, table.values())), scope="module")
def copula(request):
    return COPULAS.parse(request.param)


@pytest.fixture(scope="module")
def sampler(copula):
    return copula.bind(2 if (getattr(copula, "theta", 0) or 0) < 0 or rho_of(copula) < 0 else 3)


@pytest.fixture(scope="module")
def u(copula, sampler):
    return copula.draw(SIZE, sampler.dimensions, seed=1)


def rho_of(copula):
    fixed = {"comonotone": 1, "countermonotone": -1}.get(copula.kind, 0)
    return copula.correlation.number if getattr(copula, "correlation", None) else fixed


def archimedean_cdf(kind, theta, u, v):
    with mp.workdps(1000 if kind == "frank" else 40):
        theta, u, v = map(mp.mpf, (theta, u, v))
        if theta == 0:
            return float(u * v)
        if kind == "clayton":
            return float(max(u**-theta + v**-theta - 1, 0) ** (-1 / theta))
        if kind == "gumbel":
            return float(mp.exp(-(((-mp.log(u)) ** theta + (-mp.log(v)) ** theta) ** (1 / theta))))
        if kind == "frank":
            return float(-mp.log1p(mp.expm1(-theta * u) * mp.expm1(-theta * v) / mp.expm1(-theta)) / theta)
        a, b = (1 - u) ** theta, (1 - v) ** theta
        return float(1 - (a + b - a * b) ** (1 / theta))


def elliptical_diagonal(rho, df, u):
    """C(u, u), by Plackett's identity: the derivative in the correlation is integrated down from 1."""
    if u > 0.5:
        return 2 * u - 1 + elliptical_diagonal(rho, df, 1 - u)
    if df < 0.1 and u < 0.5:  # the quantile overflows, and the CDF is a pure power there
        log_ratio = -2 * (math.log(u * df) + special.betaln(df / 2, 0.5)) / df
    else:
        log_ratio = 2 * math.log(abs(special.stdtrit(df, u)) + 1e-300) - math.log(df)

    def slope(angle):
        return math.exp(-df / 2 * np.logaddexp(0, log_ratio - math.log((1 + math.sin(angle)) / 2 + 1e-300)))

    return u - integrate.quad(slope, math.asin(rho), math.pi / 2)[0] / (2 * math.pi)


def diagonal(copula, u):
    if copula.survival:
        return 2 * u - 1 + diagonal(copula.replace(survival=False), 1 - u)
    if copula.kind in THETAS:
        return archimedean_cdf(copula.kind, copula.theta, u, u)
    return elliptical_diagonal(rho_of(copula), getattr(copula, "df", 1e12), u)


def archimedean_tau(kind, theta):
    """1 + 4 times the integral of phi / phi', with phi the inverse of psi (Genest and MacKay, 1986)."""
    if theta == 0 or kind in ("clayton", "gumbel"):
        return (theta - 1) / theta if kind == "gumbel" else theta / (theta + 2)
    if theta < 0:
        return -archimedean_tau(kind, -theta)

    def ratio(t):
        if kind == "frank":
            return mp.log1p(-mp.exp(-theta * t) * mp.expm1(theta * (t - 1)) / mp.expm1(-theta)) * mp.expm1(theta * t)
        power = (1 - t) ** theta
        return mp.log1p(-power) * (1 - power) * (1 - t) / power if 0 < power < 1 else 0

    with mp.workdps(30):
        return float(1 + 4 * mp.quad(ratio, [1e-18, 1e-4, 1e-2, 0.9, 0.999, 1 - 1e-16]) / theta)


def assert_frequency(event, probability):
    """As far out as 4.5 standard errors of a normal; at these sizes that error is at most 0.0023."""
    low, high = stats.binom.interval(1 - 7e-6, len(event), min(max(probability, 1e-12), 1 - 1e-12))
    assert low <= event.sum() <= high


def test_every_kind_is_covered():
    assert {table["kind"] for table in TABLES} == set(COPULAS)


def test_margins_are_uniform(u):
    assert ((u > 0) & (u < 1)).all()
    for column in (u[:, 0], u[:, -1]):
        assert stats.kstest(np.sort(column), "uniform", method="asymp").pvalue > 1e-5
        assert_frequency(column < 1e-3, 1e-3)
        assert_frequency(column > 1 - 1e-3, 1e-3)


def test_joint_probabilities_in_the_body_and_both_tails(copula, u):
    for level in (0.002, 0.02, 0.3, 0.5):
        assert_frequency(np.maximum(u[:, -2], u[:, -1]) < level, diagonal(copula, level))
        assert_frequency(np.minimum(u[:, 0], u[:, 1]) > 1 - level, 2 * level - 1 + diagonal(copula, 1 - level))
    if copula.kind in THETAS and not copula.survival:
        assert_frequency((u[:, 0] < 0.2) & (u[:, 1] < 0.9), archimedean_cdf(copula.kind, copula.theta, 0.2, 0.9))


def test_kendalls_tau(copula, u):
    if copula.kind in THETAS:
        tau = archimedean_tau(copula.kind, copula.theta)
        assert copula.tau_of(copula.theta) == pytest.approx(tau, abs=1e-9)
        assert copula.replace(theta=None, tau=tau).parameter == pytest.approx(copula.theta, rel=1e-6, abs=1e-8)
    else:
        tau = 2 / math.pi * math.asin(rho_of(copula))
    assert_frequency((u[::2, 0] < u[1::2, 0]) == (u[::2, -1] < u[1::2, -1]), (1 + tau) / 2)


def test_samples_do_not_depend_on_the_chunking(copula, u):
    sampler = pickle.loads(pickle.dumps(COPULAS.parse(to_json(copula)).bind(u.shape[1])))
    assert not sampler.open_ended
    for samples in (range(1), range(3, 40), range(SIZE - 7, SIZE)):
        assert (u[samples] == sampler.uniforms(plain_draws(samples, sampler.draws, seed=1)).T).all()


GAMMA, POISSON = map(DISTRIBUTIONS.parse, [{"kind": "gamma", "shape": 2.5, "scale": 1}, {"kind": "poisson", "mean": 3}])


def test_margins_are_applied_at_the_scores(sampler):
    values = sampler.apply([GAMMA, POISSON, GAMMA][: sampler.dimensions], plain_draws(500, sampler.draws))
    u = special.ndtr(sampler.scores(plain_draws(500, sampler.draws)))
    np.testing.assert_allclose(values[::2], special.gammaincinv(2.5, u[::2]), rtol=1e-8)
    assert (values[1] == stats.poisson.ppf(u[1], 3)).all()


def test_the_aligned_form_has_the_same_law_and_follows_its_own_draws(copula, sampler):
    aligned = sampler.aligned()
    u = aligned.uniforms(plain_draws(20_000, aligned.draws))
    assert_frequency(u[-1] < 0.3, 0.3)
    assert_frequency(np.maximum(u[0], u[-1]) < 0.3, diagonal(copula, 0.3))
    own = plain_draws(20_000, aligned.draws).uniforms(aligned.draws)[aligned.shocks :]
    assert own.shape == u.shape
    # Under very strong dependence the frailty decides nearly everything.
    assert (12 * ((u - 0.5) * (own - 0.5)).mean(axis=1) > -4.5 / math.sqrt(20_000)).all()


def test_scores_stay_finite_for_shifted_draws(sampler):
    draws = plain_draws(4000, sampler.draws)
    normals = draws.normals
    draws.normals = lambda count: np.clip(8 * normals(count), -37, 37)
    assert (np.abs(sampler.scores(draws)) < 100).all()
