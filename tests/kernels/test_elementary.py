import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leapmc.kernels import vector
from leapmc.kernels.linear import matmul, principal_factor

RANDOM = np.random.default_rng(0)
WIDE = np.concatenate([RANDOM.uniform(-700, 700, 150), RANDOM.normal(size=150), 10.0 ** RANDOM.uniform(-20, 0, 50)])
POSITIVE = np.concatenate([10.0 ** RANDOM.uniform(-323, 308, 150), RANDOM.uniform(0.5, 2, 150)])


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (vector.exp, mp.exp, WIDE),
        (vector.expm1, mp.expm1, WIDE),
        (vector.log, mp.log, POSITIVE),
        (vector.log1p, mp.log1p, np.concatenate([POSITIVE[POSITIVE > 1e-300], -RANDOM.random(100)])),
        (vector.sin, mp.sin, np.concatenate([WIDE, WIDE * 1e9, [1e15, 1e300]])),
        (vector.cos, mp.cos, np.concatenate([WIDE, WIDE * 1e9, [1e15, 1e300, np.pi / 2]])),
        (vector.normal_cdf, mp.ncdf, RANDOM.uniform(-37, 9, 400)),
    ],
)
def test_relative_error_against_multiple_precision(ours, exact, points):
    with mp.workdps(40):
        errors = [abs(mp.mpf(y) / exact(mp.mpf(x)) - 1) for x, y in zip(points, ours(points), strict=True)]
    assert max(errors) < 2e-15


def test_normal_quantile_is_within_1e_14_over_the_whole_range():
    lower = np.concatenate([10.0 ** RANDOM.uniform(-320, -1, 200), 10.0 ** RANDOM.uniform(-4, -0.3, 400)])
    u = np.concatenate([lower, 1 - lower[lower > 1e-16], [2.0**-53, 1 - 2.0**-53, 0.5 + 2.0**-53]])
    with mp.workdps(60):
        # One Newton step from our value gives its error.
        errors = [
            (mp.ncdf(z) - p) / mp.npdf(z) / z for p, z in zip(u, map(mp.mpf, vector.normal_quantile(u)), strict=True)
        ]
    assert max(map(abs, errors)) < 1e-14


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sin", "cos"])
def test_special_values_are_numpy_s(name):
    x = np.array([0.0, -1.0, np.inf, -np.inf, np.nan, 710.0, -746.0, 5e-324, -740.0])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(getattr(vector, name)(x), getattr(np, name)(x), rtol=1e-15)


def test_the_ends_of_the_normal():
    np.testing.assert_array_equal(vector.normal_quantile([0, 0.5, 1, 2]), [-np.inf, 0, np.inf, np.nan])
    np.testing.assert_array_equal(vector.normal_cdf([-np.inf, 0, np.inf, np.nan]), [0, 0.5, 1, np.nan])


def test_a_value_out_of_range_does_not_change_its_neighbours():
    np.testing.assert_array_equal(vector.exp(np.append(WIDE, 1e4))[:-1], vector.exp(WIDE))


@given(st.integers(1, 11), st.integers(1, 11), st.integers(1, 40), st.booleans())
def test_matmul_is_the_product_and_each_sample_stands_alone(rows, inner, samples, triangular):
    random = np.random.default_rng(rows)
    matrix, x = random.normal(size=(rows, inner)), random.normal(size=(inner, samples))
    matrix = np.triu(matrix) if triangular else matrix
    np.testing.assert_allclose(matmul(matrix, x), matrix @ x, atol=1e-13)
    np.testing.assert_array_equal(matmul(matrix, x[:, -1:]), matmul(matrix, x)[:, -1:])


def test_principal_factor_has_the_eigenvalues_in_order():
    factor = np.tril(np.ones((20, 20)))
    principal = principal_factor(factor)
    np.testing.assert_allclose(principal @ principal.T, factor @ factor.T, atol=1e-12)
    np.testing.assert_allclose(
        principal.T @ principal, np.diag(np.linalg.eigvalsh(factor @ factor.T)[::-1]), atol=1e-11
    )
