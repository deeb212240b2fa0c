"""Bounds, regions and weights, against closed forms."""

import math

import numpy as np
import pytest

from leapmc.errors import InputError, RunError
from leapmc.inputs.spec import to_json
from leapmc_integrals import IntegralJob
from support import assert_estimate, run

JOB = {"workflow": "integral", "samples": 100_000}
NORMAL = {"kind": "normal", "mean": 0, "std": 1}
CORRELATED = {"kind": "multivariate_normal", "mean": [1, 2], "covariance": [[1, 0.5], [0.5, 2]]}


@pytest.mark.parametrize(
    ("keys", "truth", "max_stderr"),
    [
        ({"integrand": "sin(x)", "bounds": [0, "pi/2"]}, 1, 0.0016),
        ({"integrand": "x1 * x2^2", "bounds": [[1, 3], [-1, 2]]}, 12, 0.05),
        ({"integrand": "1e9 + x", "bounds": [0, 1]}, 1e9 + 0.5, 0.001),
        ({"integrand": "exp(-x)", "bounds": [2, "inf"]}, math.exp(-2), 0.0003),
        ({"integrand": "1 / x^2", "bounds": [-math.inf, -2]}, 0.5, 0.001),
        ({"integrand": "exp(-sum(x^2))", "bounds": ["-inf", "inf"], "dimensions": 4}, math.pi**2, 0.05),
        (
            {"integrand": "x1 * exp(-x2) / (1 + x3^2)", "bounds": [[0, 2], [0, "inf"], ["-inf", "inf"]]},
            2 * math.pi,
            0.02,
        ),
        ({"integrand": "sqrt(1 - sum(x^2))", "bounds": [[-1, 1]] * 2, "region": "norm(x) < 1"}, 2 * math.pi / 3, 0.005),
        ({"integrand": "sum(x^4)", "weight": NORMAL, "dimensions": 3}, 9, 0.06),
        ({"integrand": "x", "weight": NORMAL, "region": "x > 0"}, 1 / math.sqrt(2 * math.pi), 0.002),
        ({"integrand": "x1 * x2", "weight": CORRELATED}, 2.5, 0.011),
        ({"integrand": "x1^2 * x2 * x3", "weight": [{"kind": "poisson", "mean": 2}, CORRELATED]}, 15, 0.12),
        ({"integrand": "sum(x^2)", "bounds": [0, 1], "dimensions": 1000, "samples": 4000}, 1000 / 3, 0.16),
    ],
)
def test_integral(keys, truth, max_stderr):
    result = run(JOB | keys)
    assert_estimate(result.estimates["integral"], truth, max_stderr)
    assert not result.warnings
    job = IntegralJob.parse(JOB | keys)
    assert to_json(IntegralJob.parse(to_json(job))) == to_json(job)


@pytest.mark.parametrize(("width", "scale", "truth"), [(10, 1e-300, 1e100), (0.1, 1e300, 1e-100)])
def test_a_volume_beyond_floating_point(width, scale, truth):
    job = JOB | {"bounds": [0, width], "dimensions": 400, "samples": 2000}
    estimate = run(job, integrand=f"{scale} * (x1 * {2 / width})").estimates["integral"]
    assert_estimate(estimate, truth, 0.014 * truth)
    with pytest.raises(InputError, match=r"bounds: .*floating point"):
        run(job, integrand="1")


def test_zero_times_an_overflowing_jacobian_is_zero():
    result = run(JOB, integrand="exp(-sum(x))", bounds=[0, "inf"], dimensions=1000, samples=500)
    assert result.estimates["integral"].value == 0
    assert "every sample was 0" in result.warnings[0]


def test_a_region_that_is_never_hit_still_has_an_upper_bound():
    estimate = run(JOB, integrand=1, region="norm(x) < 1", bounds=[-1, 1], dimensions=25, samples=1000)
    assert estimate.estimates["integral"].high == pytest.approx(2**25 * (1 - 0.025 ** (1 / 1000)))


def test_several_integrands_share_points_and_keep_their_own_statistics():
    together = run(JOB, integrand={"small": "1e-9 * x", "large": "1e9 * x^2"}, bounds=[0, 1]).estimates
    assert_estimate(together["small"], 0.5e-9, 1e-12)
    assert_estimate(together["large"], 1e9 / 3, 1e6)
    alone = run(JOB, integrand="1e9 * x^2", bounds=[0, 1]).estimates["integral"]
    assert (together["large"].value, together["large"].stderr) == pytest.approx((alone.value, alone.stderr), rel=1e-12)


def test_a_numpy_function_is_never_called_outside_the_region():
    def height(x):
        assert (x[0] < x[1]).all()
        return np.sqrt(x[1] - x[0])

    result = run(JOB, integrand=height, region=lambda x: x[0] < x[1], bounds=[[0, 1], [0, 1]])
    assert_estimate(result.estimates["integral"], 4 / 15, 0.0011)


@pytest.mark.parametrize("keys", [{"integrand": "log(x - 0.5)"}, {"integrand": "1", "region": "log(x - 0.5) < 0"}])
def test_an_undefined_value_stops_the_run(keys):
    with pytest.raises(RunError, match="sample"):
        run(JOB | keys, bounds=[0, 1])


@pytest.mark.parametrize(
    ("integrand", "bounds", "end"),
    [
        ("1 / x", [1, "inf"], "x1 nears inf"),
        ("x1 * (3 - x2)^-0.9", [[0, 1], [2, 3]], "x2 nears 3"),
        ("x^-0.5", [0, 1], ""),
    ],
)
def test_divergence_at_a_bound_draws_a_warning(integrand, bounds, end):
    result = run(JOB, integrand=integrand, bounds=bounds, samples=100)
    assert [end in warning for warning in result.warnings if "diverges" in warning] == [True] * bool(end)


def test_a_sum_with_no_dimensions_draws_a_warning():
    assert "no dimensions" in run(JOB, integrand="sum(x)", bounds=[0, 1], samples=100).warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bounds": None}, "bounds: give bounds"),
        ({"weight": NORMAL}, "bounds: a weight takes the place"),
        ({"bounds": [1, 0]}, "bounds: the lower bound must be below"),
        ({"bounds": [0, 1, 2]}, "bounds: give a pair"),
        ({"bounds": [[0, 1], 2]}, r"bounds\[1\]: give a pair"),
        ({"bounds": [0, math.nan]}, r"bounds\[1\]"),
        ({"bounds": [[0, 1], [0, "x1"]]}, r"bounds\[1\]\[1\]: .*goes in region"),
        ({"bounds": [[0, 1]] * 2, "dimensions": 3}, "bounds: is for 2 dimensions, but dimensions gives 3"),
        ({"bounds": None, "weight": CORRELATED, "dimensions": 3}, "weight: is for 2"),
        ({"bounds": None, "weight": [NORMAL, NORMAL | {"std": -1}]}, r"weight\[1\]\.std"),
        ({"dimensions": 1001}, "dimensions"),
        ({"dimensions": 1000, "bounds": [0, 10]}, "floating point"),
        ({"dimensions": 2}, "integrand: the expression gives 2 components"),
        ({"integrand": {"a": "x", "b": "y"}}, r"integrand\.b: unknown name 'y'"),
        ({"integrand": ["x"]}, "table of names"),
        ({"integrand": lambda x: x.sum(axis=1), "dimensions": 37}, "integrand: the function <lambda> returned shape"),
        ({"region": "1 - x^2"}, "region: must be a condition"),
        ({"region": lambda x: x}, "region: must be true or false"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        run(JOB | {"integrand": "x", "bounds": [0, 1]} | keys)
