"""The field's headers: taken where they have one meaning, and otherwise named with the remedy."""

import re
import tomllib

import pytest

from leapmc.errors import InputError
from leapmc.loading import load
from tables_support import Read, inline, save

LOANS = [
    {"id": "a", "exposure": 1200, "pd": 0.02, "lgd": 0.45, "loading": 0.4},
    {"id": "b", "exposure": 800, "pd": 0.005, "lgd": 0.6, "loading": 0.3},
]
TRADES = [
    {"id": "a", "kind": "european", "option": "call", "strike": 50, "maturity": 0.5, "quantity": 100},
    {"id": "b", "kind": "european", "option": "put", "strike": 45, "maturity": 1.5, "quantity": -250},
]
UNDERLYINGS = [{"id": "A", "spot": 50, "volatility": 0.22, "dividend": 0.015}]
POSITIONS = [{"id": "p", "factor": "acme", "quantity": 10}, {"id": "q", "factor": "acme", "quantity": -5}]
FACTORS = [{"id": "acme", "spot": 100, "volatility": 0.25, "dividend": 0.02}]
CLEAN = {"obligors": LOANS, "trades": TRADES, "underlyings": UNDERLYINGS, "positions": POSITIONS, "factors": FACTORS}
LOAN_ROWS = "a,1200,0.02,0.45,0.4 | b,800,0.005,0.6,0.3"
TERMS = "id,kind,option,strike,maturity"
CALL, PUT = "a,european,call,50,0.5", "b,european,put,45,1.5"


def remedy(message):
    """The options of the first reference that a message offers."""
    text = re.search(r"\{ file = (?:[^{}]|\{[^{}]*\})* \}", message)[0]
    options = tomllib.loads(f"source = {text}")["source"]
    del options["file"]
    return options


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("obligors", f"Loan ID,EAD,Probability of Default,Loss Given Default,Factor Loading | {LOAN_ROWS}"),
        ("obligors", f"Obligor,Exposure (EUR),PD (1y),Loss given default (LGD),Loading | {LOAN_ROWS}"),
        ("obligors", "id,ead_usd,pd_bp,LGD [%],Loading % | a,1200,200,45,40 | b,800,50,60,30"),
        ("obligors", "id,exposure,PD (%),LGD (%),loading | a,1200,2%,45%,0.4 | b,800,0.5%,60%,0.3"),
        ("obligors", "Borrower,Loan No,exposure,pd,lgd,loading | X,a,1200,0.02,0.45,0.4 | X,b,800,0.005,0.6,0.3"),
        ("obligors", "id,exposure,pd,lgd,loading,Recovery | a,1200,0.02,0.45,0.4,0.55 | b,800,0.005,0.6,0.3,0.4"),
        ("obligors", "id,exposure,pd,lgd,loading,EAD,Age | a,1200,0.02,0.45,0.4,1,2 | b,800,0.005,0.6,0.3,3,4"),
        ("trades", "Trade ID,Product,C/P,Strike Price,Expiry,Qty | a,Vanilla,C,50,6M,100 | b,European,P,45,1.5,-250"),
        ("trades", "id,kind,Type,strike,maturity,Qty | a,european,Call,50,6 Months,100 | b,european,Put,45,1Y6M,-250"),
        ("trades", "id,Type,option,strike,Maturity (months),Units | a,European,c,50,6,100 | b,European,p,45,18,-250"),
        ("trades", f"{TERMS},quantity,Buy/Sell | {CALL},100,B | {PUT},250,S"),
        ("trades", f"{TERMS},quantity,Direction | {CALL},100,Long | {PUT},250,SHORT"),
        ("trades", f"{TERMS},quantity,Position | {CALL},100,Bought | {PUT},250,Sold"),
        ("trades", f"{TERMS},quantity,side | {CALL},100,1 | {PUT},250,-1"),
        ("trades", f"{TERMS},quantity,Side | {CALL},100,Buy | {PUT},-250,Sell"),
        ("trades", f"{TERMS},quantity,Premium,Units | {CALL},100,4.2,USD | {PUT},-250,3.1,USD"),
        ("trades", "id,kind,Side,strike,maturity,Qty | a,european,call,50,0.5,100 | b,european,put,45,1.5,-250"),
        ("underlyings", "Ticker,Spot Price,Implied Vol,Dividend Yield | A,50,0.22,0.015"),
        ("underlyings", "Underlying,Price (USD),Vol (%),Div. Yield (%) | A,50,22,1.5"),
        ("positions", "Position ID,Ticker,Shares,Long/Short | p,acme,10,L | q,acme,5,S"),
        ("positions", "id,factor,quantity,Market Value,Type | p,acme,10,1000,Equity | q,acme,-5,-500,Equity"),
        ("positions", "id,factor,Market Value,Qty | p,acme,1000,10 | q,acme,-500,-5"),
        ("factors", "Factor,Price,Volatility (% p.a.),div_yield | acme,100,25,0.02"),
    ],
)
def test_a_header_with_one_meaning_is_taken(tmp_path, kind, text):
    read = Read(tmp_path, kind, text)
    assert not read.said
    assert read.loaded.fingerprint == inline(kind, CLEAN[kind])


@pytest.mark.parametrize(
    ("kind", "text", "header"),
    [
        ("obligors", "id,exposure,pd,Recovery Rate,loading | a,1200,0.02,0.55,0.4 | b,800,0.005,0.4,0.3", "Recovery"),
        ("obligors", "id,exposure,pd,Recovery (%),loading | a,1200,0.02,55,0.4 | b,800,0.005,40,0.3", "Recovery (%)"),
        ("obligors", "id,exposure,pd,recovery,loading | a,1200,0.02,55,0.4 | b,800,0.005,40,0.3", "percent"),
        ("obligors", "id,exposure,pd,lgd,Asset Correlation | a,1200,0.02,0.45,0.16 | b,800,0.005,0.6,0.09", "Asset"),
        ("obligors", "id,exposure,pd,lgd,rho | a,1200,0.02,0.45,0.16 | b,800,0.005,0.6,0.09", "'rho'"),
        ("obligors", f"id,Balance,pd,lgd,loading | {LOAN_ROWS}", "Balance"),
        ("obligors", f"id,Exposure (EUR m),pd,lgd,loading | {LOAN_ROWS}", "EUR m"),
        ("obligors", f"id,exposure,pd,Verlustquote,loading | {LOAN_ROWS}", "Verlustquote"),
        ("obligors", f"id,exposure,pd,Downturn LGD,loading | {LOAN_ROWS}", "Downturn LGD"),
        ("obligors", f"id,exposure,pd,LGD (downturn),loading | {LOAN_ROWS}", "downturn"),
        ("obligors", "id,exposure,pd,lgd,loading | a,1200,0.02,45,0.4 | b,800,0.005,60,0.3", "45% is written 0.45"),
        ("trades", f"{TERMS},Notional | {CALL},100 | {PUT},-250", "Notional"),
        ("trades", f"{TERMS},Stück | {CALL},100 | {PUT},-250", "Stück"),
        ("trades", f"{TERMS},quantity,Client side | {CALL},100,Buy | {PUT},250,Sell", "Client side"),
        ("trades", f"{TERMS},Qty,Units | {CALL},100,1 | {PUT},-250,1", "could both be 'quantity'"),
        ("underlyings", "id,spot,volatility,q | A,50,0.22,0.015", "'q'"),
        ("underlyings", "id,spot,volatility,Yield (%) | A,50,0.22,1.5", "Yield (%)"),
        ("underlyings", "id,spot,volatility,dividend | A,50,22,0.015", "2,200%"),
        ("positions", "id,factor,Holding | p,acme,10 | q,acme,-5", "Holding"),
    ],
)
def test_the_remedy_in_a_message_gives_the_clean_table(tmp_path, kind, text, header):
    read = Read(tmp_path, kind, text)
    assert header in read.said
    options = remedy(read.said)
    again = Read(tmp_path, kind, text, **options)
    assert again.loaded.fingerprint == inline(kind, CLEAN[kind])
    assert not again.said or "1 - recovery" in again.said


def test_ignore_dismisses_a_column(tmp_path):
    text = f"{TERMS},Premium,Side | {CALL},4.2,Buy | {PUT},3.1,Sell"
    assert "'Premium' are not used, while quantity = 1" in Read(tmp_path, "trades", text).said
    read = Read(tmp_path, "trades", text, ignore=["premium", "Side"])
    assert (read.said, [row.get("quantity", 1) for row in read.value]) == ("", [1, 1])


def test_a_side_alone_gives_one_unit(tmp_path):
    read = Read(tmp_path, "trades", f"{TERMS},B/S | {CALL},Buy | {PUT},Sell")
    assert [row.get("quantity", 1) for row in read.value] == [1, -1]
    assert Read(tmp_path, "positions", "id,factor,value,side | p,acme,70,short").value[0]["value"] == -70


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("trades", f"{TERMS},Qty,Side | {CALL},-100,Buy | {PUT},250,Sell", "row 2, column Side: is buy, but"),
        ("trades", f"{TERMS},Qty,Side | {CALL},100, | {PUT},250,Sell", "row 2, column Side: is empty"),
        ("trades", f"{TERMS},Qty,Side | {CALL},100,Hold | {PUT},250,Sell", "not 'Hold'"),
        ("trades", f"{TERMS},Qty,Side | {CALL},100,Pay | {PUT},250,Receive", "neither buy nor sell"),
        ("trades", "id,kind,option,Strike (%),maturity | a,european,call,100,1", "'Strike (%)' has a unit"),
        ("trades", "id,kind,option,strike,maturity | a,european,call,95%,1", "95% is read as a price of 0.95"),
        ("underlyings", "id,spot,volatility,Dividend (USD) | A,50,0.22,1.5", "'Dividend (USD)' has a unit"),
        ("obligors", f"id,exposure,pd,LGD (%),loading | {LOAN_ROWS}", "0.6 could be 0.6% or 60%"),
        ("obligors", f"id,exposure,PD (%),lgd,loading | {LOAN_ROWS}", "0.02 could be 0.02% or 2%"),
        ("obligors", "id,exposure,pd,lgd,recovery | a,1,0.01,,0.4 | b,1,0.01,0.6,0.4", "row 2: lgd is 1"),
        ("obligors", "id,exposure,pd, | a,1,0.01,0.45 | b,1,0.01,0.6", "'column 4'"),
    ],
)
def test_what_cannot_be_settled_is_named(tmp_path, kind, text, message):
    assert message in Read(tmp_path, kind, text).said


def test_a_fault_across_rows_names_the_row_of_the_file(tmp_path):
    read = Read(tmp_path, "trades", f"Book |  | {TERMS},Underlying | {CALL}, |  | {PUT},ZZ")
    assert "table.csv, row 6, column Underlying: no underlying" in read.error
    assert (
        "table.csv, row 3, column payment" in Read(tmp_path, "trades", f"{TERMS},payment | {CALL}, | {PUT},0.1").error
    )
    loaded = Read(tmp_path, "trades", f"{TERMS} |  | {CALL} | {PUT}").loaded
    assert str(loaded.blame(InputError("is late", "trades[1].maturity"))).endswith("row 4, column maturity: is late")


def test_tickers_name_the_underlyings_only_where_there_are_several(tmp_path):
    text = f"{TERMS},quantity,Ticker | {CALL},100,B | {PUT},-250,A"
    assert Read(tmp_path, "trades", text).loaded.fingerprint == inline("trades", TRADES)
    assets = [UNDERLYINGS[0], UNDERLYINGS[0] | {"id": "B"}]
    job = load({"workflow": "pricing", "rate": 0, "underlyings": assets, "trades": save(tmp_path, text)}).job
    assert [trade.underlying for trade in job.trades] == ["B", "A"]


def test_an_index_of_labels_is_preferred_to_a_column_of_names(tmp_path):
    read = Read(tmp_path, "obligors", ",Name,exposure,pd | a,Alder,1,0.01 | b,Birch,1,0.01")
    assert [row["id"] for row in read.value] == ["a", "b"]


def test_percent_must_name_a_column(tmp_path):
    assert "did you mean 'lgd'" in Read(tmp_path, "obligors", "id,exposure,pd,lgd | a,1,0.01,1", percent=["lgdd"]).error
