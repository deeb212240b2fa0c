"""What every process must do. The expected laws come from SciPy or from the textbook formula beside each case."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from scipy import integrate, special, stats

from leapmc.errors import RunError
from leapmc.inputs.spec import to_json
from leapmc.processes.catalogue import PROCESSES
from support import plain_draws

SIZE = 60_000
UNEVEN = {"times": [0.1, 0.5, 0.6, 1.5]}
EVEN = {"horizon": 1.5, "steps": 6}
RAGGED = {"times": (1.5 * (np.arange(1, 71) / 70) ** 1.1).tolist()}  # too many lengths of step for tables


@dataclass
class Case:
    """The law of `view(X)`, by its CDF or else its characteristic function, and its covariance for s <= t."""

    keys: dict
    covariance: Callable | None
    cdf: Callable | None = None
    characteristic: Callable | None = None
    view: Callable = np.asarray


def gaussian(keys, mean, covariance, view=np.asarray):
    return Case(keys, covariance, lambda x, t: stats.norm.cdf(x, mean(t), covariance(t, t) ** 0.5), view=view)


def fbm(hurst, keys):
    def covariance(s, t):
        return 4 * (s ** (2 * hurst) + t ** (2 * hurst) - (t - s) ** (2 * hurst)) / 2

    own = {"kind": "fbm", "hurst": hurst, "volatility": 2, "start": 1, "drift": -1}
    return gaussian(own | keys, lambda t: 1 - t, covariance)


def ou(kappa):
    return gaussian(
        {"kind": "ou", "start": 1, "kappa": kappa, "theta": 0.5, "volatility": 0.3} | UNEVEN,
        lambda t: 0.5 + 0.5 * math.exp(-kappa * t),
        lambda s, t: 0.09 * s * special.exprel(-2 * kappa * s) * math.exp(-kappa * (t - s)),
    )


def cir(start, kappa, theta, volatility):
    def law(t):
        scale = volatility**2 * t * special.exprel(-kappa * t) / 4
        return stats.ncx2(4 * kappa * theta / volatility**2, start * math.exp(-kappa * t) / scale, scale=scale)

    keys = {"kind": "cir", "start": start, "kappa": kappa, "theta": theta, "volatility": volatility}
    return Case(keys | UNEVEN, lambda s, t: law(s).var() * math.exp(-kappa * (t - s)), lambda x, t: law(t).cdf(x))


def bessel(start, dimension):
    return Case(
        {"kind": "squared_bessel", "start": start, "dimension": dimension} | UNEVEN,
        lambda s, t: 4 * start * s + 2 * dimension * s * s,
        lambda x, t: stats.ncx2.cdf(x / t, dimension, start / t),
    )


def absorbed_cdf(x, t, start, dimension):
    """By duality, the start and the level change places."""
    return stats.ncx2.sf(start / t, 2 - dimension, x / t)


def absorbed(dimension):
    keys = {"kind": "squared_bessel", "start": 1, "dimension": dimension, "boundary": "absorb"}
    return Case(keys | {"times": [0.05, 0.2, 0.25, 0.6]}, None, lambda x, t: absorbed_cdf(x, t, 1, dimension))


def cev(beta):
    """Schroder (1989), Computing the constant elasticity of variance option pricing formula."""
    power, volatility, drift = 2 * (1 - beta), 0.6 * 50 ** (1 - beta), 0.3

    def cdf(x, t):
        clock = (volatility * power / 2) ** 2 * t * special.exprel(-power * drift * t)
        level, dimension = (x * math.exp(-drift * t)) ** power, 2 - 2 / power
        if beta < 1:
            return absorbed_cdf(level, clock, 50**power, dimension)
        return stats.ncx2.sf(level / clock, dimension, 50**power / clock)

    return Case(
        {"kind": "cev", "start": 50, "drift": drift, "volatility": volatility, "beta": beta} | UNEVEN, None, cdf
    )


def heston(v0, kappa, theta, xi, rho):
    """The characteristic function in the form of Albrecher et al. (2007), The little Heston trap."""

    def characteristic(u, t):
        b = kappa - rho * xi * 1j * u
        d = np.sqrt(b * b + xi * xi * (1j * u + u * u))
        g, decay = (b - d) / (b + d), np.exp(-d * t)
        mean_part = kappa * theta * ((b - d) * t - 2 * np.log((1 - g * decay) / (1 - g)))
        return np.exp(0.1j * u * t + (mean_part + v0 * (b - d) * (1 - decay) / (1 - g * decay)) / xi**2)

    keys = {"kind": "heston", "drift": 0.1, "v0": v0, "kappa": kappa, "theta": theta, "xi": xi, "rho": rho}
    return Case(keys | UNEVEN | {"substeps": [4, 12, 3, 27]}, None, characteristic=characteristic, view=np.log)


def levy(keys, exponent, variance, view=np.asarray):
    return Case(keys, lambda s, t: variance * s, characteristic=lambda u, t: np.exp(t * exponent(u)), view=view)


def variance_gamma(keys, shift=0.0, view=np.asarray):
    own = {"kind": "variance_gamma", "volatility": 0.3, "theta": -0.4, "nu": 0.5}
    return levy(own | keys, lambda u: 1j * u * shift - np.log(1 + 0.2j * u + 0.0225 * u * u) / 0.5, 0.17, view)


def poisson(keys, expected=lambda t: 3 * t):
    own = {"kind": "poisson", "rate": 3} | keys
    return Case(own, lambda s, t: expected(s), lambda x, t: stats.poisson.cdf(x, expected(t)))


def gamma(shape, grid):
    keys = {"kind": "gamma", "shape": shape, "rate": 2} | grid
    return Case(keys, lambda s, t: shape * s / 4, lambda x, t: stats.gamma.cdf(2 * x, shape * t))


def stationary(keys):
    own = {"kind": "gaussian", "mean": "sin(t)", "covariance": "2 * exp(-(s - t)^2)"}
    return gaussian(own | keys, math.sin, lambda s, t: 2 * math.exp(-((s - t) ** 2)))


def time_varying_variance(t):
    return integrate.quad(lambda r: (1 + r if r < 0.3 else 0.5) ** 2, 0, t, points=[min(t, 0.3)])[0]


MERTON_SHIFT = 0.1 - 0.02 - 2 * math.expm1(-0.2 + 0.045)
CASES = {
    "brownian": gaussian(
        {"kind": "brownian", "start": 1, "drift": -2, "volatility": 3} | UNEVEN, lambda t: 1 - 2 * t, lambda s, t: 9 * s
    ),
    "brownian, varying in time": gaussian(
        {"kind": "brownian", "drift": "cos(t)", "volatility": "where(t < 0.3, 1 + t, 0.5)"} | UNEVEN,
        math.sin,
        lambda s, t: time_varying_variance(s),
    ),
    "gbm": gaussian(
        {"kind": "gbm", "start": 100, "drift": 0.1, "volatility": 0.4} | UNEVEN,
        lambda t: math.log(100) + 0.02 * t,
        lambda s, t: 0.16 * s,
        np.log,
    ),
    "bridge": gaussian(
        {"kind": "brownian_bridge", "start": 1, "end": 7, "volatility": 2, "through": [[2, 5]]}
        | {"times": [0.1, 0.5, 0.6, 1.5, 1.9, 3]},
        lambda t: 1 + 2 * t,
        lambda s, t: 4 * s * (1 - t / 2),
    ),
    "gaussian": stationary(UNEVEN),
    "gaussian, smooth and singular": stationary({"horizon": 1.5, "steps": 60}),
    "gaussian, circulant": stationary(EVEN | {"algorithm": "circulant"}),
    "fbm, rough": fbm(0.1, UNEVEN),
    "fbm, smooth": fbm(0.99, EVEN),
    "fbm, rough and circulant": fbm(0.02, {"horizon": 1.5, "steps": 17, "algorithm": "circulant"}),
    "fbm, smooth and circulant": fbm(0.9, {"horizon": 1.5, "steps": 40, "algorithm": "circulant"}),
    "ou": ou(2),
    "ou, kappa 0": ou(0),
    "ou, kappa near 0": ou(1e-13),
    "ou, kappa huge": ou(1e6),
    "cir": cir(0.05, 2, 0.04, 0.2),
    "cir, Feller broken": cir(0.02, 0.5, 0.04, 1),
    "cir, dimension 1": cir(0.1, 1, 0.25, 1),
    "cir, kappa near 0": cir(0.5, 1e-12, 1e11, 1),
    "cir, nearly certain": cir(0.05, 2, 0.04, 1e-3),
    "bessel": bessel(1, 3),
    "bessel, reflected": bessel(1, 0.5),
    "bessel, from 0": bessel(0, 0.3),
    "bessel, absorbed": absorbed(1.5),
    "bessel, negative dimension": absorbed(-1),
    "cev": cev(0.5),
    "cev, negative beta": cev(-1),
    "cev, beta near 1": cev(0.99),
    "cev, beta above 1": cev(1.8),
    "cev, lognormal": gaussian(
        {"kind": "cev", "volatility": 0.4, "beta": 1} | UNEVEN, lambda t: -0.08 * t, lambda s, t: 0.16 * s, np.log
    ),
    "heston": heston(0.04, 1.5, 0.09, 0.3, -0.7),
    "heston, Feller broken": heston(0.04, 0.5, 0.04, 1, -0.9),
    "heston, rho 1 and kappa 0": heston(0.09, 0, 0.04, 0.4, 1),
    "heston, xi 0": gaussian(
        {"kind": "heston", "v0": 0.5, "kappa": 9, "theta": 0.1, "xi": 0, "rho": -0.8} | UNEVEN,
        lambda t: -(0.1 * t - 0.4 * math.expm1(-9 * t) / 9) / 2,
        lambda s, t: 0.1 * s - 0.4 * math.expm1(-9 * s) / 9,
        np.log,
    ),
    "poisson": poisson(UNEVEN),
    "poisson, waiting times": poisson(UNEVEN | {"algorithm": "waiting_times"}),
    "poisson, ordered uniforms": poisson(UNEVEN | {"algorithm": "ordered_uniforms"}),
    "poisson, varying in time": poisson({"horizon": 1.5, "steps": 12, "rate": "8 * t"}, lambda t: 4 * t * t),
    "poisson, huge rate": poisson(UNEVEN | {"rate": 1e9}, lambda t: 1e9 * t),
    "compound poisson": levy(
        {"kind": "compound_poisson", "rate": 5, "drift": -1, "jump": {"kind": "exponential", "rate": 2}} | UNEVEN,
        lambda u: -1j * u + 5 * (2 / (2 - 1j * u) - 1),
        2.5,
    ),
    "merton": levy(
        {"kind": "merton", "drift": 0.1, "volatility": 0.2, "intensity": 2, "jump_mean": -0.2, "jump_std": 0.3}
        | UNEVEN,
        lambda u: 1j * u * MERTON_SHIFT - 0.02 * u * u + 2 * np.expm1(-0.2j * u - 0.045 * u * u),
        0.04 + 2 * 0.13,
        np.log,
    ),
    "gamma": gamma(3, UNEVEN),
    "gamma, tiny shape": gamma(0.05, EVEN),
    "gamma, ragged": gamma(3, RAGGED),
    "variance gamma": variance_gamma(UNEVEN),
    "variance gamma, difference": variance_gamma(EVEN | {"algorithm": "difference"}),
    "variance gamma, geometric": variance_gamma(
        EVEN | {"kind": "geometric_variance_gamma"}, math.log(1 + 0.2 - 0.0225) / 0.5, np.log
    ),
    "variance gamma, nu 0": gaussian(
        {"kind": "variance_gamma", "volatility": 2, "theta": 1, "nu": 0} | UNEVEN, lambda t: t, lambda s, t: 4 * s
    ),
    "sde": gaussian(
        {"kind": "sde", "start": 1, "drift": 2, "diffusion": "3"} | UNEVEN, lambda t: 1 + 2 * t, lambda s, t: 9 * s
    ),
    "markov": gaussian(
        {"kind": "markov", "start": 0, "transition": "x * exp(-dt) + sqrt(-expm1(-2 * dt)) * z"} | UNEVEN,
        lambda t: 0,
        lambda s, t: -math.expm1(-2 * s) * math.exp(s - t),
    ),
    "markov, with noise": Case(
        {"kind": "markov", "start": 0, "transition": "x + noise - log(u)", "noise": {"kind": "exponential"}} | EVEN,
        lambda s, t: 8 * s,
        lambda x, t: stats.gamma.cdf(x, 8 * t),
    ),
}
every_case = pytest.mark.parametrize("name", CASES)


@cache
def process(name):
    return PROCESSES.parse(CASES[name].keys)


def assert_mean(values, truth, max_stderr):
    stderr = values.std() / math.sqrt(values.size)
    assert stderr <= max_stderr
    assert abs(values.mean() - truth) <= 4.5 * stderr + 1e-12 * abs(truth)


def test_every_kind_has_a_case():
    assert {case.keys["kind"] for case in CASES.values()} == set(PROCESSES)


@every_case
def test_marginals_and_covariances(name):
    case, grid = CASES[name], process(name).grid
    raw = process(name).draw(SIZE, seed=3)
    paths, last = case.view(raw), len(grid) - (3 if name == "bridge" else 1)
    first = last // 2
    for j in (first, last):
        x, t = paths[1000:, j], grid[j]
        if case.cdf:
            for level in np.quantile(paths[:1000, j], [0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98], method="lower"):
                chance = case.cdf(level, t)
                assert abs((x <= level).mean() - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / x.size)
        else:
            for u in np.array([0.4, 1, 2]) / paths[:1000, j].std():
                assert_mean(np.cos(u * x), case.characteristic(u, t).real, 0.003)
                assert_mean(np.sin(u * x), case.characteristic(u, t).imag, 0.003)
        if (means := process(name).expectation()) is not None:
            assert_mean(raw[:, j], means[j], raw[:, j].std() / 200)
    if case.covariance:
        centred, scale = paths - paths.mean(axis=0), case.covariance(grid[last], grid[last])
        for j in (first, last):
            assert_mean(centred[:, j] * centred[:, last], case.covariance(grid[j], grid[last]), 0.05 * scale)


@every_case
def test_a_path_is_the_same_in_any_tile(name):
    whole = process(name).draw(150, seed=5)
    assert whole.shape == (150, len(process(name).grid))
    pieces = [process(name).draw(size, seed=5, start=start) for start, size in ((0, 1), (1, 37), (38, 112))]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


@every_case
def test_every_route_gives_the_same_bits_from_the_declared_draws(name):
    subject = process(name)
    draws = plain_draws(40, subject.draws)
    paths, extras = subject.paths_with_extras(draws.fork())
    assert set(extras) == set(subject.extras)
    np.testing.assert_array_equal(subject.ends(draws.fork()), paths[-1])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(subject)).paths(draws.fork()), paths)
    np.testing.assert_array_equal(PROCESSES.parse(to_json(subject)).paths(draws), paths)
    with pytest.raises(RunError, match="more than"):
        draws.uniforms(1)


@pytest.mark.parametrize("name", [name for name in CASES if "ragged" not in name and "cir," not in name])
def test_refining_keeps_the_old_times(name):
    finer = process(name).refined(3)
    np.testing.assert_array_equal(finer.grid[::3], process(name).grid)
    np.testing.assert_allclose(finer.spans, np.repeat(process(name).spans / 3, 3), rtol=1e-12)
    assert np.isfinite(finer.draw(5)).all()


@pytest.mark.parametrize(
    ("keys", "path"),
    [
        ({"kind": "brownian", "start": 1, "drift": 2}, lambda t: 1 + 2 * t),
        ({"kind": "gbm", "start": 3, "drift": -0.5}, lambda t: 3 * np.exp(-0.5 * t)),
        ({"kind": "brownian_bridge", "end": 3}, lambda t: 2 * t),
        ({"kind": "fbm", "hurst": 0.3, "drift": 1}, lambda t: t),
        ({"kind": "ou", "start": 1, "kappa": 2, "theta": 3}, lambda t: 3 - 2 * np.exp(-2 * t)),
        ({"kind": "cir", "start": 1, "kappa": 2, "theta": 3}, lambda t: 3 - 2 * np.exp(-2 * t)),
        ({"kind": "cir", "start": 1, "kappa": 0, "theta": 0}, np.ones_like),
        ({"kind": "cir", "start": 1, "kappa": 2, "theta": 3, "volatility": 1e-14}, lambda t: 3 - 2 * np.exp(-2 * t)),
        ({"kind": "cir", "start": 0, "kappa": 2, "theta": 0, "volatility": 1}, np.zeros_like),
        ({"kind": "cev", "start": 3, "drift": 0.5, "beta": 0.3}, lambda t: 3 * np.exp(0.5 * t)),
        ({"kind": "merton", "drift": 1, "intensity": 0, "jump_mean": 1, "jump_std": 1}, np.exp),
        ({"kind": "geometric_variance_gamma", "drift": 1, "theta": 0, "nu": 0.3}, np.exp),
    ],
)
def test_without_volatility_a_path_is_certain(keys, path):
    certain = PROCESSES.parse({"volatility": 0} | keys | UNEVEN)
    np.testing.assert_allclose(certain.draw(9), np.tile(path(certain.grid), (9, 1)), rtol=1e-12)


def test_heston_without_variance_is_certain():
    keys = {"kind": "heston", "drift": 1, "v0": 0, "kappa": 1, "theta": 0, "xi": 1, "rho": -0.5}
    certain = PROCESSES.parse(keys | UNEVEN)
    np.testing.assert_allclose(certain.draw(9), np.tile(np.exp(certain.grid), (9, 1)), rtol=1e-12)


@pytest.mark.parametrize("name", ["heston", "merton", "variance gamma, geometric"])
def test_given_the_clock_the_steps_are_normal(name):
    draws = plain_draws(200, process(name).draws)
    z, steps = draws.fork().brownian(process(name).grid)[:, 0], process(name).simulate(draws.fork())
    np.testing.assert_array_equal(steps.log_returns, process(name).log_returns(draws))
    expected = steps.step_means + np.sqrt(steps.step_variances) * z
    np.testing.assert_allclose(np.diff(steps.log_returns, axis=0), expected, atol=1e-14)
