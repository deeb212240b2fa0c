"""Pricing beside QuantLib's Monte Carlo engines and NumPy, and the growth of a book's time with its size."""

import datetime
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql
from engine import normal_peers
from harness import Comparison, job_beside, run, seconds

TODAY, DAYS = ql.Date(15, 1, 2027), ql.Actual365Fixed()
GBM = {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2}
HESTON = {"kind": "heston", "spot": 100, "rate": 0.05, "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.7}
AT_THE_MONEY = {"id": "a", "option": "call", "strike": 100, "maturity": 1.0}


def job(model: dict[str, Any], **trade: Any) -> dict[str, Any]:
    return {"workflow": "pricing", "model": model, "trades": [AT_THE_MONEY | trade]}


def synthetic_book(trades: int) -> dict[str, Any]:
    """Mixed trades on 20 underlyings, with maturities on any day of the next two years."""
    random, today = np.random.default_rng(1), datetime.date(2027, 1, 15)
    names = [f"U{k}" for k in range(20)]
    underlyings = [{"id": name, "spot": 100, "volatility": 0.15 + 0.01 * k} for k, name in enumerate(names)]
    rows = []
    for k in range(trades):
        days, asset = int(random.integers(90, 730)), int(random.integers(20))
        monthly = [today + datetime.timedelta(day) for day in range(days, 0, -30)][::-1]
        row = {"id": f"t{k}", "maturity": monthly[-1], "quantity": float(random.integers(-50, 100))}
        row |= {"option": ("call", "put")[k % 3 % 2], "strike": float(random.uniform(85, 115))}
        kinds = [
            *[{"kind": "european"}] * 3,
            {"kind": "digital"},
            *[{"kind": "asian", "fixings": monthly}] * 2,
            {"kind": "barrier", "type": "down-and-out", "barrier": 75},
            {"kind": "barrier", "type": "up-and-in", "barrier": 125, "monitoring": monthly},
            {"kind": "lookback", "monitoring": monthly},
        ]
        if k % 100 == 99:
            rows.append(row | {"kind": "bermudan", "exercise": monthly[::3], "underlying": names[asset]})
        elif k % 10 == 9:
            rows.append(row | {"kind": "basket", "underlyings": [names[asset], names[asset ^ 1]]})
        else:
            rows.append(row | kinds[k % 10] | {"underlying": names[asset]})
    market = {"as_of": today, "rate": 0.03, "underlyings": underlyings, "correlation": 0.4}
    return {"workflow": "pricing", "greeks": ["delta", "vega"], "trades": rows} | market


def _curve(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def _peers() -> dict[str, Callable[..., Any]]:
    """Each makes an instrument with its engine, for a number of samples."""
    ql.Settings.instance().evaluationDate = TODAY
    spot, end = ql.QuoteHandle(ql.SimpleQuote(100)), TODAY + 365
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, DAYS))
    gbm = ql.BlackScholesMertonProcess(spot, _curve(0.0), _curve(0.05), surface)
    heston = ql.HestonProcess(_curve(0.05), _curve(0.0), spot, 0.04, 1.5, 0.04, 0.5, -0.7)
    five = ql.StochasticProcessArray([gbm] * 5, (0.5 + 0.5 * np.eye(5)).tolist())
    call, european = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(end)
    fixings = [TODAY + 5 * day for day in range(1, 74)]

    def peer(instrument: Any, engine: Any, process: Any, **fixed: Any) -> Callable[..., Any]:
        def priced(samples: int, **keys: Any) -> Any:
            instrument.setPricingEngine(
                engine(process, "pseudorandom", requiredSamples=samples, seed=1, **fixed, **keys)
            )
            instrument.NPV()
            return instrument

        return priced

    asian = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, call, european)
    barrier = ql.BarrierOption(ql.Barrier.DownOut, 90, 0.0, call, european)
    basket = ql.BasketOption(ql.AverageBasketPayoff(call, 5), european)
    american = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(TODAY, end))
    return {
        "asian": peer(asian, ql.MCDiscreteArithmeticAPEngine, gbm),
        "heston": peer(ql.VanillaOption(call, european), ql.MCEuropeanHestonEngine, heston, timeSteps=64),
        "dated": peer(barrier, ql.MCBarrierEngine, gbm, timeSteps=50, isBiased=True),
        "bridged": peer(barrier, ql.MCBarrierEngine, gbm, timeSteps=1),
        "basket": peer(basket, ql.MCEuropeanBasketEngine, five, timeSteps=1),
        "american": peer(american, ql.MCAmericanEngine, gbm, timeSteps=50),
    }


def _numpy_asian(normals: Callable[[Any], Any]) -> None:
    for _ in range(50):
        z = normals((73, 1000))
        z *= 0.2 / 73**0.5
        z += 0.03 / 73
        for step in range(1, 73):
            z[step] += z[step - 1]
        np.maximum(100 * np.exp(z, out=z).mean(axis=0) - 100, 0).mean()


def comparisons() -> Iterator[Comparison]:
    peers, asian = _peers(), job(GBM, kind="asian", fixings=73)
    knock_out = {"kind": "barrier", "type": "down-and-out", "barrier": 90}
    rows = [
        ("Asian call, 73 fixings", "asian", asian, 2**19, 2**13),
        ("Heston call, 64 steps", "heston", job(HESTON | {"steps_per_year": 64}, kind="european"), 2**19, 2**13),
        ("Barrier, 50 dates", "dated", job(GBM, monitoring=50, **knock_out), 2**19, 2**13),
        ("Barrier, continuous", "bridged", job(GBM, **knock_out), 2**22, 2**17),
        ("Basket of five", "basket", job(GBM | {"spot": [100] * 5, "correlation": 0.5}, kind="basket"), 2**22, 2**16),
    ]
    for work, name, keys, ours, theirs in rows:
        counted = {"QuantLib": (partial(peers[name], theirs), theirs)}
        for source, normals in normal_peers().items() if name == "asian" else ():
            counted[f"NumPy on normals from {source}"] = partial(_numpy_asian, normals), 50_000
        yield from job_beside(work, "ns a path", keys, ours, counted)

    # Our time includes the fit of the rule, which is the same for any number of paths.
    american = job(GBM | {"steps_per_year": 50}, kind="american", option="put")
    ours = seconds(lambda: run(american, samples=10**6), repeats=2) / 10**6
    theirs = seconds(lambda: peers["american"](2**15), repeats=2) / 2**15
    yield Comparison("American put, 50 dates", "ns a path", ours * 1e9, "QuantLib", theirs * 1e9)

    errors = {}

    def auto() -> None:
        errors["ours"] = run(asian, samples=2**22, method="auto").estimates["a.price"].stderr

    def reduced() -> None:
        errors["theirs"] = peers["asian"](2**14, antitheticVariate=True, controlVariate=True).errorEstimate()

    ours, theirs = seconds(auto, repeats=1) * errors["ours"] ** 2, seconds(reduced, repeats=2) * errors["theirs"] ** 2
    yield Comparison("Asian call, auto", "variance x s", ours, "QuantLib, control and antithetic", theirs)

    small, large = (seconds(lambda n=n: run(synthetic_book(n), samples=2048), repeats=1) / n for n in (1000, 10_000))
    yield Comparison("Book of 10,000 trades, 2,048 paths", "ms a trade", large * 1e3, "a book of 1,000", small * 1e3)
