"""Modes that a pilot loses, poles and rare events: the estimate is right, or the result says that it may not be."""

import math

import numpy as np
import pytest
from scipy import special, stats

from leapmc import RunError
from support import assert_estimate, command, run, write_job

CUBE = {"workflow": "integral", "bounds": [0, 1], "samples": 2**16}
GAUSSIAN = {"workflow": "integral", "weight": {"kind": "normal"}, "samples": 2**14}
TWO_PEAKS = "exp(-100 * sum((x - 1/3)^2)) + exp(-100 * sum((x - 2/3)^2))"
ONE_PEAK_IN_8 = (math.sqrt(math.pi) / 20 * (math.erf(10 / 3) + math.erf(20 / 3))) ** 8
GBM = {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2}
tail = stats.norm.sf


def pricing(payoff, **keys):
    trade = {"id": "a", "kind": "custom", "maturity": 1, "payoff": payoff}
    return {"workflow": "pricing", "model": GBM, "trades": [trade], "samples": 2**15} | keys


def chance_above(level):
    return tail((math.log(level / 100) - 0.03) / 0.2)


@pytest.mark.parametrize("method", ["auto", "importance", "vegas"])
def test_both_peaks_on_a_diagonal_are_found(method):
    result = run(CUBE, integrand=TWO_PEAKS, dimensions=8, method=method)
    assert_estimate(result.estimates["integral"], 2 * ONE_PEAK_IN_8, 0.1 * ONE_PEAK_IN_8)
    assert result.warnings == []


def test_a_target_is_not_met_on_one_peak_alone():
    result = run(CUBE, integrand=TWO_PEAKS, dimensions=8, method="auto", samples=2**24, target={"relative": 0.1})
    assert_estimate(result.estimates["integral"], 2 * ONE_PEAK_IN_8, 0.1 * ONE_PEAK_IN_8)


def test_each_of_several_integrands_keeps_its_peak():
    integrands = dict(zip(("near", "far"), TWO_PEAKS.split(" + "), strict=True))
    result = run(CUBE, integrand=integrands, dimensions=8, method="auto")
    for name in integrands:
        assert_estimate(result.estimates[name], ONE_PEAK_IN_8, 0.03 * ONE_PEAK_IN_8)


@pytest.mark.parametrize("method", ["auto", "importance"])
@pytest.mark.parametrize(
    ("event", "dimensions", "truth"),
    [
        ("max(x) > 4.5", 20, 1 - stats.norm.cdf(4.5) ** 20),
        ("abs(sum(x)) / 10 > 4.5", 100, 2 * tail(4.5)),
        ("x1 > 4 or x2 > 5", 2, tail(4) + tail(5) - tail(4) * tail(5)),
    ],
)
def test_every_failure_mode_of_a_series_system_counts(method, event, dimensions, truth):
    result = run(GAUSSIAN, integrand=event, dimensions=dimensions, method=method)
    assert_estimate(result.estimates["integral"], truth, 0.04 * truth)


def test_a_far_quantile_of_a_risk_job_counts_every_risk():
    """The total passes its level by the largest of its risks alone, as near as makes no difference."""
    risks = [{"id": f"r{k}", "kind": "lognormal", "mu": 0, "sigma": 4} for k in range(30)]
    job = {"workflow": "risk", "risks": risks, "levels": [0.999999], "method": "importance", "samples": 2**15}
    largest = math.exp(4 * stats.norm.isf(1e-6 / 30))
    assert_estimate(run(job).estimates["var@0.999999"], largest, 0.03 * largest, slack=1e-4 * largest)


def test_a_family_that_the_job_names_is_kept_and_its_lost_mode_is_reported():
    result = run(GAUSSIAN, integrand="x1 > 5 or x2 < -5.2", dimensions=40, method="importance", tilt="shift")
    assert "interval may be too narrow" in result.warnings[0]


def test_a_pole_of_infinite_variance_warns_however_calm_the_samples():
    job = CUBE | {"integrand": "1 / sqrt(x * (3 - x))", "bounds": [0, 3], "method": "sobol"}
    for seed in range(20):
        result = run(job, seed=seed)
        estimate = result.estimates["integral"]
        assert result.warnings or estimate.low < math.pi < estimate.high


def test_sobol_intervals_hold_when_a_long_tail_skews_the_replicates():
    """From the replicates alone, about 87 of 100 would."""
    job = CUBE | {"integrand": "x^-0.25", "method": "sobol", "samples": 2**13}
    estimates = [run(job, seed=seed).estimates["integral"] for seed in range(100)]
    assert sum(each.low < 4 / 3 < each.high for each in estimates) >= 92


@pytest.mark.parametrize("integrand", ["abs(x1 - 0.3)^-0.6", "abs(x1 - x2)^-0.6", "1 / hypot(x1 - 0.4, x2 - 0.7)^1.2"])
def test_a_pole_inside_the_domain_warns(integrand):
    assert all(run(CUBE, integrand=integrand, dimensions=2, method="sobol", seed=seed).warnings for seed in range(3))


@pytest.mark.parametrize(
    ("integrand", "bounds", "truth"), [("1 / sqrt(x * (3 - x))", [0, 3], math.pi), ("1 / sqrt(x - 1)", [1, 2], 2.0)]
)
def test_auto_tames_a_pole_at_a_bound(integrand, bounds, truth):
    result = run(CUBE, integrand=integrand, bounds=bounds, method="auto")
    assert_estimate(result.estimates["integral"], truth, 1e-3)


@pytest.mark.parametrize("method", ["plain", "sobol", "lhs", "stratified", "antithetic"])
def test_a_rare_bonus_behind_ordinary_noise_warns(method):
    result = run(GAUSSIAN, integrand="sum(x^2) + 1e7 * (x3 > 5.2)", dimensions=5, method=method)
    assert "a search found values" in result.warnings[0]


@pytest.mark.parametrize("method", ["plain", "sobol", "lhs", "antithetic", "auto"])
@pytest.mark.parametrize("integrand", ["sum(x)", "exp(-sum(x^2)) * cos(sum(x))", "max(x1 - x2, 0)", "x1 > x2", "2.5"])
def test_an_ordinary_integrand_draws_no_warning(method, integrand):
    assert run(CUBE, integrand=integrand, dimensions=4, method=method).warnings == []


def test_constant_samples_warn_if_a_rarer_event_changes_them():
    result = run(pricing("where(S > 300, 1000001, 1)"))
    assert result.estimates["a.price"].stderr == 0
    assert "a.price, total.price: every sample was the same" in result.warnings[0]
    assert run(pricing("7")).warnings == []


def test_auto_finds_the_event_behind_constant_samples():
    truth = math.exp(-0.05) * (1 + 1e6 * chance_above(300))
    assert_estimate(run(pricing("where(S > 300, 1000001, 1)", method="auto")).estimates["a.price"], truth, 0.01)


def test_controls_that_cancel_every_sample_do_not_claim_ten_digits():
    model = {"kind": "gbm", "spot": 50, "rate": 0.02, "volatility": 0.05, "dividend": 0.22}
    trade = {"id": "a", "kind": "lookback", "option": "call", "extreme": 20, "maturity": 1}
    result = run({"workflow": "pricing", "model": model, "trades": [trade]}, method="control", samples=2**14, seed=1)
    error = result.estimates["a.price"].value - (50 * math.exp(-0.22) - 20 * math.exp(-0.02))
    assert abs(error) < 1e-7 or "once the controls were taken off" in " ".join(result.warnings)


def test_a_continuous_asian_under_auto_seldom_warns_and_is_never_told_to_use_auto():
    trade = {"id": "a", "kind": "asian", "option": "call", "strike": 100, "maturity": 1, "fixings": "continuous"}
    job = {"workflow": "pricing", "model": GBM, "trades": [trade], "method": "auto", "samples": 2**14}
    warnings = [warning for seed in range(8) for warning in run(job, seed=seed).warnings]
    assert len(warnings) <= 1
    heavy = run(CUBE, integrand="abs(x - 0.3)^-0.8", method="auto").warnings
    assert heavy
    assert not any("auto" in warning for warning in warnings + heavy)


def test_a_short_plain_run_of_a_python_function_is_not_surveyed():
    points = []

    def slow(x):
        points.append(np.size(x))
        return np.exp(x)

    run(CUBE, integrand=slow, samples=500)
    assert 500 <= sum(points) < 1000


def test_a_function_that_fails_far_out_still_runs():
    def guarded(x):
        if np.abs(x).max() > 7:
            raise ValueError("out of range")
        return x * x

    result = run(GAUSSIAN, integrand=guarded, method="auto")
    assert_estimate(result.estimates["integral"], 1.0, 0.02)


def test_check_says_beforehand_that_a_run_will_miss_a_peak(tmp_path):
    job = write_job(tmp_path, GAUSSIAN | {"integrand": "sum(x^2) + 1e7 * (x3 > 5.2)", "dimensions": 5})
    assert "a search found values" in command("check", job).stderr
    assert "warning" not in command("check", job, "--set", "samples=1e10", "--set", "keep=[]").stderr


@pytest.mark.parametrize("seed", range(4))
def test_a_pole_that_rounds_to_infinity_beyond_plain_samples_does_not_stop_the_run(seed):
    watson = math.gamma(0.25) ** 4 / (4 * math.pi**3)
    result = run(CUBE, integrand="1 / (1 - prod(cos(pi * x)))", dimensions=3, method="auto", samples=2**20, seed=seed)
    assert_estimate(result.estimates["integral"], watson, 1e-3)


def test_auto_does_not_move_to_a_design_that_would_stop_the_run():
    # The formula is infinite below 1e-8, which a proposal for its pole meets about ten times in such a run.
    result = run(CUBE, integrand="(1 - cos(x))^-0.2", bounds=[0, "pi"], method="auto", samples=2**18)
    assert_estimate(result.estimates["integral"], 2**-0.2 * special.beta(0.3, 0.5), 1e-2)


def test_an_undefined_value_where_the_estimate_comes_from_still_stops_the_run():
    with pytest.raises(RunError, match="not finite"):
        run(GAUSSIAN, integrand="where(x > 6, sqrt(6.5 - x), 0)", method="importance")
