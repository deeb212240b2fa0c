"""Degenerate parameters, and trades whose value needs no simulation."""

import math

import pytest

from pricing_support import GBM, GREEKS, MODELS, job, price, trade
from support import assert_estimate, run

CALL = 10.4505835722  # Black and Scholes, for GBM and the default trade
STILL = {
    "gbm": {"volatility": 0},
    "heston": {"v0": 0, "theta": 0},
    "merton": {"volatility": 0, "intensity": 0},
    "variance_gamma": {"volatility": 0, "theta": 0},
    "cev": {"volatility": 0},
    "local_volatility": {"volatility": 0},
}


def every_kind(**keys):
    trades = [
        trade("european", "european"),
        trade("digital", "digital"),
        trade("asian", "asian", fixings=2),
        trade("asian", "continuous", fixings="continuous", average="geometric"),
        trade("asian", "floating", fixings=2, strike=None),
        trade("barrier", "out", barrier=90, type="down-and-out", rebate=1),
        trade("barrier", "in", barrier=90, type="down-and-in", monitoring=2, rebate=1),
        trade("double_barrier", "double", lower=90, upper=120),
        trade("lookback", "lookback", strike=None),
        trade("basket", "basket"),
        trade("american", "american", option="put"),
        trade("bermudan", "bermudan", exercise=2),
        trade("cliquet", "cliquet", resets=2),
        trade("autocallable", "note", observations=2, coupon=0.1, autocall_barrier=0.99),
        trade("custom", "custom", payoff="S_max - S_min"),
        trade("bond", "bond"),
    ]
    return [each | ({"strike": 95} if "strike" in each else {}) | keys for each in trades]


@pytest.mark.parametrize("kind", MODELS)
def test_zero_volatility(kind):
    greeks = GREEKS if kind in ("gbm", "heston") else ["delta"]
    result = run(job(MODELS[kind] | STILL[kind], *every_kind(), samples=64, greeks=greeks))
    half, end, discount = 100 * math.exp(0.015), 100 * math.exp(0.03), math.exp(-0.05)
    payoffs = dict.fromkeys(["european", "out", "double", "basket"], end - 95) | {"digital": 1, "in": 1, "bond": 1}
    payoffs |= {"asian": (half + end) / 2 - 95, "continuous": half - 95, "floating": (end - half) / 2, "american": 0}
    payoffs |= {"lookback": end - 100, "custom": end - 100, "cliquet": 2 * (half / 100 - 1), "bermudan": end - 95}
    for name, payoff in (payoffs | {"note": 1.1 * math.exp(0.025)}).items():
        assert_estimate(result.estimates[f"{name}.price"], discount * payoff, 1e-9, 1e-9)
    assert_estimate(result.estimates["european.delta"], math.exp(-0.02), 1e-6, 1e-6)
    if "theta" in greeks:
        assert_estimate(result.estimates["european.theta"], discount * (0.02 * end - 0.05 * 95), 1e-6, 1e-6)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("method", ["plain", "control"])
def test_zero_maturity_pays_the_intrinsic_value(kind, method):
    result = run(job(MODELS[kind], *every_kind(maturity=0), samples=64, greeks=GREEKS, method=method))
    intrinsic = dict.fromkeys(["european", "asian", "continuous", "out", "double", "basket", "bermudan"], 5)
    intrinsic |= dict.fromkeys(["floating", "lookback", "american", "cliquet", "custom"], 0)
    for name, value in (intrinsic | {"digital": 1, "in": 1, "bond": 1, "note": 1.1}).items():
        assert_estimate(result.estimates[f"{name}.price"], value, 1e-12, 1e-12)
    assert_estimate(result.estimates["european.delta"], 1, 1e-9, 1e-6)
    assert not result.warnings


@pytest.mark.parametrize(
    "model",
    [
        {"kind": "heston", "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0, "rho": -0.9},
        {"kind": "heston", "v0": 0.04, "kappa": 0, "theta": 1, "xi": 0, "rho": 1},
        {"kind": "merton", "volatility": 0.2, "intensity": 0, "jump_mean": -1, "jump_std": 1},
        {"kind": "variance_gamma", "volatility": 0.2, "theta": -0.3, "nu": 0},
        {"kind": "cev", "volatility": 0.2, "beta": 1},
        {"kind": "local_volatility", "volatility": {"times": [0, 2], "spots": [90, 110], "values": [[0.2, 0.2]] * 2}},
        {"kind": "gbm", "volatility": "sqrt(0.08 * t)", "rate": "0.1 * t"},
    ],
)
def test_models_that_reduce_to_black_and_scholes(model):
    market = {"spot": 100, "rate": 0.05, "steps_per_year": 4}
    estimates = price(market | model, trade("european"), method="sobol", greeks=["delta"])
    assert_estimate(estimates["a.price"], CALL, 0.02)
    assert_estimate(estimates["a.delta"], 0.636830651, 2e-3, 1e-9)


def test_a_broken_feller_condition():
    """Case I of Andersen (2008)."""
    model = {"kind": "heston", "spot": 100, "rate": 0, "v0": 0.04, "kappa": 0.5, "theta": 0.04, "xi": 1, "rho": -0.9}
    estimates = price(model | {"steps_per_year": 16}, trade("european", maturity=10), method=["conditional", "sobol"])
    assert_estimate(estimates["a.price"], 13.084670137, 0.05, 0.01)


def test_under_negative_rates_an_american_put_is_european():
    model, put = GBM | {"rate": -0.02, "steps_per_year": 12}, {"option": "put"}
    estimates = price(model, trade("american", **put), trade("european", "b", quantity=-1, **put), samples=4096)
    assert_estimate(estimates["total.price"], 0, 1e-12, 1e-12)
    assert_estimate(estimates["b.price"], estimates["b.price"].details["closed_form"], 0.2)


def test_a_deep_american_put_is_exercised_today():
    estimates = price(
        GBM | {"spot": 60, "steps_per_year": 24}, trade("american", option="put"), greeks=GREEKS, samples=64
    )
    for name, truth in {"price": 40, "delta": -1, "gamma": 0, "vega": 0, "rho": 0, "theta": 0}.items():
        assert_estimate(estimates[f"a.{name}"], truth, 1e-9, 1e-9)


@pytest.mark.parametrize("kind", ["vasicek", "cir"])
@pytest.mark.parametrize("kappa", [0, 1e-9, 0.5])
def test_a_short_rate_without_noise(kind, kappa):
    model = {"kind": kind, "r0": 0.0, "kappa": kappa, "theta": 0.04, "volatility": 0}
    estimates = price(model, trade("bond", maturity=2), greeks=["delta"], samples=16)
    span = -math.expm1(-2 * kappa) / kappa if kappa else 2
    bond = math.exp(-0.04 * (2 - span))
    assert_estimate(estimates["a.price"], bond, 1e-12, 1e-7)
    assert_estimate(estimates["a.delta"], -span * bond, 1e-6, 1e-5)
    assert estimates["a.price"].details["closed_form"] == pytest.approx(bond, rel=1e-12)


def test_a_barrier_that_is_already_hit():
    below = {"barrier": 105, "rebate": 2}
    result = run(
        job(
            GBM,
            trade("barrier", "today", type="down-and-out", **below),
            trade("barrier", "before", type="up-and-out", hit=True, **below),
            trade("barrier", "in", type="up-and-in", hit=True, monitoring=4, **below),
        )
    )
    assert (result.estimates["today.price"].value, result.estimates["before.price"].value) == (2, 0)
    assert_estimate(result.estimates["in.price"], CALL, 0.1)
    (warning,) = result.warnings
    assert warning.startswith("trade 'today': the spot is already at or beyond barrier")


def test_a_late_payment_is_discounted_further():
    estimates = price(GBM, trade("european", payment=1.5), method="sobol", samples=2**17)
    assert_estimate(estimates["a.price"], CALL * math.exp(-0.025), 2e-3)


def test_a_price_with_infinite_variance_draws_a_warning():
    model = MODELS["variance_gamma"] | {"theta": 0.3, "nu": 1.6}
    assert any("infinite variance" in each for each in run(job(model, trade("european"), samples=64)).warnings)


def test_a_digital_that_never_or_always_pays_has_an_exact_interval():
    far = trade("digital", "never", strike=300, cash=10), trade("digital", "always", strike=30, cash=10)
    estimates, prize, miss = price(GBM, *far, samples=1000), 10 * math.exp(-0.05), 1 - 0.025 ** (1 / 1000)
    assert (estimates["never.price"].value, estimates["never.price"].high) == (0, pytest.approx(prize * miss))
    assert estimates["always.price"].low == pytest.approx(prize * (1 - miss))
