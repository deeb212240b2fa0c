"""The methods that the workflow offers: a proposal, controls and hit-or-miss."""

import math

import pytest
import zarr
from scipy.special import ndtr

import leapmc
from leapmc.errors import InputError, RunError
from support import assert_estimate, run

SAMPLES = 100_000
JOB = {"workflow": "integral", "samples": SAMPLES}
NORMAL = {"kind": "normal", "mean": 0, "std": 1}
EXPONENTIAL = {"kind": "exponential", "rate": 1}
UNIT = {"integrand": "exp(x)", "bounds": [0, 1]}


def estimate(keys, **changes):
    return run(JOB | keys, **changes).estimates["integral"]


def test_a_linear_proposal_has_its_exact_variance():
    """The second moment is (pi^2 / 8) times the integral of sin(x)^2 / x, or 1.01674."""
    proposal = {"kind": "density", "pdf": "x", "lower": 0, "upper": math.pi / 2}
    found = estimate({"integrand": "sin(x)", "bounds": [0, "pi/2"]}, method="importance", proposal=proposal)
    assert_estimate(found, 1, 0.0005)
    assert found.stderr**2 * SAMPLES == pytest.approx(0.01674, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "proposal", "truth", "max_stderr"),
    [
        ({"integrand": "sqrt(x)", "bounds": [0, 4]}, NORMAL | {"mean": 2, "std": 2}, 16 / 3, 0.015),
        ({"integrand": "x1 * exp(-sum(x))", "bounds": [[0, "inf"]] * 3}, EXPONENTIAL, 1, 0.0033),
        ({"integrand": "x1 * exp(-x2)", "bounds": [[0, 2], [0, "inf"]]}, [NORMAL | {"mean": 1}, EXPONENTIAL], 2, 0.007),
        ({"integrand": "x > 6", "weight": NORMAL}, NORMAL | {"mean": 6}, ndtr(-6), 1e-11),
        ({"integrand": "log(x)", "weight": EXPONENTIAL}, {"kind": "cauchy"}, -0.5772156649, 0.01),
        (
            {"integrand": "x >= 12", "weight": {"kind": "poisson", "mean": 2}},
            {"kind": "poisson", "mean": 12},
            1.364615e-6,
            1.04e-8,  # exactly 1.008e-8
        ),
        (
            {"integrand": "sum(x) > 6", "weight": NORMAL},
            {"kind": "multivariate_normal", "mean": [3, 3], "covariance": [[1, 0], [0, 1]]},
            ndtr(-6 / math.sqrt(2)),
            1e-7,
        ),
    ],
)
def test_proposal(keys, proposal, truth, max_stderr):
    assert_estimate(estimate(keys, method="importance", proposal=proposal), truth, max_stderr)


def test_a_proposal_need_only_cover_where_the_integrand_is_not_zero():
    result = run(
        JOB, integrand="x > 4", weight=NORMAL, method="importance", proposal=EXPONENTIAL | {"rate": 4, "lower": 4}
    )
    assert_estimate(result.estimates["integral"], ndtr(-4), 2e-8)
    assert "never draws x1 between -inf and 4" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "proposal"),
    [
        (UNIT, {"kind": "uniform", "low": 0, "high": 0.999999}),
        (UNIT, {"kind": "density", "pdf": "abs(x - 0.5) > 0.1", "lower": 0, "upper": 1}),
        (UNIT | {"integrand": "1", "dimensions": 2}, {"kind": "dirichlet", "alpha": [1, 1]}),
        ({"integrand": "exp(-x^2)", "bounds": ["-inf", "inf"]}, EXPONENTIAL),
        ({"integrand": "x > 6", "weight": NORMAL}, EXPONENTIAL | {"lower": 6.1}),
        ({"integrand": "x > 6", "weight": NORMAL}, {"kind": "uniform", "low": 6, "high": 6.5}),
        ({"integrand": "x", "weight": {"kind": "poisson", "mean": 1}}, {"kind": "binomial", "n": 12, "p": 0.2}),
    ],
)
def test_a_proposal_that_misses_part_of_the_integral_is_refused(keys, proposal):
    with pytest.raises(InputError, match="proposal: does not cover"):
        estimate(keys, method="importance", proposal=proposal)


@pytest.mark.parametrize(("dimensions", "reduction"), [(1, 61.43), (5, 6.06)])
def test_control_reaches_the_optimal_reduction(dimensions, reduction):
    """The reduction is 1 / (1 - correlation^2), from the moments of exp(x) and x exp(x)."""
    keys = {"integrand": "exp(sum(x)) - 1", "bounds": [0, 1], "dimensions": dimensions}
    variance = ((math.e**2 - 1) / 2) ** dimensions - (math.e - 1) ** (2 * dimensions)
    found = estimate(keys, method="control", control={"expression": "sum(x)", "mean": dimensions / 2})
    assert_estimate(found, (math.e - 1) ** dimensions - 1, 1.03 * math.sqrt(variance / reduction / SAMPLES))


WIDE = {"integrand": "exp(x)", "bounds": [0, 2], "method": "control"}
DECAY = {"integrand": "exp(-x) * (1 + 0.1 * sin(x))", "bounds": [0, "inf"], "method": "control"}
BOTH = {"method": ["importance", "control"]}


@pytest.mark.parametrize(
    ("keys", "control", "truth", "max_stderr"),
    [
        (WIDE, {"expression": "x", "mean": 1}, math.e**2 - 1, 0.003),
        (WIDE, [{"expression": "x", "mean": 1}, {"expression": "x^2", "integral": 8 / 3}], math.e**2 - 1, 0.0005),
        (WIDE | {"region": "x > 0.1"}, {"expression": "x", "mean": 1}, math.e**2 - math.exp(0.1), 0.003),
        (WIDE | BOTH | {"proposal": NORMAL | {"mean": 1}}, {"expression": "x", "mean": 1}, math.e**2 - 1, 0.016),
        (DECAY, {"expression": "exp(-x)", "integral": 1}, 1.05, 0.00012),
        (DECAY | BOTH | {"proposal": {"kind": "cauchy"}}, {"expression": "exp(-x)", "integral": 1}, 1.05, 0.0002),
    ],
)
def test_control(keys, control, truth, max_stderr):
    assert_estimate(estimate(keys, control=control), truth, max_stderr)


def test_hit_or_miss_has_the_variance_of_a_count():
    found = estimate({"integrand": "sqrt(1 - x^2)", "bounds": [0, 1]}, method="hit_or_miss", height=2)
    assert_estimate(found, math.pi / 4, 0.0032)
    assert found.stderr**2 * SAMPLES == pytest.approx(math.pi / 4 * (2 - math.pi / 4), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "truth", "max_stderr"),
    [
        ({"integrand": "sin(x)", "bounds": [1, 5]}, math.cos(1) - math.cos(5), 0.011),
        ({"integrand": "-log(x)", "bounds": [0, 1]}, 1, 0.012),  # no pilot's height bounds it
        ({"integrand": "exp(-x)", "bounds": [0, "inf"]}, 1, 0.007),
    ],
)
def test_hit_or_miss_finds_a_height(keys, truth, max_stderr):
    assert_estimate(estimate(keys, method="hit_or_miss"), truth, max_stderr)


def test_a_height_that_the_main_run_exceeds_stops_it():
    with pytest.raises(RunError, match=r"height: the integrand is .* beyond 13"):
        estimate({"integrand": "-log(x)", "bounds": [0, 1]}, method="hit_or_miss", height=13, samples=10**7)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"proposal": NORMAL}, 'proposal: only the method "importance"'),
        ({"height": 3}, 'height: only the method "hit_or_miss"'),
        ({"control": {"expression": "x", "mean": 0.5}}, 'control: only the method "control"'),
        ({"method": "control"}, "control: the method"),
        ({"method": "control", "control": {"expression": "x"}}, "give either mean"),
        (WIDE | {"control": {"expression": "x", "mean": 2}}, "write integral in place of mean"),
        (DECAY | {"control": {"expression": "exp(-x)", "mean": 1}}, "give the control's integral"),
        ({"method": "importance", "proposal": NORMAL | {"mean": 20}}, "proposal: none of"),
        ({"method": "hit_or_miss", "height": 2}, "height: must bound the integrand"),
        ({"method": "hit_or_miss", "integrand": "x > 2"}, "height: the pilot saw only zeros"),
        ({"method": "importance", "proposal": {"kind": "poisson", "mean": 1}}, "proposal: must be discrete where"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        estimate(UNIT | keys)


def test_stored_samples_and_weights_give_the_estimate_and_do_not_depend_on_the_chunk(tmp_path):
    job = JOB | {"integrand": "exp(sum(x))", "bounds": [[0, 2]] * 9, "samples": 2001, "keep": ["samples", "points"]}
    job |= {"method": "importance", "proposal": NORMAL | {"mean": 1.2, "std": 0.6}}
    result = leapmc.run(job, out=tmp_path / "a", workers=0)
    leapmc.run(job | {"chunk": 1000}, out=tmp_path / "b", workers=0)
    a, b = (zarr.open_group(tmp_path / name) for name in "ab")
    assert (a["samples"][:] * a["weights"][:]).mean() == pytest.approx(result.estimates["integral"].value)
    assert a["points"].shape == (2001, 9)
    for name in ("samples", "weights"):
        assert a[name][:].tobytes() == b[name][:].tobytes()
