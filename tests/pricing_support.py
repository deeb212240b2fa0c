"""Models, trades and shortcuts for the pricing tests."""

import numpy as np

from leapmc.designs.pilots import Pilots
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source, split
from leapmc_pricing import PricingJob
from support import plain_draws, run

GREEKS = ["delta", "gamma", "vega", "rho", "theta"]
_MARKET = {"spot": 100, "rate": 0.05, "dividend": 0.02, "steps_per_year": 16}
GBM = {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2}
MODELS = {
    "gbm": _MARKET | {"kind": "gbm", "volatility": 0.25},
    "heston": _MARKET | {"kind": "heston", "v0": 0.0625, "kappa": 1.5, "theta": 0.05, "xi": 0.5, "rho": -0.6},
    "merton": _MARKET | {"kind": "merton", "volatility": 0.2, "intensity": 0.8, "jump_mean": -0.1, "jump_std": 0.15},
    "variance_gamma": _MARKET | {"kind": "variance_gamma", "volatility": 0.22, "theta": -0.15, "nu": 0.2},
    "cev": _MARKET | {"kind": "cev", "volatility": 2.5, "beta": 0.5},
    "local_volatility": _MARKET | {"kind": "local_volatility", "volatility": "0.15 + 10 / (S + 20)"},
}


def trade(kind, id="a", **keys):
    """A one-year call struck at 100, unless the keys say otherwise. None removes a key."""
    terms = {} if kind in ("bond", "custom", "cliquet", "autocallable") else {"option": "call", "strike": 100}
    given = {"id": id, "kind": kind, "maturity": 1.0} | terms | keys
    return {key: value for key, value in given.items() if value is not None}


def job(model, *trades, **keys):
    return {"workflow": "pricing", "model": model, "trades": list(trades), "samples": 2**15, "keep": []} | keys


def price(model, *trades, **keys):
    return run(job(model, *trades, **keys)).estimates


def simulation(keys):
    return PricingJob.parse(keys).simulation(Pilots(Source(Mcg128(), 0)))


def values(book, samples):
    """Each row's samples, by name."""
    tiles = [book.simulate(plain_draws(part, book.draws), ()).values for part in split(range(samples), 4096)]
    return dict(zip(book.names, np.hstack(tiles), strict=True))


def assert_centred(x, ceiling, slack=0.0, name=""):
    stderr = x.std() / np.sqrt(x.size)
    assert stderr <= ceiling, (name, stderr, ceiling)
    assert abs(x.mean()) <= 4.5 * stderr + slack, (name, x.mean(), stderr)
