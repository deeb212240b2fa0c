import datetime
import math

import pytest
import QuantLib as ql
import zarr

import leapmc
from leapmc.inputs.spec import to_json
from leapmc_pricing import PricingJob
from leapmc_pricing.dates import Calendar
from pricing_support import GBM, job, price, simulation, trade
from support import assert_estimate, run

FILES = {
    "curve.csv": "Tenor,Zero rate\n6M,0.02\n2Y,0.04\n",
    "surface.csv": "time,80,100,120\n0,0.3,0.2,0.18\n1,0.28,0.21,0.19\n",
    "market.csv": "id,kind,spot,volatility,v0,kappa,theta,xi,rho,steps_per_year\n"
    "ACME,gbm,100,0.2,,,,,,\nBOLT,,50,0.3,,,,,,\n7203,heston,80,,0.04,2,0.04,0.3,-0.5,8\n"
    "DYNE,local_volatility,100,surface.csv,,,,,,64\n",
    "book.csv": "ID,Kind,Underlying,Underlyings,Option,Strike,Maturity,Quantity,Fixings,Past fixings,Barrier,Type,Hit\n"
    "call,European,ACME,,Call,100,2028-01-15,10,,,,,\n"
    "hedge,european,ACME,,call,101,2028-01-15,-10,,,,,\n"
    "asian,asian,BOLT,,put,50,2027-07-15,2,2026-12-15;2027-04-15;2027-07-15,48.5,,,\n"
    "pair,worst_of,,ACME;BOLT,put,50,20270715,1,,,,,\n"
    "in,barrier,7203,,call,80,6M,1,,,70,Down-and-in,true\n"
    "smile,european,DYNE,,put,90,0.5,1,,,,,\n"
    "cash,bond,,,,,2Y,100,,,,,\n",
}


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    tables = {"rate": "curve.csv", "underlyings": "market.csv", "trades": "book.csv", "correlation": 0.5}
    return {"workflow": "pricing", "as_of": "2027-01-15", "greeks": ["delta", "rho"], "samples": 8192} | tables


def test_a_book_from_tables(desk):
    result = leapmc.run(desk, out="run.zarr", workers=0)
    estimates, store = result.estimates, zarr.open_group("run.zarr", mode="r")
    assert not result.warnings
    assert list(store["trade"][:]) == ["call", "hedge", "asian", "pair", "in", "smile", "cash"]
    totals = store["samples"][:] @ [10, -10, 2, 1, 1, 1, 100]
    assert estimates["total.price"].value == pytest.approx(totals.mean())
    assert estimates["total.price"].stderr == pytest.approx(totals.std(ddof=1) / math.sqrt(len(totals)))
    assert estimates["total.price"].stderr < 2 * estimates["call.price"].stderr  # though it holds ten of them
    assert estimates["cash.price"].value == pytest.approx(math.exp(-0.08))
    on_bolt = 2 * estimates["asian.delta"].value + estimates["pair.delta/BOLT"].value
    assert estimates["total.delta/BOLT"].value == pytest.approx(on_bolt)

    # Each trade alone, with its dates and curve worked out by hand.
    model = GBM | {"spot": 50, "volatility": 0.3, "rate": 0.02}
    alone = trade(
        "asian", option="put", strike=50, maturity=181 / 365, fixings=[90 / 365, 181 / 365], past_fixings=[48.5]
    )
    assert_estimate(estimates["asian.price"], price(model, alone, method="auto")["a.price"].value, 0.04)
    one_year = price(GBM | {"rate": 0.01 + 0.07 / 3}, trade("european"), samples=16)["a.price"]
    assert estimates["call.price"].details["closed_form"] == pytest.approx(one_year.details["closed_form"])


def test_the_stored_job_needs_no_files(desk, tmp_path):
    stored, expected = to_json(PricingJob.parse(desk)), run(desk, samples=256).estimates
    for name in FILES:
        (tmp_path / name).unlink()
    assert run(stored, samples=256).estimates == expected


def test_an_underlying_is_simulated_once_on_the_union_of_its_dates():
    trades = (
        trade("asian", fixings=4),
        trade("european", "b", maturity=0.5, payment=0.6),
        trade("european", "c", maturity="3M"),
    )
    book = simulation(job(GBM, *trades))
    assert list(book.coordinates["time"]) == [0, 0.25, 0.5, 0.6, 0.75, 1]
    assert book.draws == 5


def test_underlyings_by_name_and_a_matrix_in_their_order():
    underlyings = {name: {"spot": 100, "volatility": 0.2} for name in "XYZ"}
    spread = trade("basket", underlyings=["Z", "X"], weights=[1, -1], strike=0)
    keys = job(None, spread, underlyings=underlyings, rate=0.05, correlation=[[1, 0, 0.875], [0, 1, 0], [0.875, 0, 1]])
    assert_estimate(run(keys).estimates["a.price"], 100 * math.erf(0.05 / math.sqrt(2)), 0.05)  # Margrabe


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("act/365", ql.Actual365Fixed()),
        ("act/360", ql.Actual360()),
        ("act/act", ql.ActualActual(ql.ActualActual.ISDA)),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
    ],
)
def test_day_counts(name, peer):
    dates = [
        datetime.date(*each) for each in ((2027, 1, 31), (2027, 2, 28), (2027, 8, 31), (2028, 2, 29), (2031, 5, 30))
    ]
    for k, start in enumerate(dates):
        for end in dates[k:]:
            theirs = peer.yearFraction(*(ql.Date(each.day, each.month, each.year) for each in (start, end)))
            assert Calendar(start, name).years(end, "") == pytest.approx(theirs, abs=1e-14)


@pytest.mark.slow
def test_a_book_gives_the_same_bits_on_workers(desk):
    keys = desk | {"samples": 1024, "chunk": 256}
    assert leapmc.run(keys, out=False, workers=2).estimates == run(keys).estimates
