"""Published prices, stored arrays, and the trades that QuantLib has no engine for."""

import math

import numpy as np
import pytest
import zarr
from scipy.special import ndtr, ndtri

import leapmc
from pricing_support import GBM, MODELS, job, price, simulation, trade, values
from support import assert_estimate, plain_draws, run


def paths_and_values(model, *trades, samples=200):
    book = simulation(job(model, *trades))
    outcome = book.simulate(plain_draws(samples, book.draws), ["paths"])
    return outcome.arrays["paths"], outcome.values[0]


@pytest.mark.parametrize(
    ("model", "ours", "truth", "ceiling"),
    [
        # Cerny and Kyriakou (2011), Table 4.
        (
            {"rate": 0.0367, "volatility": 0.17801},
            trade("asian", fixings=[i / 12 for i in range(13)]),
            4.88196161671,
            5e-6,
        ),
        # Linetsky (2004).
        (
            {"spot": 2, "volatility": 0.5, "steps_per_year": 64},
            trade("asian", fixings="continuous", strike=2),
            0.246415690493,
            2e-5,
        ),
        # Fusai, Abrahams and Sgarra (2006).
        (
            {"rate": 0.1},
            trade("barrier", maturity=0.5, type="down-and-out", barrier=95, monitoring=25),
            6.63155765782,
            0.01,
        ),
        # Hurd and Zhou (2010).
        (
            {"spot": [100, 96], "rate": 0.1, "dividend": 0.05, "volatility": [0.2, 0.1], "correlation": 0.5},
            trade("basket", weights=[1, -1], strike=2),
            7.54232389585,
            1e-3,
        ),
    ],
)
def test_published_prices_by_auto(model, ours, truth, ceiling):
    assert_estimate(price(GBM | model, ours, method="auto")["a.price"], truth, ceiling)


def test_step_j_uses_the_normal_quantile_of_draw_j(tmp_path):
    keys = job(GBM, trade("asian", fixings=4), keep=["samples", "paths", "variates"], samples=100)
    leapmc.run(keys, out=tmp_path / "run.zarr", workers=0)
    store = zarr.open_group(tmp_path / "run.zarr", mode="r")
    expected = 100 * np.exp(np.cumsum(0.03 / 4 + 0.1 * ndtri(store["variates"][:]), axis=1))
    np.testing.assert_allclose(store["paths"][:, 1:], expected, rtol=1e-13)
    np.testing.assert_allclose(store["time"][:], [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(
        store["samples"][:], math.exp(-0.05) * np.maximum(expected.mean(axis=1) - 100, 0), atol=1e-11
    )


def test_a_cliquet_pays_its_clipped_returns():
    limits = {"local_floor": -0.05, "local_cap": 0.08, "global_floor": 0.0, "global_cap": 0.2, "notional": 10}
    paths, ours = paths_and_values(MODELS["merton"], trade("cliquet", resets=4, past_fixings=[90, 104], **limits))
    levels = np.vstack([np.full((1, 200), 90), np.full((1, 200), 104), paths[1:]])
    total = np.clip(np.clip(levels[1:] / levels[:-1] - 1, -0.05, 0.08).sum(axis=0), 0, 0.2)
    np.testing.assert_allclose(ours, 10 * math.exp(-0.05) * total, atol=1e-12)


def test_a_cliquet_with_a_floor_is_a_strip_of_forward_starting_calls():
    root = 0.2 * math.sqrt(0.25)
    each = math.exp(0.0125) * ndtr(0.0125 / root + root / 2) - ndtr(0.0125 / root - root / 2)
    estimate = price(GBM, trade("cliquet", resets=4, local_floor=0))["a.price"]
    assert_estimate(estimate, 4 * each * math.exp(-0.05), 1e-3)
    assert estimate.details["closed_form"] == pytest.approx(4 * each * math.exp(-0.05), rel=1e-12)


@pytest.mark.parametrize("memory", [False, True])
def test_an_autocallable_on_the_worst_of_two(memory):
    model = GBM | {"spot": [100, 50], "volatility": 0.3, "correlation": 0.6}
    calls, terms = [1.05, 1.0, 0.95, 0.9], {"coupon": 0.02, "coupon_barrier": 0.85, "protection_barrier": 0.7}
    paths, ours = paths_and_values(
        model, trade("autocallable", observations=4, autocall_barrier=calls, memory=memory, **terms)
    )

    def value(worst):
        total, due = 0.0, 0
        for date, (level, call) in enumerate(zip(worst, calls, strict=True), 1):
            discount, due = math.exp(-0.05 * date / 4), due + 1 if memory else 1
            if level >= 0.85:
                total, due = total + discount * 0.02 * due, 0
            if level >= call:
                return total + discount
        return total + discount * (1 if level >= 0.7 else level)

    np.testing.assert_allclose(ours, [value(worst) for worst in (paths[1:] / paths[0]).min(axis=1).T], rtol=1e-12)


def test_custom_payoffs_equal_the_trades_that_they_spell_out():
    pairs = [
        (trade("asian", fixings=5), {"payoff": "max(S_mean - 100, 0)", "fixings": 5}),
        (trade("lookback", strike=None), {"payoff": "S - S_min"}),
        (
            trade("barrier", barrier=120, type="up-and-out", monitoring=3),
            {"payoff": "(S_max < 120) * max(S - 100, 0)", "fixings": 3},
        ),
        (trade("european"), {"payoff": lambda S: np.maximum(S - 100, 0)}),
    ]
    for ours, keys in pairs:
        estimates = price(GBM, ours, trade("custom", "b", quantity=-1, **keys), samples=1000)
        assert estimates["a.price"].value > 1
        assert_estimate(estimates["total.price"], 0, 1e-12, 1e-12)
    two = GBM | {"spot": [100, 90], "correlation": 0.3}
    estimates = price(
        two, trade("best_of"), trade("custom", "b", quantity=-1, payoff="max(max(S1, S2) - 100, 0)"), samples=1000
    )
    assert_estimate(estimates["total.price"], 0, 1e-12, 1e-12)


def test_a_running_continuous_average():
    """Deep in the money it is a forward, whose price and theta are known."""
    running = trade("asian", fixings="continuous", strike=10, start=-0.5, past_average=90)
    estimates = price(GBM | {"steps_per_year": 32}, running, greeks=["theta"], method="sobol")
    discount = math.exp(-0.05)
    truth = discount * ((0.5 * 90 + 100 * math.expm1(0.05) / 0.05) / 1.5 - 10)
    assert_estimate(estimates["a.price"], truth, 2e-3, 1e-5)
    assert_estimate(estimates["a.theta"], 0.05 * truth - discount * 100 * math.expm1(0.05) / 1.5, 5e-3, 1e-4)


def test_controls_on_several_assets_have_no_mean():
    model = GBM | {"spot": [100, 90, 80], "volatility": [0.2, [[0.5, 0.4], [1, 0.3]], 0.25], "correlation": 0.4}
    trades = (
        trade("basket", strike=90),
        trade("basket", "b", weights=[1, -1, 0], strike=5),
        trade("worst_of", "c", strike=70),
    )
    trades += (
        trade("bermudan", "d", underlying="basket", exercise=2, option="put"),
        trade("autocallable", "e", observations=2),
    )
    controlled, plain = (
        price(model, *trades, method="control"),
        price(model, *trades, method="sobol", samples=2**18, seed=1),
    )
    for name in "abce":
        theirs = plain[f"{name}.price"]
        assert_estimate(controlled[f"{name}.price"], theirs.value, 0.05, 4.5 * theirs.stderr)
    assert controlled["a.price"].details["variance_reduction"] > 30


def test_steps_report_their_bias_and_richardson_removes_it():
    """A geometric average by the trapezoid rule on two steps, against its closed form."""
    keys = job(GBM | {"steps_per_year": 2}, trade("asian", fixings="continuous", average="geometric"), method="sobol")
    result = run(keys)
    coarse = result.estimates["a.price"]
    truth = coarse.details["closed_form"]
    assert coarse.details["bias"] == pytest.approx(coarse.value - truth, abs=4.5 * coarse.details["bias_stderr"])
    assert truth - coarse.value > 0.1
    assert any("bias" in each for each in result.warnings)
    assert_estimate(run(keys, method=["richardson", "sobol"]).estimates["a.price"], truth, 5e-3, 2e-3)


def test_multilevel_heston():
    """Broadie and Kaya (2006)."""
    model = {"kind": "heston", "spot": 100, "rate": 0.0319, "v0": 0.010201, "kappa": 6.21, "theta": 0.019, "xi": 0.61}
    estimates = price(model | {"rho": -0.7, "steps_per_year": 4}, trade("european"), method="multilevel", samples=2**17)
    assert_estimate(estimates["a.price"], 6.80611331346, 0.05)


@pytest.mark.parametrize(
    ("volatilities", "overlap"),
    [
        ([[[0.5, 0.4], [1, 0.2 * 2**0.5]], [[0.5, 0.0], [1, 0.2 * 2**0.5]]], 0.0),
        (["sqrt(0.24) * t", "sqrt(0.24) * (1 - t)"], 0.04),
    ],
)
def test_volatilities_that_move_apart_weaken_a_correlation(volatilities, overlap):
    """Margrabe's formula, where each asset has the total variance 0.08 and `overlap` is their covariance."""
    model = GBM | {"spot": [100, 100], "volatility": volatilities, "correlation": 1, "steps_per_year": 32}
    estimate = price(model, trade("basket", weights=[1, -1], strike=0), method=["control", "sobol"])["a.price"]
    assert_estimate(estimate, 100 * (2 * ndtr(math.sqrt(0.16 - 2 * overlap) / 2) - 1), 0.02, 0.01)


@pytest.mark.parametrize("fixings", [5, "continuous", [0.0], [0, 0.5, 1]])
@pytest.mark.parametrize("volatility", [0.2, 60])
def test_an_average_has_the_same_bits_whether_or_not_the_path_is_built(fixings, volatility):
    model = GBM | {"volatility": volatility, "steps_per_year": 8}
    asian = trade("asian", fixings=fixings, option="put", strike=200)
    alone, second = simulation(job(model, asian)), simulation(job(model, trade("european", "first"), asian))
    np.testing.assert_array_equal(values(alone, 100)["a.price"], values(second, 100)["a.price"])
