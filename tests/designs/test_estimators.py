"""Check values of the estimators, their warnings, and the combinations that are refused."""

import math

import pytest
from scipy import stats

from leapmc import InputError
from support import assert_estimate, run
from toys import walk

NORMAL = {"kind": "normal", "mean": 0, "std": 1}
UNIT = {"workflow": "integral", "dimensions": 1, "bounds": [0, 1], "samples": 2**17}
GAUSSIAN = {"workflow": "integral", "weight": NORMAL, "samples": 2**16}
SDE = {"kind": "sde", "start": 1, "drift": "0.8 * x", "diffusion": "0.3 * x", "horizon": 1, "steps": 10}
EULER = {"workflow": "sample", "process": SDE, "samples": 100_000}


def variance(result):
    return result.estimates["integral"].stderr ** 2 * result.samples


def test_two_strata_of_exp():
    job = UNIT | {"integrand": "exp(x)"}
    assert variance(run(job)) / 10 == pytest.approx(0.02420, rel=0.02)
    assert variance(run(job, method="stratified", strata=2)) / 10 == pytest.approx(0.006493, rel=0.02)


@pytest.mark.parametrize(("d", "reduction"), [(1, 61.43), (5, 6.06), (10, 3.06)])
def test_the_sum_as_a_control_for_its_exponential(d, reduction):
    job = UNIT | {"integrand": "exp(sum(x)) - 1", "dimensions": d, "samples": 2**19}
    controlled = run(job, method="control", control={"expression": "sum(x)", "mean": d / 2})
    assert_estimate(controlled.estimates["integral"], (math.e - 1) ** d - 1, 1.4e-3 * (math.e - 1) ** d)
    assert variance(run(job)) / variance(controlled) == pytest.approx(reduction, rel=0.05)
    assert controlled.estimates["integral"].details["variance_reduction"] == pytest.approx(reduction, rel=0.15)


def test_a_wrong_mean_for_a_control_is_noticed():
    result = run(UNIT, integrand="exp(x)", method="control", control={"expression": "x", "mean": 0.6})
    assert "stated mean" in result.warnings[0]


@pytest.mark.parametrize(
    ("integrand", "d", "truth"),
    [
        ("x > 6", 1, stats.norm.sf(6)),
        ("abs(x) > 7", 1, 2 * stats.norm.sf(7)),
        ("sum(x) > 30", 25, stats.norm.sf(6)),
        ("sum(x^2) > 60", 5, stats.chi2.sf(60, 5)),
        ("max(x) > 5.5", 6, 6 * stats.norm.sf(5.5)),
    ],
)
def test_auto_finds_rare_events_in_every_direction(integrand, d, truth):
    result = run(GAUSSIAN, integrand=integrand, dimensions=d, method="auto")
    assert "importance" in result.method
    assert_estimate(result.estimates["integral"], truth, 0.03 * truth)


@pytest.mark.parametrize("method", ["vegas", "importance", "auto"])
def test_a_zero_integrand_is_zero_and_says_so(method):
    result = run(UNIT, integrand="0 * x", method=method, samples=1000)
    assert result.estimates["integral"].value == 0
    assert any("zeros" in warning or "was 0" in warning for warning in result.warnings)


def test_vegas_leaves_a_constant_alone_and_finds_a_peak():
    constant = run(UNIT, integrand="3", dimensions=3, method="vegas").estimates["integral"]
    assert_estimate(constant, 3, 1e-14, slack=1e-14)
    peak = run(UNIT, integrand="exp(-400 * sum((x - 0.4)^2))", dimensions=4, method="vegas").estimates["integral"]
    assert_estimate(peak, (math.pi / 400) ** 2, 3e-3 * (math.pi / 400) ** 2)


@pytest.mark.parametrize("seed", range(4))
def test_vegas_does_not_close_in_on_a_lucky_hit(seed):
    result = run(GAUSSIAN, integrand="max(x) > 4.7", dimensions=10, method=["vegas", "sobol"], seed=seed)
    assert_estimate(result.estimates["integral"], 1 - stats.norm.cdf(4.7) ** 10, 1e-6)


def test_sobol_replicates_do_not_agree_by_chance_on_a_jump():
    """The jump lies a hair past a slice's edge, where unfolded replicates all give 0.75 with no error."""
    estimate = run(UNIT, integrand="x > 0.2500001", method="sobol").estimates["integral"]
    assert estimate.stderr > 0
    assert_estimate(estimate, 0.7499999, 1e-4)


def test_heavy_tails_and_heavy_weights_are_warned_of():
    assert "heavy tail" in run(UNIT, integrand="x^-0.7").warnings[0]
    narrow = {"kind": "exponential", "rate": 5}
    assert (
        "few weights"
        in run(UNIT, integrand="exp(-x)", bounds=[0, "inf"], method="importance", proposal=narrow).warnings[0]
    )
    assert run(UNIT, integrand="exp(x)").warnings == []


def test_a_probability_with_no_hits_has_the_exact_bound():
    estimate = walk(level=9, samples=1000).estimates["above"]
    assert (estimate.value, estimate.low) == (0, 0)
    assert estimate.high == pytest.approx(1 - 0.025 ** (1 / 1000))


def euler_mean(steps):
    return (1 + 0.8 / steps) ** steps


def test_a_scheme_s_bias_is_reported_and_warned_of():
    result = run(EULER)
    assert result.estimates["mean"].details["bias"] == pytest.approx(euler_mean(10) - math.exp(0.8), rel=0.1)
    assert "discretisation bias" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "mean", "ceiling"),
    [
        ({"method": "richardson"}, 2 * euler_mean(20) - euler_mean(10), 0.0025),
        ({"method": ["richardson", "sobol"]}, 2 * euler_mean(20) - euler_mean(10), 0.0003),
        ({"method": "multilevel", "refinements": 3}, euler_mean(80), 0.0025),
    ],
)
def test_levels_combine_to_the_mean_that_theory_gives(keys, mean, ceiling):
    estimate = run(EULER | keys).estimates["mean"]
    assert_estimate(estimate, mean, ceiling)
    assert estimate.details["bias"] == pytest.approx(mean - math.exp(0.8), abs=0.002)
    assert estimate.details["order"] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (["sobol", "stratified"], "choose one"),
        (["importance", "vegas"], "choose one"),
        (["auto", "sobol"], "stands alone"),
        ("richardson", "simulated exactly"),
        (["multilevel", "sobol"], "cannot be combined"),
        ("conditional", "cannot be used here"),
        ("hit_or_miss", "for integrals"),
        ("sobel", "did you mean 'sobol'"),
    ],
)
def test_a_wrong_combination_is_refused_with_the_reason(method, reason):
    with pytest.raises(InputError, match=f"method.*{reason}"):
        walk(method=method)


def test_pairs_that_cancel_are_not_taken_for_a_rare_event():
    result = run(GAUSSIAN, integrand="x", dimensions=1, method="antithetic", target={"half_width": 0.01})
    assert (result.estimates["integral"].value, result.warnings, result.samples) == (0, [], 4096)


def test_sobol_errors_on_a_smooth_function_are_nearly_normal():
    """With a linear scramble alone a few replicates hold all the error, and the intervals are far too wide."""
    runs = [run(UNIT, integrand="exp(x)", samples=2**14, method="sobol", seed=seed) for seed in range(40)]
    # Each of a replicate's 512 slices holds one uniform point.
    theory = math.sqrt((math.e**2 - 1) / 2 / 12 / 512**3 / 32)
    assert [each.estimates["integral"].stderr for each in runs] == pytest.approx([theory] * 40, rel=0.6)
