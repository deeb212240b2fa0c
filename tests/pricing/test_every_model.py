"""What must hold for every model and trade."""

import math

import numpy as np
import pytest

from leapmc.designs.pilots import Pilots
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source
from leapmc_pricing.models.catalogue import MODELS as KINDS
from pricing_support import GREEKS, MODELS, assert_centred, job, price, simulation, trade, values
from support import assert_estimate, plain_draws

every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def book(passed=0.0):
    """Path-dependent trades, as they stand after some time has passed."""
    dates = [time - passed for time in (0.25, 0.5, 0.75, 1.0)]
    trades = [
        trade("european", "european"),
        trade("digital", "digital", cash=20, strike=105),
        trade("asian", "asian", fixings=dates, past_fixings=[97]),
        trade("asian", "geometric", fixings=[0, *dates], average="geometric", option="put"),
        trade("asian", "floating", fixings=dates, strike=None),
        trade("barrier", "out", barrier=130, type="up-and-out", monitoring=dates, rebate=4),
        trade("barrier", "in", barrier=85, type="down-and-in", monitoring=dates, rebate=2, option="put"),
        trade("barrier", "continuous", barrier=80, type="down-and-out", rebate=3),
        trade("double_barrier", "double", lower=70, upper=140, monitoring=dates),
        trade("lookback", "lookback", monitoring=dates, strike=125),
        trade("cliquet", "cliquet", resets=dates, past_fixings=[98], local_cap=0.08, global_floor=0, notional=100),
        trade(
            "autocallable", "note", observations=dates, coupon=0.02, protection_barrier=0.8, reference=102, notional=100
        ),
        trade("custom", "custom", fixings=dates, payoff="(S_max > 110) * (S_mean - S_min)"),
        trade("bond", "bond"),
    ]
    return [each | {"maturity": 1 - passed} for each in trades]


def test_the_suite_covers_the_catalogue():
    assert set(KINDS) == {*MODELS, "vasicek", "cir"}


@every_model
def test_the_discounted_price_is_a_martingale(model):
    times = (0.3, 1.0, 2.0)
    estimates = price(model, *(trade("custom", str(time), payoff="S", maturity=time) for time in times), method="sobol")
    for time in times:
        assert_estimate(estimates[f"{time}.price"], 100 * math.exp(-0.02 * time), 0.1)


@every_model
def test_put_call_parity(model):
    pair = trade("european", "call", strike=90), trade("european", "put", strike=90, option="put", quantity=-1)
    estimates = price(model, *pair, greeks=GREEKS, method="sobol", samples=2**14)
    asset, cash = 100 * math.exp(-0.02), 90 * math.exp(-0.05)
    forward = {"price": asset - cash, "delta": asset / 100, "gamma": 0, "vega": 0, "rho": cash}
    ceilings = {"price": 0.05, "delta": 2e-3, "gamma": 1e-4, "vega": 0.5, "rho": 0.2, "theta": 0.3}
    for name, truth in (forward | {"theta": 0.02 * asset - 0.05 * cash}).items():
        assert_estimate(estimates[f"total.{name}"], truth, ceilings[name], 1e-6)


@every_model
@pytest.mark.parametrize("monitoring", [6, "continuous"])
def test_in_and_out_add_up_to_the_european_option_on_every_path(model, monitoring):
    singles = [
        trade("barrier", way, barrier=90, type=f"down-and-{way}", monitoring=monitoring) for way in ("in", "out")
    ]
    doubles = [
        trade("double_barrier", way * 2, lower=80, upper=130, type=way, monitoring=monitoring) for way in ("in", "out")
    ]
    rows = values(simulation(job(model, trade("european"), *singles, *doubles)), 2000)
    for knock_in, knock_out in (("in", "out"), ("inin", "outout")):
        assert min(rows[f"{knock_in}.price"].mean(), rows[f"{knock_out}.price"].mean()) > 0.2
        np.testing.assert_allclose(rows[f"{knock_in}.price"] + rows[f"{knock_out}.price"], rows["a.price"], atol=1e-12)


@every_model
def test_conditioning_keeps_the_mean_and_controls_have_none(model):
    plain, pilots, size = simulation(job(model, *book())), Pilots(Source(Mcg128(), 0)), 2**15
    conditional = plain.variant("conditional", pilots) if "conditional" in plain.offers else plain
    expected = plain.simulate(plain_draws(size, plain.draws), ()).values
    for variant in (plain, conditional):
        outcome = variant.variant("control", pilots).simulate(plain_draws(size, plain.draws), ())
        np.testing.assert_allclose(
            outcome.values, variant.simulate(plain_draws(size, plain.draws), ()).values, atol=1e-10
        )
        for name, ours, theirs in zip(plain.names[:-1], outcome.values, expected, strict=False):
            assert_centred(ours - theirs, 0.1, 1e-12, name)
        for control in outcome.controls:
            assert_centred(control, 0.2)


@pytest.mark.parametrize(
    "model",
    [pytest.param(model, id=kind, marks=[pytest.mark.slow] * (kind != "gbm")) for kind, model in MODELS.items()],
)
def test_greeks_are_the_slopes_of_plain_prices(model):
    """Against differences between whole jobs, which share nothing with the Greeks' bumps but the draws."""
    size, model = 2**15, model | {"steps_per_year": 8}
    greeks = values(simulation(job(model, *book(), greeks=GREEKS)), size)

    def moved(key, by):
        if key == "time":
            return job(model, *book(by))
        if key == "volatility" and model["kind"] == "heston":
            return job(model | {"v0": (math.sqrt(model["v0"]) + by) ** 2}, *book())
        return job(model | {key: f"{model[key]} + {by}" if isinstance(model[key], str) else model[key] + by}, *book())

    scale = 10 if model["kind"] == "cev" else 1
    moves = {"delta": ("spot", 2), "vega": ("volatility", 0.02 * scale), "rho": ("rate", 0.02), "theta": ("time", 0.04)}
    ceilings = {"delta": 0.03, "gamma": 0.06, "vega": 2.0, "rho": 2.0, "theta": 5.0}
    for greek, (key, by) in moves.items():
        up, down = (values(simulation(moved(key, sign * by)), size) for sign in (1, -1))
        for each in book():
            name = f"{each['id']}.price"
            slopes = {greek: (up[name] - down[name]) / (2 * by)}
            if greek == "delta":
                slopes["gamma"] = (up[name] - 2 * greeks[name] + down[name]) / by**2
            for figure, slope in slopes.items():
                ours = greeks[f"{each['id']}.{figure}"]
                assert_centred(ours - slope, ceilings[figure], 0.01 * abs(ours.mean()) + 1e-9, (each["id"], figure))


@every_model
def test_a_sample_depends_on_neither_its_tile_nor_what_is_kept(model):
    early = trade("bermudan", "early", exercise=3, option="put"), trade("lookback", "bridged")
    whole = simulation(job(model, *book(), *early, greeks=["delta", "vega"]))
    expected = whole.simulate(plain_draws(100, whole.draws), ()).values
    part = whole.simulate(plain_draws(range(37, 42), whole.draws), ["samples", "paths"])
    np.testing.assert_array_equal(part.values, expected[:, 37:42])
    assert part.arrays["paths"].shape == (len(whole.coordinates["time"]), 5)
