import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from leapmc import RunError
from leapmc.streams.mcg128 import Mcg128
from support import plain_draws

M = pow(5, 100109, 2**128)


def exact(seed, stream, sample, draw):
    position = seed * 1594124755981655766903518623 + stream * 1541658381846981428566485 + sample * 5194163973 + draw + 1
    return ((pow(M, position, 2**128) >> 76) + 0.5) / 2**52


@given(st.integers(0, 2**32 - 1), st.integers(0, 1023), st.integers(0, 2**48 - 40), st.integers(0, 2**32 - 4))
def test_draws_are_exact_against_python_integers(seed, stream, first, draw):
    expected = np.array([[exact(seed, stream, first + i, draw + j) for i in range(19)] for j in range(3)])
    consecutive = Mcg128().blocks(seed, stream, range(first, first + 19), None)
    np.testing.assert_array_equal(consecutive.uniforms(draw, 3), expected)
    np.testing.assert_allclose(consecutive.normals(draw, 3), special.ndtri(expected), rtol=1e-14)
    np.testing.assert_array_equal(consecutive.cursor(draw).take(3, np.arange(19)), expected)
    chosen = Mcg128().blocks(seed, stream, first + np.array([7, 0, 7, 18]), None)
    np.testing.assert_array_equal(chosen.uniforms(draw, 3), expected[:, [7, 0, 7, 18]])


def test_spare_draws_follow_the_fixed_ones_at_each_lane_s_own_pace():
    draws = plain_draws(4, fixed=2)
    draws.spare(np.array([1, 3])).spare(np.array([1])).uniforms(5)
    twin = draws.fork()
    expected = [[exact(0, 0, 0, 2), exact(0, 0, 1, 2), exact(0, 0, 2, 2), exact(0, 0, 3, 7)]]
    np.testing.assert_array_equal(draws.spare().uniforms(1), expected)
    np.testing.assert_array_equal(twin.spare().uniforms(1), expected)


def test_taking_more_than_the_declared_draws_is_an_error():
    with pytest.raises(RunError, match="declares"):
        plain_draws(4, fixed=2).normals(3)


@pytest.mark.parametrize("samples", [range(5, 3005), range(5, 9005, 3), np.arange(3000)[::-1]])
def test_long_tiles_are_exact_in_every_stretch(samples):
    blocks, lanes = Mcg128().blocks(1, 2, samples, None), np.array([0, 1023, 1024, 2049, 2999])
    expected = np.array([[exact(1, 2, int(samples[lane]), draw) for lane in lanes] for draw in (4, 5)])
    np.testing.assert_array_equal(blocks.uniforms(4, 2)[:, lanes], expected)
    np.testing.assert_allclose(blocks.normals(4, 2)[:, lanes], special.ndtri(expected), rtol=1e-14)
    np.testing.assert_array_equal(blocks.cursor(4).take(2, lanes), expected)
