"""The orders of the schemes, fitted on equations whose solutions are known."""

import math

import numpy as np
import pytest
from scipy import special

from leapmc.processes import Brownian, Heston, Sde, SquaredBessel
from leapmc.processes import ConstantElasticity as Cev
from support import plain_draws

STEPS = np.array([32, 64, 128, 256])
LINEAR = {"start": 1, "drift": "0.2 * x", "diffusion": "0.8 * x", "horizon": 1}


def order(errors, steps=STEPS):
    return -np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0]


def strong_error(steps, **keys):
    w = Brownian(horizon=1, steps=steps).draw(5000)[:, -1]
    return np.abs(Sde(**LINEAR | keys, steps=steps).draw(5000)[:, -1] - np.exp(-0.12 + 0.8 * w)).mean()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({}, 0.5), ({"scheme": "milstein"}, 1), ({"scheme": "milstein", "diffusion": lambda x: 0.8 * x}, 1)],
)
def test_strong_order(keys, expected):
    assert order([strong_error(int(steps), **keys) for steps in STEPS]) == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize(
    "keys", [{}, {"scheme": "milstein"}, {"increments": "two_point"}, {"increments": "three_point"}]
)
def test_weak_order_is_one(keys):
    """For dX = -X dt + 0.3 X dW, the second moment at time 1 is exp(-1.91)."""
    equation = {"start": 1, "drift": "-x", "diffusion": "0.3 * x", "horizon": 1}
    squares = [Sde(**equation | keys, steps=int(steps)).draw(600_000)[:, -1] ** 2 for steps in (4, 8, 16)]
    errors = [each.mean() - math.exp(-1.91) for each in squares]
    assert abs(errors[-1]) > 30 * squares[-1].std() / math.sqrt(600_000)
    assert order(errors, STEPS[:3]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("increments", "values"), [("two_point", [-1, 1]), ("three_point", [-(3**0.5), 0, 3**0.5])])
def test_discrete_increments_have_unit_variance(increments, values):
    steps = Sde(start=0, diffusion=1, increments=increments, times=[1]).draw(100_000)[:, 1]
    np.testing.assert_allclose(np.unique(steps), values)
    assert abs(np.mean(steps**2) - 1) <= 4.5 * math.sqrt(2 / 100_000)


def test_several_dimensions_converge_on_the_same_brownian_paths():
    keys = {"horizon": 1, "correlation": 0.6}
    errors = []
    for steps in STEPS.tolist():
        w = Brownian(**keys, steps=steps, dimensions=2).draw(4000)[:, -1]
        system = Sde(**keys, steps=steps, start=[1, 2], diffusion=["0.5 * x1", "0.3 * x2"], scheme="milstein")
        exact = [1, 2] * np.exp(np.array([0.5, 0.3]) * w - [0.125, 0.045])
        errors.append(np.abs(system.draw(4000)[:, -1] - exact).mean())
    assert order(errors) == pytest.approx(1, abs=0.07)


def test_a_matrix_of_diffusions_mixes_the_noises():
    w = Brownian(horizon=1, steps=5, dimensions=3).draw(30)
    matrix = [[1, 2, "3"], [0, -1, 4]]
    paths = Sde(horizon=1, steps=5, start=[0, 0], diffusion=matrix).draw(30)
    np.testing.assert_allclose(paths, w @ np.array([[1, 2, 3], [0, -1, 4]]).T, atol=1e-12)


def test_one_function_may_serve_the_whole_state():
    rotation = {"horizon": 1, "steps": 9, "start": [1, 0], "diffusion": "0.1 * x"}
    by_component = Sde(**rotation, drift=["-x2", "x1"]).draw(7)
    np.testing.assert_array_equal(Sde(**rotation, drift=lambda x, t: np.array([-x[1], x[0]])).draw(7), by_component)


def test_milstein_survives_a_square_root_at_zero():
    root = Sde(start=0, drift="0.02 - x", diffusion="sqrt(max(x, 0))", scheme="milstein", horizon=1, steps=20)
    assert np.isfinite(root.draw(2000)).all()


ANDERSEN = {"start": 100, "v0": 0.04, "kappa": 0.5, "theta": 0.04, "xi": 1, "rho": -0.9, "horizon": 10, "steps": 1}


def heston_call(substeps, size):
    """Given the variance, Black's formula prices the put; parity is exact by the martingale correction."""
    heston = Heston(**ANDERSEN, substeps=substeps)
    paths = heston.simulate(plain_draws(size, heston.draws))
    mean, root = paths.step_means[0], np.sqrt(paths.step_variances[0]) + 1e-12
    puts = 100 * (special.ndtr(-mean / root) - np.exp(mean + root**2 / 2) * special.ndtr(-mean / root - root))
    return puts.mean(), puts.std() / math.sqrt(size)


def test_heston_converges_at_least_at_order_one():
    """Case I of Andersen (2008), Efficient simulation of the Heston stochastic volatility model."""
    errors, stderrs = np.transpose([heston_call(substeps, 300_000) for substeps in (2, 4, 8)])
    errors -= 13.084670137
    assert abs(errors[0]) > 20 * stderrs[0]
    assert order(errors, STEPS[:3]) > 0.8
    value, stderr = heston_call(80, 100_000)
    assert stderr < 0.08
    assert abs(value - 13.084670137) <= 4.5 * stderr


@pytest.mark.parametrize("rho", [-1, -0.5, 0.4])
def test_heston_is_a_martingale_even_in_long_steps(rho):
    ends = Heston(v0=0.09, kappa=2, theta=0.04, xi=0.8, rho=rho, horizon=2, steps=2).draw(300_000)[:, -1]
    assert ends.std() < 0.8
    assert abs(ends.mean() - 1) <= 4.5 * ends.std() / math.sqrt(ends.size)


def hitting_times(process):
    return process.paths_with_extras(plain_draws(50_000, process.draws))[1]["hitting_time"]


@pytest.mark.parametrize("t", [0.1, 0.37, 1.2, 2])
def test_the_hitting_time_of_zero_is_exact_between_the_times_of_the_grid(t):
    bessel = SquaredBessel(start=1, dimension=0.5, boundary="absorb", horizon=2, steps=3)
    cev = Cev(start=1, drift=0.7, volatility=2, beta=0.25, horizon=2, steps=3)
    clock = 2.25 * t * special.exprel(-1.05 * t)
    for process, chance in ((bessel, special.gammaincc(0.75, 0.5 / t)), (cev, special.gammaincc(2 / 3, 0.5 / clock))):
        assert abs((hitting_times(process) <= t).mean() - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / 50_000)
