"""Keys that change nothing or look mistaken draw a warning that names them, and their right uses draw none."""

import pytest

from leapmc.designs.pilots import Pilots
from leapmc.errors import InputError
from leapmc.loading import load
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source
from pricing_support import GBM, job, price, trade
from support import run

CALL = trade("european")
PAIR = GBM | {"spot": [100, 95]}
LOCAL = {"kind": "local_volatility", "spot": 100, "rate": 0.05}
NOTE = {"observations": 4, "coupon": 0.02}
RUNNING_NOTE = NOTE | {"start": -1, "reference": 100, "coupon_barrier": 0.7, "memory": True}


def warnings_of(keys):
    pilots, loaded = Pilots(Source(Mcg128(), 0)), load(keys)
    loaded.job.simulation(pilots)
    return loaded.warnings + pilots.warnings


def book(*trades, **keys):
    underlyings = [GBM | {"id": "A"}, GBM | {"id": "B"}]
    return {"workflow": "pricing", "underlyings": underlyings, "trades": list(trades)} | keys


def surface(times, spots):
    return LOCAL | {"volatility": {"times": times, "spots": spots, "values": [[0.25, 0.2], [0.24, 0.2]]}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (job(GBM, trade("european", maturity="90D"), day_count="act/360"), "day_count has no effect"),
        (job(GBM, CALL, rate=0.02), "rate has no effect"),
        (job(GBM, CALL, repair=True), "repair has no effect"),
        (job(GBM | {"repair": True}, CALL), "model.repair has no effect"),
        (job(GBM | {"correlation": 0.5}, CALL), "model.correlation has no effect"),
        (job(PAIR | {"correlation": 0.5}, CALL | {"underlying": "1"}), "model.correlation has no effect"),
        (book(CALL | {"underlying": "A"}, correlation=0.5), "correlation has no effect"),
        (job(GBM | {"steps_per_year": 252}, trade("barrier", barrier=90, type="down-and-out")), "steps_per_year"),
        (job(GBM | {"rate": [[30, 0.02], [90, 0.03]]}, CALL), "model.rate: its first time is 30 years"),
        (job(surface([0, 1], [0.8, 1.2]), CALL), "model.volatility: its spots run from 0.8 to 1.2"),
        (job(surface([30, 90], [80, 120]), CALL), "model.volatility: its first time"),
    ],
)
def test_a_doubtful_key_of_a_job_or_model_is_named(keys, words):
    (warning,) = warnings_of(keys)
    assert warning.startswith(words)


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("european", {"maturity": 90}, "maturity is over"),
        ("asian", {"fixings": [0.5, 1], "start": 0.25}, "start has no effect"),
        ("asian", {"fixings": [0.5, 1], "start": -0.5}, "past_fixings"),
        ("asian", {"fixings": "continuous", "start": -1, "past_average": 99, "past_count": 5}, "past_count has no"),
        ("bermudan", {"exercise": [1], "start": 0.25}, "start has no effect"),
        ("barrier", {"barrier": 90, "type": "down-and-out", "monitoring": [1], "start": 0.5}, "start has no effect"),
        ("barrier", {"barrier": 90, "type": "up-and-out"}, "already at or beyond barrier"),
        ("barrier", {"barrier": 90, "type": "down-and-in", "hit": True, "start": 0.5}, "hit is true"),
        ("barrier", {"barrier": 110, "strike": 120, "type": "up-and-out"}, "can never pay"),
        ("barrier", {"barrier": 110, "strike": 120, "type": "up-and-in", "monitoring": 4}, "barrier has no effect"),
        ("double_barrier", {"lower": 80, "upper": 95}, "beyond upper"),
        ("double_barrier", {"option": "put", "strike": 70, "lower": 80, "upper": 120}, "can never pay"),
        ("lookback", {"strike": None, "start": -1, "extreme": 120}, "must be the lowest price"),
        ("lookback", {"start": 0.5, "extreme": 120}, "start is after today"),
        ("custom", {"payoff": "S", "fixings": 12}, "fixings has no effect"),
        ("custom", {"payoff": "S", "past_average": 90}, "past_average has no effect"),
        ("cliquet", {"resets": 4, "local_floor": -5}, "local_floor"),
        ("cliquet", {"resets": 4, "local_floor": 0, "global_floor": -0.1}, "global_floor has no effect"),
        ("cliquet", {"resets": 4, "local_cap": 0.02, "global_cap": 0.1}, "global_cap has no effect"),
        ("cliquet", {"resets": 4, "start": 0.5, "past_fixings": [99]}, "start is after today"),
        ("autocallable", {"observations": 4, "coupon_barrier": 0.7}, "coupon_barrier has no effect"),
        ("autocallable", NOTE | {"memory": True}, "memory has no effect"),
        ("autocallable", NOTE | {"protection_barrier": 1.2}, "protection_barrier"),
        ("autocallable", RUNNING_NOTE, "Give missed_coupons"),
        ("autocallable", RUNNING_NOTE | {"memory": False, "missed_coupons": 1}, "missed_coupons has no effect"),
        ("autocallable", RUNNING_NOTE | {"missed_coupons": 3}, "missed_coupons is more"),
    ],
)
def test_a_doubtful_key_of_a_trade_is_named(kind, keys, words):
    (warning,) = warnings_of(job(GBM, trade(kind, **keys)))
    assert warning.startswith(("trade 'a': ", "trades[0]"))
    assert words in warning


@pytest.mark.parametrize(
    "keys",
    [
        job(GBM, trade("european", maturity="2027-06-30"), as_of="2027-01-15", day_count="30/360"),
        job(GBM | {"rate": [["2028-01-15", 0.03]]}, CALL, as_of="2027-01-15", day_count="act/360"),
        job({"spot": 100, "volatility": 0.2}, CALL, rate=[[1, 0.02], [30, 0.03]]),
        job(PAIR | {"correlation": 0.5}, CALL | {"underlying": "1"}, keep=["paths"]),
        book(trade("basket"), correlation=0.5, repair=True),
        job(GBM | {"steps_per_year": 52}, trade("asian", fixings="continuous")),
        job(GBM, trade("bond", maturity=100)),
        job(GBM, trade("asian", fixings=[-0.25, 0.5, 1], start=-0.5, past_fixings=[98])),
        job(GBM, trade("barrier", barrier=110, type="down-and-in", monitoring=1)),
        job(GBM, trade("barrier", barrier=110, type="down-and-in", hit=True, start=-1, rebate=1)),
        job(GBM, trade("barrier", barrier=110, strike=120, type="up-and-out", rebate=1)),
        job(GBM, trade("lookback", strike=None, start=-1, extreme=100)),
        job(GBM, trade("cliquet", resets=3, local_floor=0, global_floor=0, local_cap=0.1, global_cap=0.3)),
        job(GBM, trade("cliquet", resets=4, start=-1, past_fixings=[95, 99], local_cap=0.05, global_cap=0.2)),
        job(GBM, trade("autocallable", **RUNNING_NOTE, missed_coupons=0)),
    ],
)
def test_a_key_that_does_its_work_draws_no_warning(keys):
    assert warnings_of(keys) == []


def test_the_trades_of_a_book_share_one_warning():
    trades = [trade("custom", f"t{k}", payoff="S", fixings=2) for k in range(9)]
    (warning,) = run(job(GBM, *trades, samples=1000)).warnings
    assert warning.startswith("trades 't0', 't1', 't2', 't3' and 5 more: fixings")


@pytest.mark.parametrize("keys", [{"start": -0.5}, {"start": -0.1, "monitoring": 4}, {"monitoring": [-0.25, 0.5, 1]}])
def test_a_running_lookback_needs_its_extreme(keys):
    lacking = job(GBM, trade("lookback", strike=None, **keys))
    load(lacking)  # the job of an older store must still be read
    with pytest.raises(InputError, match=r"trades\[0\].extreme: .* lowest price so far"):
        run(lacking)
    # A lowest price that no path can reach again is the strike of a forward.
    estimate = price(GBM, trade("lookback", strike=None, extreme=10, **keys), method="sobol")["a.price"]
    assert estimate.value == pytest.approx(100 - 10 * 0.951229, abs=0.05)


@pytest.mark.parametrize("key", ["maturity", "payment", "start"])
@pytest.mark.parametrize("number", [20271231, 2027, 46752])
def test_a_date_typed_as_a_number_is_refused(key, number):
    with pytest.raises(InputError, match=f"{key}.*a date is written"):
        load(job(GBM, trade("asian", fixings=4, **{key: number})))
