"""The bias that an American option has from being exercised only at the time steps."""

import math

import pytest
import QuantLib as ql

from pricing_support import GBM, MODELS, job, price, trade
from support import assert_estimate, run

METHOD = ["conditional", "sobol"]


def continuous_exercise(model, option, maturity):
    today, days = ql.Date(1, 1, 2027), ql.Actual360()
    ql.Settings.instance().evaluationDate = today
    dividend, rate = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, model.get(key, 0.0), days)) for key in ("dividend", "rate")
    )
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), model["volatility"], days)
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(model["spot"])), dividend, rate, volatility)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put if option == "put" else ql.Option.Call, 100)
    theirs = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + round(360 * maturity)))
    theirs.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()))
    return theirs.NPV()


@pytest.mark.parametrize(
    ("keys", "option", "maturity"),
    [
        ({"steps_per_year": 64}, "put", 0.25),
        ({"steps_per_year": 1}, "put", 1),
        ({"steps_per_year": 50, "spot": 82}, "put", 1),  # the rule exercises today, and should not
        ({"steps_per_year": 50, "spot": 81.5}, "put", 1),
        ({"steps_per_year": 24, "rate": 0.03, "dividend": 0.08, "volatility": 0.3}, "call", 1),
    ],
)
def test_the_bias_of_the_dates_is_reported(keys, option, maturity):
    result = run(job(GBM | keys, trade("american", option=option, maturity=maturity, quantity=-2), method=METHOD))
    estimate, truth = result.estimates["a.price"], continuous_exercise(GBM | keys, option, maturity)
    bias = estimate.details["bias"]
    assert bias == pytest.approx(estimate.value - truth, abs=0.2 * abs(bias) + 4.5 * estimate.stderr)
    assert result.estimates["total.price"].details["bias"] == pytest.approx(-2 * bias)
    assert any("a.price" in each and "bias" in each for each in result.warnings)


@pytest.mark.parametrize("keys", [{"steps_per_year": 32}, {"steps_per_year": 4}, {"steps_per_year": 16, "spot": 88.5}])
def test_the_upper_bound_holds_continuous_exercise(keys):
    estimates = price(GBM | keys, trade("american", option="put", maturity=0.25, upper_bound=True), method=METHOD)
    lower, upper = estimates["a.price"], estimates["a.upper_bound"]
    truth = continuous_exercise(GBM | keys, "put", 0.25)
    assert lower.high < truth < upper.value
    # The interest on the strike for one step is the most that waiting for the next date can cost.
    assert upper.details["dates_allowance"] <= 100 * 0.05 / keys["steps_per_year"]


@pytest.mark.parametrize(("spot", "option"), [(100, "call"), (60, "put")])
def test_dates_that_cost_nothing_draw_no_warning(spot, option):
    """The call is never exercised early, and the put is exercised today."""
    model = GBM | {"spot": spot, "steps_per_year": 16}
    result = run(job(model, trade("american", option=option), method=METHOD))
    assert result.estimates["a.price"].value == pytest.approx(continuous_exercise(model, option, 1), abs=1e-5)
    assert not any("bias" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        (MODELS["merton"], {"option": "put"}),
        (GBM | {"spot": [100, 100], "correlation": 0.3, "dividend": 0.1}, {"underlying": "best_of"}),
        (GBM | {"spot": [100, 100], "correlation": 0.3}, {"underlying": "worst_of"}),
    ],
)
def test_prices_less_their_biases_agree_between_coarse_and_fine_dates(model, keys):
    ours = trade("american", maturity=0.5, **keys)
    coarse, fine = (
        price(model | {"steps_per_year": steps}, ours, method=["control", "sobol"], samples=2**17)["a.price"]
        for steps in (8, 32)
    )
    gain = coarse.details["bias"] - fine.details["bias"]
    noise = math.hypot(coarse.stderr, fine.stderr, coarse.details["bias_stderr"], fine.details["bias_stderr"])
    assert fine.value - coarse.value > 3 * math.hypot(coarse.stderr, fine.stderr)
    assert coarse.value - fine.value == pytest.approx(gain, abs=3.5 * noise)


@pytest.mark.parametrize(
    "dividend",
    ["where(t > 0.45 and t < 0.45 + 1/365, 36.5, 0)", [[0.45, 0], [0.45 + 1 / 365, 0.1 / (0.45 + 1 / 365)], [1, 0.1]]],
)
def test_a_call_is_exercised_just_before_a_dividend(dividend):
    """That is the only time to exercise early, so a Bermudan with that one date is worth as much."""
    model = GBM | {"dividend": dividend}
    bermudan = price(model, trade("bermudan", exercise=[0.45]), method=METHOD)["a.price"]
    american = price(model | {"steps_per_year": 4}, trade("american"), method=METHOD)["a.price"]
    assert_estimate(american, bermudan.value, 5e-3, 4.5 * bermudan.stderr)


@pytest.mark.slow
def test_a_rule_that_is_poorly_fitted_for_its_many_dates_is_reported():
    model, ours = (
        GBM | {"spot": [100, 100], "correlation": 0.3, "dividend": 0.1},
        trade("american", underlying="best_of"),
    )
    keys = job(model, ours, method=["control", "sobol"], samples=2**17)
    result = run(keys)
    dense = result.estimates["a.price"]
    sparse = run(keys, model=model | {"steps_per_year": 16}).estimates["a.price"]
    noise = math.hypot(dense.stderr, sparse.stderr, dense.details["bias_stderr"])
    assert dense.value - dense.details["bias"] == pytest.approx(sparse.value - sparse.details["bias"], abs=3.5 * noise)
    assert dense.details["bias"] < -3.5 * noise
    assert any("Lower steps_per_year" in each for each in result.warnings)
