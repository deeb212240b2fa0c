"""The headers that desks use in tables of trades and of underlyings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from leapmc.inputs.tables import sides
from leapmc.inputs.tables.vocabulary import Vocabulary, spellings
from leapmc_pricing.trades import catalogue

_KINDS = spellings(**{kind: f"{kind} option" for kind in catalogue.TRADES}) | spellings(
    european="vanilla, vanilla option, plain vanilla, european vanilla",
    digital="binary, binary option",
    autocallable="autocall",
    bond="zero coupon bond, zero coupon",
)
_SHARES = ("coupon", "coupon_barrier", "autocall_barrier", "protection_barrier", "weights")
_CAPS = ("local_floor", "local_cap", "global_floor", "global_cap")

TRADES = Vocabulary(
    synonyms={
        "id": "trade id, deal id, trade ref, trade reference, trade no, trade number, deal no, deal number, deal ref, "
        "ticket id, position id, contract id, trade name",
        "quantity": "qty, units, number of options, no of options, num options, number of units, signed quantity, "
        "net quantity, trade quantity, position size, position quantity",
        "option": sides.OPTION_HEADERS,
        "side": sides.SIDE_HEADERS,
        "strike": "strike price, strike level, exercise price, strike px",
        "maturity": "expiry, expiry date, expiration, expiration date, maturity date, exp date, time to maturity, "
        "time to expiry, ttm",
        "barrier": "barrier level, barrier price",
        "type": "barrier type",
    },
    guesses={
        "id": "trade, deal, ticket, ref, reference no, name",
        "kind": "product, product type, instrument, instrument type, trade type, option style, exercise style, style, "
        "option type, type, structure",
        "option": sides.OPTION_GUESSES,
        "side": sides.SIDE_GUESSES,
        "quantity": "notional, notional amount, nominal, amount, size, position, contracts, lots, volume, shares",
        "strike": "k",
        "maturity": "tenor, term, t, end date",
    },
    words={"kind": _KINDS, "option": sides.OPTIONS, "side": sides.SIDES},
    amounts=("quantity", "notional"),
    fractions=(*_SHARES, *_CAPS),
    small=("coupon", *_CAPS),
    levels=("strike", "barrier", "lower", "upper"),
    times=("maturity", "payment", "start"),
    minor=("start",),
    derived=("side",),
    derive=sides.apply_side,
)
_ON_SEVERAL = replace(
    TRADES,
    synonyms={**TRADES.synonyms, "underlying": "underlier, underlying id, underlying ticker, ticker, symbol, asset"},
)


def of_trades(keys: Mapping[str, Any]) -> Vocabulary:
    """Given the job's other keys. With one asset, a column of tickers is only a remark and need not match its name."""
    return _ON_SEVERAL if len(keys.get("underlyings") or ()) > 1 else TRADES


UNDERLYINGS = Vocabulary(
    synonyms={
        "id": "underlying, underlying id, ticker, symbol, asset, underlier, stock, name",
        "spot": "spot price, underlying price, s0, price, last, last price, px last, close",
        "volatility": "vol, sigma, implied vol, implied volatility, atm vol, atm volatility, iv, annual volatility",
        "dividend": "dividend yield, div yield, div yld, dvd yld, dividend rate",
        "rate": "interest rate, risk free rate, zero rate",
    },
    guesses={"dividend": "div, divs, dividends, q, yield, foreign rate", "rate": "r, rf, risk free"},
    rivals=(("volatility", "v0"),),
    fractions=("volatility", "dividend", "rate", "r0", "v0", "theta", "xi", "rho", "jump_mean", "jump_std"),
    small=("dividend", "rate", "r0"),
    minor=("steps_per_year", "rate"),
)
