import numpy as np
import pytest
from scipy.stats import qmc

from leapmc.designs import sobol
from leapmc.designs.design import Space
from leapmc.designs.latin import LatinHypercube
from leapmc.designs.ordering import PathOrdering
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source


def uniforms(design, samples, draws):
    return design.points(Space(Source(Mcg128()), draws, False), samples)[0].uniforms(0, draws)


def test_direction_numbers_give_scipy_s_points():
    engine, directions = qmc.Sobol(300, scramble=False), sobol.direction_numbers(300)
    points = engine.random_base2(14)
    # SciPy counts in Gray code, so its point 2^(k + 1) - 1 is direction k alone.
    np.testing.assert_array_equal(directions[:, :14].T / 2**52, points[2 ** np.arange(1, 15) - 1])


@pytest.mark.parametrize("first", [0, 2**33, 2**47])
def test_each_sobol_replicate_is_a_net_even_past_2_to_the_32(first):
    u = uniforms(sobol.Sobol(), range(first, first + 32 * 1024), 5)
    replicate = u.reshape(5, 8, 32, 128)[:, :, 7].reshape(5, 1024)
    assert all(len(set((row * 1024).astype(int))) == 1024 for row in replicate)
    assert len(set(zip(*(replicate[:2] * 32).astype(int), strict=True))) == 1024
    assert first == 0 or not np.isin(u[:, :128], uniforms(sobol.Sobol(), range(32 * 1024), 5)).any()


def test_coordinates_past_the_table_are_plain_draws():
    u = uniforms(sobol.Sobol(), range(8), 1030)
    np.testing.assert_array_equal(u[1024:], Source(Mcg128()).draws(range(8), 1030).uniforms(1030)[1024:])


def test_a_latin_hypercube_has_one_point_in_each_slice():
    cubes = (uniforms(LatinHypercube(), range(128, 512), 3) * 128).astype(int).reshape(9, 128)
    np.testing.assert_array_equal(np.sort(cubes), np.tile(np.arange(128), (9, 1)))
    assert len({tuple(cube) for cube in cubes}) == 9


@pytest.mark.parametrize("steps", [2, 13, 200])
@pytest.mark.parametrize("principal", [False, True])
def test_orderings_keep_the_law_of_the_path(steps, principal):
    times = np.append(0, np.random.default_rng(0).uniform(0.5, 1, steps).cumsum())
    matrix = PathOrdering(principal)(np.eye(steps)[:, None], times)[:, 0]
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(steps), atol=1e-11)
    paths = (np.sqrt(np.diff(times))[:, None] * matrix).cumsum(axis=0)
    if principal:
        largest = np.linalg.eigvalsh(np.minimum.outer(times[1:], times[1:]))[-1]
        assert paths[:, 0] @ paths[:, 0] == pytest.approx(largest, rel=1e-2)
    else:
        assert paths[-1, 0] ** 2 == pytest.approx(times[-1])
