"""The headers that desks use in tables of obligors, positions, factors and risks."""

from collections.abc import Callable
from decimal import Decimal

from leapmc.inputs.origin import origin
from leapmc.inputs.tables import Rows, sides, units
from leapmc.inputs.tables.vocabulary import Vocabulary, spellings


def _convert(rows: Rows, column: str, key: str, formula: str, function: Callable[[Decimal], Decimal]) -> None:
    """Replace a column of shares with the key that follows from it. Decimals make 1 - 0.55 exactly 0.45."""
    header = rows.headers[column]
    values: list[float | None] = []
    for number, x in zip(rows.numbers, rows.columns.pop(column), strict=True):
        is_number = type(x) in (int, float)
        values.append(float(function(Decimal(repr(x)))) if is_number and 0 <= x <= 1 else None)
        if x is not None and values[-1] is None:
            percent = f"; for percentages, write {rows.options.hint(percent=[header])}" if is_number and x > 1 else ""
            rows.faults.append((number, column, f"must be a number from 0 to 1, not {x!r}{percent}"))
    rows.columns[key] = values
    rows.headers[key] = header
    rows.explain(column, key, formula)
    if header.casefold() not in map(str.casefold, rows.options.rename):
        remedy = rows.options.hint(rename={header: units.with_unit(column, units.split_unit(header)[1])})
        origin().warn(
            f"{rows.name}: {key} is taken as {formula}, from the column '{header}'; to confirm, write {remedy}"
        )


def _credit_keys(rows: Rows) -> None:
    if "recovery" in rows.columns:
        if "lgd" in rows.columns and any(x is not None for x in rows.columns["lgd"]):
            _check_recovery(rows)
            rows.discard("recovery")
        else:
            _convert(rows, "recovery", "lgd", "1 - recovery", lambda x: 1 - x)
    if "asset_correlation" in rows.columns:
        if any(name.startswith("loading") for name in rows.columns):
            rows.discard("asset_correlation")
        else:
            _convert(rows, "asset_correlation", "loading", "the square root of the asset correlation", Decimal.sqrt)


def _check_recovery(rows: Rows) -> None:
    """Beside `lgd`, a recovery is not used, which matters where the two disagree or `lgd` is empty."""
    for number, lgd, recovery in zip(rows.numbers, rows.columns["lgd"], rows.columns["recovery"], strict=True):
        lgd = 1 if lgd is None else lgd
        is_share = type(recovery) in (int, float) and type(lgd) in (int, float) and recovery <= 1
        if is_share and abs(lgd + recovery - 1) > 0.011:
            header = rows.headers["recovery"]
            origin().warn(
                f"{rows.name}, row {number}: lgd is {lgd:g}, and the {recovery:g} under '{header}' is not used; make "
                f"them add up to 1, or write {rows.options.hint(ignore=[header])}"
            )
            return


OBLIGORS = Vocabulary(
    synonyms={
        "id": "loan id, facility id, obligor id, loan no, loan number, account id, account number, contract id, "
        "exposure id, borrower id, counterparty id, customer id, obligor, borrower, counterparty, obligor name, "
        "borrower name, name",
        "exposure": "ead, exposure at default, exposure amount, exposure value",
        "pd": "probability of default, default probability, prob default, prob of default, default prob, pd 1y, 1y pd, "
        "one year pd",
        "lgd": "loss given default, lgd rate, lgd mean, mean lgd",
        "recovery": "recovery rate, expected recovery, recovery ratio, rec rate",
        "lgd_std": "lgd sd, lgd stdev, lgd std dev, lgd standard deviation, lgd vol, lgd volatility",
        "loading": "factor loading",
        "asset_correlation": "asset corr, asset correl, asset rho, r squared, rsq",
    },
    guesses={
        "id": "loan, facility, account, customer, issuer, ref, reference",
        "exposure": "balance, outstanding, outstanding balance, current balance, notional, principal, nominal, amount, "
        "loan amount",
        "pd": "default rate",
        "lgd": "severity, loss severity, loss rate",
        "recovery": "rr, rec",
        "asset_correlation": "rho, correlation, corr, r, r2",
        "loading": "rho, correlation, corr, r, beta, factor weight, sensitivity",
    },
    rivals=(("lgd", "recovery"), ("loading", "loading_*", "asset_correlation")),
    amounts=("exposure",),
    fractions=("pd", "lgd", "lgd_std", "recovery", "loading", "loading_*", "asset_correlation"),
    small=("pd",),
    implied={"loading": 0},
    minor=("lgd_std",),
    derived=("recovery", "asset_correlation"),
    derive=_credit_keys,
)

POSITIONS = Vocabulary(
    synonyms={
        "id": "position id, trade id, deal id, holding id, position name",
        "factor": "risk factor, factor id, underlying, underlier, ticker, symbol, asset",
        "quantity": "qty, units, shares, number of shares, no of shares, net quantity, position size",
        "value": "market value, mv, mkt value, mkt val, position value",
        "option": sides.OPTION_HEADERS,
        "side": sides.SIDE_HEADERS,
        "strike": "strike price, exercise price",
        "maturity": "expiry, expiration, time to maturity, time to expiry, ttm",
    },
    guesses={
        "id": "position, trade, name, ref",
        "kind": "product, product type, instrument, instrument type, type",
        "option": sides.OPTION_GUESSES,
        "side": sides.SIDE_GUESSES,
        "quantity": "position, holding, size, amount, notional, nominal, contracts, lots",
        "value": "amount, notional, nominal, exposure",
        "volatility": "implied vol, implied volatility, iv",
    },
    words={
        "kind": spellings(holding="stock, equity, share, shares", european="european option, vanilla"),
        "option": sides.OPTIONS,
        "side": sides.SIDES,
    },
    rivals=(("quantity", "value"),),
    amounts=("quantity", "value"),
    fractions=("volatility",),
    levels=("strike",),
    times=("maturity",),
    implied={"quantity": 1},
    derived=("side",),
    derive=lambda rows: sides.apply_side(rows, ("quantity", "value")),
)

FACTORS = Vocabulary(
    synonyms={
        "id": "factor, factor id, risk factor, ticker, symbol, underlying, asset, name",
        "spot": "spot price, price, last, last price, px last, close, level",
        "volatility": "vol, sigma, annual vol, annual volatility, annualised volatility, annualized volatility",
        "dividend": "dividend yield, div yield, div yld, dvd yld",
    },
    guesses={"dividend": "div, dividends, q, yield", "drift": "mu, expected return, mean return, return, growth"},
    fractions=("volatility", "drift", "dividend"),
    small=("drift", "dividend"),
)

RISKS = Vocabulary(
    synonyms={
        "id": "risk id, risk, risk name, line of business, lob, name",
        "kind": "distribution, dist",
    },
    guesses={
        "deductible": "ded, excess, retention, attachment, sir",
        "limit": "policy limit, cover, cap, sum insured",
        "aggregate_deductible": "agg deductible, aad",
        "aggregate_limit": "agg limit, aal",
    },
    minor=("aggregate_deductible", "aggregate_limit"),
)

LAYERS = Vocabulary(
    synonyms={"attachment": "attachment point"},
    guesses={
        "attachment": "retention, excess, priority, deductible, xs",
        "limit": "cover, layer size, width",
        "share": "placed, placement, participation, ceded",
    },
    fractions=("share",),
)
