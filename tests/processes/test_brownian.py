import math

import numpy as np
import pytest
from scipy import special

from leapmc.processes import Brownian, BrownianBridge, GeometricBrownian
from support import plain_draws

SIZE = 100_000


def test_step_j_takes_the_normal_quantile_of_draw_j():
    z, times = special.ndtri(plain_draws(50, 3, seed=7).uniforms(3)), [0.25, 1.25, 5.25]
    steps = np.array([0.5, 1, 2])[:, None] * z
    np.testing.assert_allclose(np.diff(Brownian(times=times).draw(50, seed=7)), steps.T, atol=1e-13)
    logs = np.log(GeometricBrownian(times=times, drift=0.5).draw(50, seed=7))
    np.testing.assert_allclose(np.diff(logs), steps.T, atol=1e-13)


@pytest.mark.parametrize(
    ("keys", "covariance"),
    [
        ({"volatility": [1, 2], "correlation": -0.5}, [[2, -2], [-2, 8]]),
        ({"correlation": [[1, 1], [1, 1]]}, [[2, 2], [2, 2]]),
        ({"dimensions": 2}, [[2, 0], [0, 2]]),
        ({"volatility": np.array([[1, 2], [3, 0]]), "correlation": 0.5}, [[10, 1], [1, 4]]),
        ({"volatility": ["t", "2 - t"], "correlation": 0.9}, [[8 / 3, 1.2], [1.2, 8 / 3]]),
    ],
)
def test_components_are_correlated(keys, covariance):
    ends = Brownian(horizon=2, steps=2, **keys).draw(SIZE)[:, -1]
    variances = np.diag(covariance)
    stderr = np.sqrt((np.outer(variances, variances) + np.square(covariance)) / SIZE)
    assert (np.abs(np.cov(ends.T) - covariance) <= 4.5 * stderr).all()


def test_a_table_gives_the_rates_step_by_step_and_survives_refining():
    stepped = GeometricBrownian(times=[1, 3], start=[1, 2], drift=[[0.1], [0.2]], volatility=0)
    expected = np.exp([0, 0.1, 0.5])[:, None] * [1, 2]
    np.testing.assert_allclose(stepped.draw(1)[0], expected)
    np.testing.assert_allclose(stepped.refined(4).draw(1)[0, ::4], expected)


def test_a_price_beyond_the_range_of_the_quick_exponential_is_still_right():
    paths = GeometricBrownian(times=[1, 2, 3], drift=[[-720], [-100], [820]], volatility=0).draw(5)
    np.testing.assert_allclose(paths[0], [1, math.exp(-720), 0, 1], rtol=1e-9)


def test_the_midpoint_of_a_span_has_a_quarter_of_its_length_as_variance():
    z = special.ndtri(plain_draws(20, 1).uniforms(1)[0])
    np.testing.assert_allclose(BrownianBridge(horizon=3, steps=8).draw(20)[:, 4], math.sqrt(3 / 4) * z, atol=1e-13)


def test_refining_a_given_path_keeps_its_points():
    through = [[0.1, 5], [0.2, -1]]
    paths = BrownianBridge(horizon=0.3, steps=12, start=1, end=2, through=through).draw(SIZE)
    assert (paths[:, ::4] == [1, 5, -1, 2]).all()
    assert abs(paths[:, 6].mean() - 2) <= 4.5 * math.sqrt(0.025 / SIZE)
    assert abs(paths[:, 6].var() - 0.025) <= 4.5 * 0.025 * math.sqrt(2 / SIZE)
