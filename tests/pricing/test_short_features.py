"""Dividends and earnings days that lie between a path's times, and the bias that steps leave."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import ncx2, norm

from pricing_support import GBM, job, price, simulation, trade
from support import assert_estimate, run

DAY = 1 / 365
EARNINGS = "where(t > 0.102 and t < 0.102 + 1/365, 1.5, 0.2)"
EARNINGS_VARIANCE = 0.04 * 0.25 + 2.21 * DAY
LOCAL = {"kind": "local_volatility", "spot": 100, "rate": 0.05, "steps_per_year": 32}
HESTON = {"kind": "heston", "spot": 100, "rate": 0.03, "v0": 0.04, "kappa": 10, "theta": 0.04, "xi": 1.5, "rho": -0.7}
HESTON_CALL = 8.987033893431553  # QuantLib's AnalyticHestonEngine


def call(interest, dividends, variance, spot=100.0):
    """Black and Scholes, struck at 100, from the integrals of the rate, the yield and the squared volatility."""
    root = math.sqrt(variance)
    score = (math.log(spot / 100) + interest - dividends) / root + root / 2
    return spot * math.exp(-dividends) * norm.cdf(score) - 100 * math.exp(-interest) * norm.cdf(score - root)


def earnings_call(spot=100.0, passed=0.0):
    return call(0.05 * (0.25 - passed), 0, EARNINGS_VARIANCE - 0.04 * passed, spot)


EARNINGS_THETA = (earnings_call(passed=1e-6) - earnings_call(passed=-1e-6)) / 2e-6
EARNINGS_DELTA = (earnings_call(100.001) - earnings_call(99.999)) / 0.002


@pytest.mark.parametrize(
    ("keys", "truth"),
    [
        ({"dividend": "where(t > 0.4 and t < 0.4 + 1/52, 1.04, 0)"}, call(0.1, 0.02, 0.08)),
        ({"rate": "0.05 + where(t > 0.9 and t < 0.9 + 1/365, 3.65, 0)"}, call(0.11, 0, 0.08)),
        ({"volatility": EARNINGS}, call(0.1, 0, 0.08 + 2.21 * DAY)),
    ],
)
def test_a_curve_s_short_feature_reaches_the_price(keys, truth):
    keys = job(GBM | keys, trade("european", maturity=2), method="sobol")
    estimate = run(keys).estimates["a.price"]
    assert_estimate(estimate, truth, 5e-3)
    assert estimate.details["closed_form"] == pytest.approx(truth, rel=1e-9)
    assert simulation(keys).revision == 1


@pytest.mark.parametrize(
    "model",
    [
        GBM | {"rate": "0.02 + 0.01 * t", "volatility": "0.3 + 0.1 * cos(2 * pi * t)"},
        GBM | {"rate": [[0.3, 0.02], [2, 0.04]], "volatility": [[0.3, 0.25], [2, 0.2]]},
        LOCAL | {"volatility": "(0.2 + 0.05 * exp(-t)) * (100 / S)^0.5"},
        LOCAL | {"volatility": "where(t < 0.5, 0.2, 0.3)"},
    ],
)
def test_a_model_that_its_steps_resolve_keeps_them(model):
    book = simulation(job(model | {"steps_per_year": 32}, trade("asian", fixings="continuous")))
    assert (book.draws, book.revision) == (32, 0)


@pytest.mark.parametrize("method", ["plain", "auto", "richardson", "multilevel"])
def test_local_volatility_takes_steps_through_an_earnings_day(method):
    result = run(job(LOCAL | {"volatility": EARNINGS}, trade("european", maturity=0.25), method=method))
    assert_estimate(result.estimates["a.price"], earnings_call(), 0.06)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("volatility", "extra"),
    [
        ("sqrt(0.04 + 2 * exp(-(365 * t - 40)^2))", 2 * math.sqrt(math.pi) * DAY),
        (lambda S, t: S * 0 + (1.5 if 0.102 < t < 0.102 + DAY else 0.2), 2.21 * DAY),
        (
            {"times": [0.1, 0.101, 0.102], "spots": [50, 150], "values": [[0.2, 0.2], [2, 2], [0.2, 0.2]]},
            0.002 * (0.2 * 1.8 + 1.8**2 / 3),
        ),
    ],
)
def test_every_form_of_local_volatility_shows_its_spike(volatility, extra):
    estimates = price(LOCAL | {"volatility": volatility}, trade("european", maturity=0.25), method="sobol")
    assert_estimate(estimates["a.price"], call(0.0125, 0, 0.01 + extra), 5e-3, 2e-3)


def test_greeks_and_totals_see_the_earnings_day():
    ours = trade("european", maturity=0.25, quantity=3)
    estimates = price(LOCAL | {"volatility": EARNINGS}, ours, greeks=["delta", "theta"], method="sobol")
    assert_estimate(estimates["total.delta"], 3 * EARNINGS_DELTA, 5e-3)
    assert_estimate(estimates["a.theta"], EARNINGS_THETA, 0.06)


@pytest.mark.parametrize("volatility", [EARNINGS, "where(t > 0.02 and t < 0.02 + 1/365, 1.5, 0.2)"])
def test_wide_bumps_of_theta_stop_short_of_an_earnings_day(volatility):
    """The payoff is the call's, but the fixings keep it from the likelihood ratio, which has tiny bumps."""
    ours = trade("custom", maturity=0.25, payoff="max(S_mean - 100, 0)", fixings=1)
    estimates = price(GBM | {"volatility": volatility}, ours, greeks=["theta"], method="sobol")
    assert_estimate(estimates["a.theta"], EARNINGS_THETA, 0.01, 1e-3)


def test_theta_follows_the_slope_of_a_local_volatility():
    def value(passed):
        return call(0.05 * (1 - passed), 0, quad(lambda t: (0.15 + 0.2 * t) ** 2, passed, 1)[0])

    model = LOCAL | {"volatility": "0.15 + 0.2 * t"}
    estimates = price(model, trade("european"), greeks=["theta"], method="sobol", samples=2**16)
    assert_estimate(estimates["a.theta"], (value(1e-5) - value(-1e-5)) / 2e-5, 5e-3, 5e-3)


def test_a_barrier_sees_a_dividend_within_a_step():
    """A curve of points needs no steps, so it gives the exact price."""
    ours = trade("barrier", option="put", barrier=103, type="up-and-out")
    points = [[0.02, 0], [0.02 + DAY, 0.05 / (0.02 + DAY)], [1, 0.05]]
    exact = price(GBM | {"dividend": points}, ours, method="sobol", samples=2**16)["a.price"]
    model = GBM | {"dividend": "where(t > 0.02 and t < 0.02 + 1/365, 18.25, 0)", "steps_per_year": 8}
    assert_estimate(price(model, ours, method="sobol")["a.price"], exact.value, 0.02, 4.5 * exact.stderr)


@pytest.mark.parametrize("rate", ["where(t < 2, 0, 0.2)", [[2, 0], [4, 0.1]]])
def test_cev_knows_when_the_forward_grows(rate):
    """Schroder's (1989) formula for beta = 1/2, in the time in which the discounted price has no drift."""
    clock = 9 * (2 + (1 - math.exp(-0.4)) / 0.2)
    strike = 150 * math.exp(-0.4)
    x, y = 4 * 100 / clock, 4 * strike / clock
    truth = 100 * ncx2.sf(y, 4, x) - strike * ncx2.cdf(x, 2, y)
    model = {"kind": "cev", "spot": 100, "rate": rate, "volatility": 3, "beta": 0.5}
    assert_estimate(price(model, trade("european", strike=150, maturity=4), method="sobol")["a.price"], truth, 0.02)


def assert_bias(estimate, truth):
    """The pilot takes the order to be 1, so it overstates by up to a third the bias of a scheme that does better."""
    error, noise = estimate.value - truth, math.hypot(estimate.stderr, estimate.details["bias_stderr"])
    assert estimate.details["bias"] > 3.5 * estimate.details["bias_stderr"]
    assert abs(estimate.details["bias"] - error) <= abs(error) / 3 + 3.5 * noise


@pytest.mark.parametrize("seed", range(3))
def test_heston_s_coarse_steps_draw_a_warning_under_auto_with_greeks(seed):
    keys = job(HESTON | {"steps_per_year": 12}, trade("european"), method="auto", greeks=["delta"], seed=seed)
    result = run(keys, samples=2**16)
    estimate = result.estimates["a.price"]
    assert any("a.price" in each and "bias" in each for each in result.warnings)
    assert_bias(estimate, HESTON_CALL)


def test_steps_between_close_dates_are_halved_too():
    """The fixings are closer than the steps, so they alone set the bias."""
    keys = job(HESTON | {"steps_per_year": 2}, trade("european"), trade("asian", "b", fixings=12), samples=2**17)
    result = run(keys, method="sobol")
    estimate = result.estimates["a.price"]
    assert estimate.value - HESTON_CALL > 0.02
    assert_bias(estimate, HESTON_CALL)
    finer = simulation(keys).refined(2)
    assert (finer.draws, finer.revision) == (12 + 24, 1)  # a normal for each date, and one for each step


def test_the_bias_is_measured_with_the_run_s_own_controls():
    """Plain sampling would measure it to about 0.01."""
    estimate = price(GBM, trade("asian", fixings="continuous", maturity=0.25), method="auto")["a.price"]
    assert estimate.details["bias_stderr"] < 1e-4


def test_a_scheme_with_no_bias_draws_no_warning():
    """Euler's scheme is exact for a volatility that depends on neither S nor t. With a barrier, only noise is left."""
    model = LOCAL | {"volatility": "0.2 + 0 * S", "steps_per_year": 4}
    barriers = [trade("barrier", f"b{k}", barrier=k, type="down-and-out") for k in range(80, 100, 2)]
    scores = []
    for seed in range(5):
        result = run(job(model, *barriers, method="sobol", seed=seed))
        assert result.warnings == []
        scores += [each.details["bias"] / each.details["bias_stderr"] for each in result.estimates.values()]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.8
