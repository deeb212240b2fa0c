"""Fifty ordinary pricing jobs at default settings, for counting how often a job draws a warning.

All figures are synthetic. The jobs cover every model and kind of trade, and were not chosen to be quiet.
"""

from typing import Any

Keys = dict[str, Any]

ZERO_RATES = [["3M", 0.041], ["6M", 0.04], ["1Y", 0.038], ["2Y", 0.036], ["5Y", 0.035], ["10Y", 0.037]]
BLACK_VOLATILITIES = [["1M", 0.27], ["3M", 0.25], ["1Y", 0.23], ["3Y", 0.22]]
SKEW = {
    "times": [0.1, 0.5, 1, 2],
    "spots": [60, 80, 100, 120, 150],
    "values": [
        [0.42, 0.3, 0.2, 0.17, 0.19],
        [0.37, 0.28, 0.205, 0.175, 0.18],
        [0.34, 0.27, 0.21, 0.18, 0.18],
        [0.31, 0.26, 0.215, 0.19, 0.18],
    ],
}

STOCK = {"kind": "gbm", "spot": 100, "rate": 0.04, "dividend": 0.015, "volatility": 0.25}
INDEX = {"kind": "gbm", "spot": 5200, "rate": ZERO_RATES, "dividend": 0.014, "volatility": BLACK_VOLATILITIES}
CURRENCY = {"kind": "gbm", "spot": 1.085, "rate": 0.045, "dividend": 0.03, "volatility": 0.08}
OIL = {"kind": "gbm", "spot": 78, "rate": 0.04, "dividend": 0.04, "volatility": 0.36}
GAS = {"kind": "gbm", "spot": 3.1, "rate": "0.035 + 0.004 * t", "volatility": "0.45 + 0.12 * cos(2 * pi * t)"}
PAIR = {"kind": "gbm", "spot": [100, 96], "rate": 0.03, "volatility": [0.22, 0.3], "correlation": 0.6}
THREE_STOCKS = {
    "kind": "gbm",
    "names": ["ACME", "BOLT", "CORE"],
    "spot": [100, 100, 100],
    "rate": 0.035,
    "dividend": [0.01, 0.03, 0.02],
    "volatility": [0.22, 0.31, 0.27],
    "correlation": [[1, 0.5, 0.4], [0.5, 1, 0.6], [0.4, 0.6, 1]],
}
MARKET = {"spot": 100, "rate": 0.03, "dividend": 0.01}
HESTON = MARKET | {"kind": "heston", "v0": 0.035, "kappa": 1.8, "theta": 0.045, "xi": 0.55, "rho": -0.7}
MERTON = MARKET | {"kind": "merton", "volatility": 0.17, "intensity": 0.6, "jump_mean": -0.09, "jump_std": 0.13}
VARIANCE_GAMMA = MARKET | {"kind": "variance_gamma", "volatility": 0.16, "theta": -0.14, "nu": 0.2}
CEV = MARKET | {"kind": "cev", "volatility": 2.4, "beta": 0.5}
LOCAL_GRID = MARKET | {"kind": "local_volatility", "volatility": SKEW}
LOCAL_FORMULA = MARKET | {"kind": "local_volatility", "volatility": "(0.2 + 0.03 * exp(-2 * t)) * (100 / S)^0.4"}
VASICEK = {"kind": "vasicek", "r0": 0.032, "kappa": 0.3, "theta": 0.04, "volatility": 0.011}
CIR = {"kind": "cir", "r0": 0.028, "kappa": 0.45, "theta": 0.04, "volatility": 0.09}

UNDERLYINGS = [
    {"id": "ACME", "spot": 142, "dividend": 0.008, "volatility": 0.29},
    {"id": "BOLT", "spot": 48, "dividend": 0.032, "volatility": 0.21},
    {"id": "CORE", "spot": 87, "volatility": BLACK_VOLATILITIES},
]


def _option(kind: str, option: str, strike: float | None, maturity: float | str, **keys: Any) -> Keys:
    trade = {"id": kind, "kind": kind, "option": option, "maturity": maturity, **keys}
    return trade if strike is None else trade | {"strike": strike}


def _trade(kind: str, maturity: float | str, **keys: Any) -> Keys:
    return {"id": kind, "kind": kind, "maturity": maturity, **keys}


def _job(model: Keys, *trades: Keys, **keys: Any) -> Keys:
    return {"workflow": "pricing", "model": model, "trades": list(trades), **keys}


def _lognormal_jobs() -> dict[str, Keys]:
    running_fixings = ["2026-11-16", "2026-12-15", "2027-02-15", "2027-03-15", "2027-04-15"]
    return {
        "call with all Greeks": _job(
            STOCK, _option("european", "call", 105, 1), greeks=["delta", "gamma", "vega", "rho", "theta"]
        ),
        "index put on curves": _job(INDEX, _option("european", "put", 4700, "6M"), greeks=["delta"], method="auto"),
        "weekly currency call": _job(CURRENCY, _option("european", "call", 1.09, "1W"), greeks=["delta", "gamma"]),
        "currency digital": _job(CURRENCY, _option("digital", "call", 1.12, "3M", cash=1e6), greeks=["delta"]),
        "monthly Asian": _job(OIL, _option("asian", "call", 80, 1, fixings=12), method="auto"),
        "running Asian": _job(
            OIL,
            _option("asian", "put", 77, "2027-04-15", fixings=running_fixings, past_fixings=[75.2, 79.4]),
            as_of="2027-01-15",
            greeks=["delta", "vega"],
        ),
        "continuous Asian": _job(STOCK, _option("asian", "call", 100, 0.5, fixings="continuous"), method="auto"),
        "average-strike Asian": _job(STOCK, _option("asian", "put", None, 1, fixings=52), method="control"),
        "seasonal gas Asian": _job(GAS, _option("asian", "call", 3.3, 1.5, fixings=18), greeks=["vega"]),
        "down-and-out call": _job(
            STOCK, _option("barrier", "call", 100, 1, barrier=85, type="down-and-out"), greeks=["delta"], method="auto"
        ),
        "daily down-and-in put": _job(
            INDEX, _option("barrier", "put", 5200, 0.5, barrier=4200, type="down-and-in", monitoring=126)
        ),
        "up-and-out with a rebate": _job(
            CURRENCY, _option("barrier", "call", 1.08, "6M", barrier=1.16, type="up-and-out", rebate=0.005)
        ),
        "double knock-out": _job(CURRENCY, _option("double_barrier", "put", 1.09, "3M", lower=1.02, upper=1.15)),
        "floating lookback": _job(STOCK, _option("lookback", "call", None, 1), method="auto"),
        "running lookback": _job(STOCK, _option("lookback", "call", 100, 0.5, start=-0.5, extreme=112)),
        "American put": _job(STOCK, _option("american", "put", 100, 0.5)),
        "American put under auto": _job(STOCK, _option("american", "put", 95, "3M"), method="auto"),
        "Bermudan put with a bound": _job(STOCK, _option("bermudan", "put", 105, 2, exercise=8, upper_bound=True)),
        "cliquet": _job(
            INDEX, _trade("cliquet", 3, resets=12, local_floor=-0.03, local_cap=0.05, global_floor=0, notional=1e6)
        ),
        "capped call": _job(STOCK, _trade("custom", 1, payoff="min(max(S - 100, 0), 25)"), greeks=["delta", "vega"]),
        "range payoff": _job(STOCK, _trade("custom", 1, payoff="max(S_max - S_min - 25, 0)", fixings=12)),
    }


def _several_asset_jobs() -> dict[str, Keys]:
    note = _trade("autocallable", 3, observations=12, coupon=0.02, protection_barrier=0.6, notional=1000)
    return {
        "basket call": _job(THREE_STOCKS, _option("basket", "call", 100, 1), greeks=["delta"], method="auto"),
        "spread call": _job(PAIR, _option("basket", "call", 5, "9M", weights=[1, -1]), greeks=["delta", "vega"]),
        "best-of call": _job(PAIR, _option("best_of", "call", 110, 2), method="sobol"),
        "worst-of put": _job(THREE_STOCKS, _option("worst_of", "put", 80, 1), method="auto"),
        "worst-of phoenix note": _job(THREE_STOCKS, note | {"coupon_barrier": 0.7, "memory": True}),
        "index autocallable": _job(INDEX, note, greeks=["delta"], method="auto"),
        "Bermudan best-of": _job(
            PAIR | {"dividend": 0.06}, _option("bermudan", "call", 100, 2, exercise=8, underlying="best_of")
        ),
    }


def _other_model_jobs() -> dict[str, Keys]:
    return {
        "Heston call": _job(HESTON, _option("european", "call", 100, 1)),
        "Heston put under auto": _job(HESTON, _option("european", "put", 90, 0.5), greeks=["delta"], method="auto"),
        "Heston barrier": _job(HESTON, _option("barrier", "call", 100, 0.5, barrier=125, type="up-and-out")),
        "Heston cliquet": _job(HESTON, _trade("cliquet", 1, resets=12, local_floor=-0.02, local_cap=0.02)),
        "Heston Asian": _job(HESTON, _option("asian", "call", 100, 1, fixings=12), method="auto"),
        "Merton put": _job(MERTON, _option("european", "put", 85, 0.5), greeks=["delta", "vega"], method="auto"),
        "Merton Bermudan": _job(MERTON, _option("bermudan", "put", 100, 1, exercise=12)),
        "variance gamma call": _job(VARIANCE_GAMMA, _option("european", "call", 105, 1), greeks=["delta"]),
        "variance gamma Asian": _job(VARIANCE_GAMMA, _option("asian", "put", 100, 1, fixings=4), method="auto"),
        "CEV put": _job(CEV, _option("european", "put", 95, 2), greeks=["delta"]),
        "CEV digital": _job(CEV, _option("digital", "put", 90, 1), method="auto"),
        "local volatility call": _job(LOCAL_FORMULA, _option("european", "call", 100, 0.5), method="auto"),
        "local volatility barrier": _job(
            LOCAL_GRID, _option("barrier", "put", 100, 0.5, barrier=80, type="down-and-in", monitoring=26)
        ),
        "Vasicek bond": _job(VASICEK, _trade("bond", 3), greeks=["delta"]),
        "CIR bond": _job(CIR, _trade("bond", 2), method="auto"),
        "Vasicek caplet": _job(VASICEK, _trade("custom", 1, payoff="1e6 * 0.25 * max(S - 0.04, 0)", payment=1.25)),
    }


def _books() -> dict[str, Keys]:
    ladder = [
        _option("european", "put" if strike < 100 else "call", strike, maturity, id=f"{maturity}-{strike}")
        for maturity in ("3M", "1Y")
        for strike in (80, 90, 100, 110, 120)
    ]
    collar = [
        _option("european", "put", 4800, 1, id="floor", quantity=200),
        _option("european", "call", 5700, 1, id="cap", quantity=-200),
        _trade("bond", 1, quantity=1e6),
    ]
    mixed = [
        _option("european", "call", 150, "2027-12-17", underlying="ACME", quantity=500),
        _option("asian", "put", 47, "2027-07-16", underlying="BOLT", fixings=6, quantity=-1200),
        _option("barrier", "put", 85, "2027-09-17", underlying="CORE", barrier=70, type="down-and-in", quantity=300),
        _option("digital", "call", 90, "2027-06-18", underlying="CORE", cash=10, quantity=-100),
    ]
    basket = _option("basket", "call", 95, "2028-01-21", underlyings=["ACME", "BOLT"], quantity=250)
    desk = {"workflow": "pricing", "as_of": "2027-01-15", "rate": ZERO_RATES, "underlyings": UNDERLYINGS}
    return {
        "strike ladder": _job(STOCK, *ladder, greeks=["delta", "gamma", "vega"]),
        "Heston strike ladder": _job(HESTON, *ladder, method="auto"),
        "index collar": _job(INDEX, *collar, greeks=["delta", "rho", "theta"], method="auto"),
        "equity book": desk | {"trades": mixed, "greeks": ["delta", "vega"]},
        "equity book with a basket": desk | {"trades": [*mixed, basket], "correlation": 0.45, "method": "auto"},
        "currency book": _job(
            CURRENCY,
            _option("european", "put", 1.06, "2027-07-15", quantity=5e6),
            _option("barrier", "call", 1.06, "2027-07-15", barrier=1.14, type="up-and-in", quantity=-5e6),
            _option("asian", "call", 1.1, 1, fixings=12, quantity=2e6),
            greeks=["delta", "vega"],
            day_count="act/360",
            as_of="2027-01-15",
        ),
    }


def jobs() -> dict[str, Keys]:
    """The keys of each job, by its name."""
    return _lognormal_jobs() | _several_asset_jobs() | _other_model_jobs() | _books()
