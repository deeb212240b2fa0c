"""Continuous extremes and passages on a coarse grid, against the reflection principle."""

import math

import numpy as np
import pytest
from scipy import special, stats

from leapmc.processes import Brownian, BrownianBridge, GeometricBrownian
from leapmc.processes.bridges import step_survival
from leapmc.processes.extremes import BridgeWatch, GridWatch
from support import plain_draws

SIZE = 60_000
GRID = {"times": [0.3, 1, 2]}


def watched(process):
    draws = plain_draws(SIZE, process.draws + 2 * len(process.spans) + BridgeWatch.HITTING_DRAWS)
    paths = process.paths(draws)
    return BridgeWatch(process, paths), draws, paths


def assert_chance(events, chance):
    assert abs(events.mean() - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / SIZE)


def passed(level, drift, volatility, t):
    root = volatility * math.sqrt(t)
    reflected = math.exp(2 * drift * level / volatility**2) * special.ndtr((-level - drift * t) / root)
    return special.ndtr((drift * t - level) / root) + reflected


def inside(lower, upper, t):
    """Standard Brownian motion stays between the levels: the sine series."""
    k, width = np.arange(1, 200, 2) * math.pi, upper - lower
    return np.sum(4 / k * np.sin(-k * lower / width) * np.exp(-0.5 * t * (k / width) ** 2))


@pytest.mark.parametrize(("high", "low"), [(True, False), (False, True), (True, True)])
def test_each_extreme_has_its_law(high, low):
    watch, draws, paths = watched(GeometricBrownian(start=2, drift=0.425, volatility=0.5, **GRID))
    found = watch.extremes(draws, high, low)
    for level in (0.05, 0.3, 1):
        if high:
            assert_chance(found["x_max"] > 2 * math.exp(level), passed(level, 0.3, 0.5, 2))
            assert (found["x_max"] >= paths.max(axis=0)).all()
        if low:
            assert_chance(found["x_min"] < 2 * math.exp(-level), passed(level, -0.3, 0.5, 2))
            assert (found["x_min"] <= paths.min(axis=0)).all()


@pytest.mark.parametrize("steps", [1, 3])
def test_the_extremes_have_their_joint_law(steps):
    watch, draws, _ = watched(Brownian(horizon=1, steps=steps))
    found = watch.extremes(draws)
    for lower, upper in ((-0.5, 0.6), (-0.3, 1.2), (-1, 1)):
        assert_chance((found["x_min"] > lower) & (found["x_max"] < upper), inside(lower, upper, 1))


def test_a_pinned_path_has_kolmogorovs_law():
    watch, draws, _ = watched(BrownianBridge(horizon=1, steps=2))
    found = watch.extremes(draws)
    assert_chance(np.maximum(found["x_max"], -found["x_min"]) < 0.8, stats.kstwobign.cdf(0.8))


@pytest.mark.parametrize("side", [1, -1])
def test_the_time_of_first_passage_has_its_law(side):
    watch, draws, _ = watched(Brownian(drift=0.4 * side, volatility=1.5, **GRID))
    times = watch.hitting_times(side, draws)
    for t in (0.1, 0.3, 0.55, 1.6, 2):
        assert_chance(times <= t, passed(1, 0.4, 1.5, t))
    assert_chance(watch.crossing(side), passed(1, 0.4, 1.5, 2))


@pytest.mark.parametrize(("lower", "upper"), [(-1, 1.5), (-0.5, 0.8), (-2, 40)])
def test_survival_in_a_corridor(lower, upper):
    process = Brownian(times=[0.3, 1])
    paths = process.paths(plain_draws(SIZE, 2))
    assert_chance(step_survival(paths, process.step_variances, lower, upper).prod(axis=0), inside(lower, upper, 1))


def test_a_certain_path_is_a_straight_line_between_its_times():
    watch, draws, _ = watched(Brownian(drift=1, volatility=0, **GRID))
    found = watch.extremes(draws)
    assert (found["x_max"] == 2).all()
    assert (found["x_min"] == 0).all()
    for level, time in ((0.5, 0.5), (0, 0), (1, 1), (3, math.inf), (-1, math.inf)):
        np.testing.assert_allclose(watch.hitting_times(level, draws.fork()), time)


def test_the_grid_sees_only_its_own_times():
    watch = GridWatch(np.array([0, 1, 2.0]), np.array([[0, 0, 0], [2, 1, -1], [3, 2.5, 0.0]]))
    assert watch.hitting_times(2, None).tolist() == [1, 2, math.inf]
    assert watch.hitting_times(-1, None).tolist() == [math.inf, math.inf, 1]
    assert watch.extremes(None)["x_max"].tolist() == [3, 2.5, 0]
