"""Curves, surfaces, matrices and samples, as desks and treasuries lay them out."""

import datetime

import pandas as pd
import pytest

from leapmc.loading import load
from tables_support import GBM, PRICING, Read, inline, save, workbook

RATES = {"times": [0.25, 1, 2], "values": [0.028, 0.031, 0.033]}
VOLS = {"times": [0.25, 1, 2], "values": [0.22, 0.21, 0.2]}
DIVIDENDS = {"times": [0.25, 1, 2], "values": [0.01, 0.012, 0.014]}
ROWS = "3M,0.028 | 1Y,0.031 | 2Y,0.033"
SHARED = "tenor,rate,dividend,volatility | 3M,0.028,0.01,0.22 | 1Y,0.031,0.012,0.21 | 2Y,0.033,0.014,0.2"
TREASURY = 'Date,"3 Mo","1 Yr","2 Yr" | 01/19/2027,9,9,9 | 01/15/2027,2.8,3.1,3.3 | 01/14/2027,8,8,8'


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Zero Rate | 2Y,0.033 | 3M,0.028 | 1Y,0.031 | 12M,0.031",
        "Term,Rate (%) | 3 Mo,2.8 | 1 Yr,3.1 | 2 Yr,3.3",
        "Maturity;Yield | 3-month;2,8% | 1-year;3,1% | 2 years;3,3%",
        "Tenor (months),rate_bp | 3,280 | 12,310 | 24,330",
        "tenor,rate | ,% | 3M,2.8 | 1Y,3.1 | 2Y,3.3",
        f"USD curve, 15 January |  | Pillar,SOFR | {ROWS} |  | Source: synthetic",
        f",USD | {ROWS}",
        ROWS,
        "t,r | 0.25,0.028 | 1,0.031 | 2,0.033",
        ",tenor,rate | 0,3M,0.028 | 1,1Y,0.031 | 2,2Y,0.033",
        "Instrument,tenor,Par rate,Zero rate | Deposit,3M,0.1,0.028 | Swap,1Y,0.1,0.031 | Swap,2Y,0.1,0.033",
        "date,tenor,rate | 01/02/2027,3M,0.028 | 01/02/2027,1Y,0.031 | 01/02/2027,2Y,0.033",
        "date,tenor,rate | 2027-01-14,3M,0.1 | 2027-01-14,1Y,0.1 | 2027-01-15,3M,0.028 | 2027-01-15,1Y,0.031"
        " | 2027-01-15,2Y,0.033",
        "type,tenor,value | vol,3M,0.2 | vol,1Y,0.2 | rate,3M,0.028 | rate,1Y,0.031 | rate,2Y,0.033",
        "3M,1Y,2Y | 0.028,0.031,0.033",
        "0.25,1,2 | 0.028,0.031,0.033",
        "Tenor,2Y,1Y,3M | Rate,0.033,0.031,0.028",
        "time,0.25,1,2 | volatility,0.2,0.2,0.2 | rate,0.028,0.031,0.033",
        "Curve,3M (%),1Y (%),2Y (%) | USD,2.8,3.1,3.3",
        "observation_date,DGS3MO,DGS1,DGS2 | 2027-01-14,.,.,. | 2027-01-15,2.8%,3.1%,3.3%",
        SHARED,
        pd.DataFrame({"rate": RATES["values"]}, index=["3M", "1Y", "2Y"]),
        workbook(Vols=[["tenor", "vol"], ["3M", 0.2]], Rates=[["tenor", "rate"], *zip(*RATES.values(), strict=True)]),
    ],
    ids=lambda text: text if isinstance(text, str) else type(text).__name__,
)
def test_every_layout_gives_the_curve(tmp_path, text):
    read = Read(tmp_path, "rate", text)
    assert read.error is None
    assert read.loaded.fingerprint == inline("rate", RATES)
    assert not read.said or "footer" in read.said


def test_each_key_takes_its_own_column(tmp_path):
    assert Read(tmp_path, "volatility", SHARED).value == VOLS
    assert Read(tmp_path, "dividend", SHARED).value == DIVIDENDS
    spelt = SHARED.replace("rate,dividend,volatility", "USD Zero Rate,ACME Div Yield,ACME ATM Vol")
    assert [Read(tmp_path, kind, spelt).value for kind in ("rate", "dividend", "volatility")] == [
        RATES,
        DIVIDENDS,
        VOLS,
    ]
    assert inline("volatility", {"tenor": [0.25, 1, 2], "rate": [0, 0, 0], "vol": VOLS["values"]}) == inline(
        "volatility", VOLS
    )


def test_dates_and_tenors_are_put_in_one_order(tmp_path):
    read = Read(tmp_path, "rate", "maturity,rate | 2Y,0.03 | 20280115,0.02 | O/N,0.01 | 15-Jul-27,0.015")
    assert read.value["times"] == [1 / 365, "2027-07-15", "2028-01-15", 2]
    assert Read(tmp_path, "rate", "Days,DF | 365,0.97 | 73,0.99").value == {
        "times": [0.2, 1],
        "discounts": [0.99, 0.97],
    }


def test_dates_of_maturity_are_preferred_to_the_tenors_beside_them(tmp_path):
    read = Read(tmp_path, "rate", "tenor,date,rate | 3M,2027-04-15,0.028 | 1Y,2028-01-18,0.031")
    assert read.value["times"] == ["2027-04-15", "2028-01-18"]


def test_a_treasury_file_gives_the_day_of_the_job(tmp_path):
    assert "330%" in Read(tmp_path, "rate", TREASURY).said
    read = Read(tmp_path, "rate", TREASURY, percent=True)
    assert (read.value, read.said) == (RATES, "")
    source = {"file": save(tmp_path, TREASURY), "percent": True}
    sunday = load(PRICING | {"as_of": datetime.date(2027, 1, 17), "model": GBM | {"rate": source}})
    assert sunday.job.model.rate.values == tuple(RATES["values"])
    assert "so the curve of 2027-01-15 is used" in sunday.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "tenor,EUR,USD | 3M,0.1,0.028 | 1Y,0.1,0.031 | 2Y,0.1,0.033",
        "ccy,tenor,rate | EUR,3M,0.1 | EUR,1Y,0.1 | USD,3M,0.028 | USD,1Y,0.031 | USD,2Y,0.033",
        "ccy,tenor,rate | EUR,1W,0.1 | EUR,1M,0.1 | USD,3M,0.028 | USD,1Y,0.031 | USD,2Y,0.033",
        ",3M,1Y,2Y | EUR,0.1,0.1,0.1 | USD,0.028,0.031,0.033",
    ],
)
def test_one_of_several_curves_must_be_named(tmp_path, text):
    assert 'curve = "EUR"' in Read(tmp_path, "rate", text).error
    read = Read(tmp_path, "rate", text, curve="usd")
    assert (read.value, read.said) == (RATES, "")
    assert "no curve 'GBP'" in Read(tmp_path, "rate", text, curve="GBP").error


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("rate", "tenor,rate | 3M,0.028 | 6M,N/A | 1Y,0.031", "row 3, column rate: is empty"),
        ("rate", "tenor,rate | 3M,0.028 | 6M,high", "row 3, column rate: must be a number"),
        ("rate", "tenor,rate | 3M,0.028 | soon,0.03", "row 3, column tenor: must be years"),
        ("rate", "tenor,rate | 90,0.028 | 365,0.03", 'rename = { "tenor" = "days" }'),
        ("rate", "tenor,rate | 1Y,0.028 | 12M,0.03", "row 3: gives 0.03 for the same time"),
        ("rate", "date,rate | 01/02/2028,0.028 | 01/03/2028,0.03", 'dates = "dmy"'),
        ("rate", "tenor,rate,vol | 3M,0.028,0.2 | 6M,,0.2 | 1Y,0.031,0.2", "empty in row 3"),
        ("rate", "Date,3M,4M,1Y | 2027-01-15,0.028,N/A,0.031", "no point at 4M"),
        ("rate", "Date,3M,1Y | 2027-02-15,0.028,0.031 | 2027-02-16,0.028,0.031", "none by as_of"),
        ("rate", "tenor,forward rate | 3M,0.028", "'forward rate' is taken as zero rates"),
        ("rate", "tenor,discount | 3M,99.3 | 1Y,97", "9,930%"),
        ("rate", "tenor,rate | 3M,280 | 1Y,310", "5% is written 0.05"),
        ("rate", f"tenor,rate | {ROWS} | Average,0.0307", "'Average'"),
        ("rate", f"tenor,rate | #1M,0.5 | {ROWS}", "comment"),
        ("volatility", f"tenor,rate | {ROWS}", "'rate' is taken as volatilities"),
        ("volatility", f"tenor,SOFR | {ROWS}", "'SOFR' is taken as volatilities"),
        ("volatility", "tenor,3M,1Y | rate,0.028,0.031", "'rate' is taken as volatilities"),
        ("dividend", "date,amount | 2027-06-01,0.25", "'amount' is taken as dividend yields"),
        ("surface", "t,strike,implied vol | 1,40,0.3 | 1,60,0.2", "taken as the local volatility"),
        ("volatility", "tenor,rate,dividend | 3M,0.028,0.01", "cannot tell which"),
        ("volatility", "tenor,Vol (%) | 3M,0.22", "0.22% or 22%"),
        ("surface", "t,40,60 | 0,0.3, | 1,0.28,0.2", "row 2, column 60: is empty"),
        ("surface", "t,40,60 | 0,30,20 | 1,28,20", "3,000%"),
        ("surface", "t,25D,50D | 0,0.3,0.2 | 1,0.3,0.2", "25D"),
        ("surface", "t,40,40 | 0,0.3,0.2 | 1,0.3,0.2", "the spot 40"),
        ("surface", "t,spot,vol | 0,40,0.3 | 0,60,0.2 | 1,40,0.3", "no volatility at time 1"),
        ("correlation", ",a,b,c | a | b,50 | c,20,30", "percent = true"),
        ("sample", "year,loss | 2001,3 | 2002,1", "(year, loss); name one"),
        ("sample", "loss | 3 | N/A | 2", 'missing = "N/A"'),
    ],
)
def test_a_doubt_or_a_fault_is_named(tmp_path, kind, text, message):
    assert message in Read(tmp_path, kind, text).said


SURFACE = {"times": [0.5, 1], "spots": [40, 50, 60], "values": [[0.3, 0.2, 0.18], [0.28, 0.21, 0.19]]}
GRID = "0.5,0.3,0.2,0.18 | 1,0.28,0.21,0.19"


@pytest.mark.parametrize(
    "text",
    [
        f"t,40,50,60 | {GRID}",
        f",40,50,60 | {GRID}",
        f"0,40,50,60 | {GRID}",
        f"Local volatility, ACME, mid | Expiry \\ Strike,40,50,60 | {GRID}",
        f"Surface of 2027 |  | any,40,50,60 | {GRID}",
        "Tenor,60,50,40 | 1 Yr,19%,21%,28% | 6 Mo,18%,20%,30%",
        "t;40,0;50,0;60,0 | 0,5;0,3;0,2;0,18 | 1;0,28;0,21;0,19",
        "Strike,6M,1Y | 40,0.3,0.28 | 50,0.2,0.21 | 60,0.18,0.19",
        "spot,0.5,1 | 40,0.3,0.28 | 50,0.2,0.21 | 60,0.18,0.19",
        "Maturity,Strike,Vol (%) | 1Y,40,28 | 1Y,50,21 | 1Y,60,19 | 6M,40,30 | 6M,50,20 | 6M,60,18",
        f"t,40,ATM,60 | {GRID}",
        f"t,80%,ATM,120% | {GRID}",
        f"t / moneyness,0.8,1,1.2 | {GRID}",
        "Strike (%),6M,1Y | 80,0.3,0.28 | 100,0.2,0.21 | 120,0.18,0.19",
        pd.DataFrame(SURFACE["values"], index=SURFACE["times"], columns=SURFACE["spots"]),
        workbook([[], [None, "t", 40, 50, 60], [None, 0.5, 0.3, 0.2, 0.18], [None, 1, 0.28, 0.21, 0.19]]),
    ],
    ids=lambda text: text if isinstance(text, str) else type(text).__name__,
)
def test_every_layout_gives_the_surface(tmp_path, text):
    read = Read(tmp_path, "surface", text)
    assert read.value == SURFACE, read
    is_moneyness = isinstance(text, str) and ("80" in text or "moneyness" in text)
    assert "moneyness" in read.said if is_moneyness else not read.said


MATRIX = ",a,b,c | a,1,0.5,0.2 | b,0.5,1,0.3 | c,0.2,0.3,1"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",a,b,c | a,100,50,20 | b,50,100,30 | c,20,30,100", {}, "read in %"),
        (",a,b,c | a | b,50 | c,20,30", {"percent": True}, ""),
        (f"{MATRIX} | Average,0.57,0.6,0.5", {}, "'Average'"),
        (f"Window,250 | Decay,0.94 |  | {MATRIX}", {}, ""),
        (f"{MATRIX} | # d,0.1,0.1,0.1", {}, "comment"),
        (f"{MATRIX} |  | Stressed | ,a,b,c | a,1 | b,0.9,1 | c,0.9,0.9,1", {}, "Stressed"),
        (f",a,b,c | a,1 | b,0.9,1 | c,0.9,0.9,1 |  | Base | {MATRIX}", {"table": 2}, ""),
        (MATRIX.replace("c", "CCC"), {"rename": {"CCC": "c"}}, ""),
        ("1,0.5,0.2 | 0.5,1,0.3 | 0.2,0.3,1", {"header": ["a", "b", "c"]}, ""),
    ],
)
def test_a_matrix_takes_the_same_rules_and_options(tmp_path, text, options, message):
    read = Read(tmp_path, "correlation", text, **options)
    assert read.value == {"labels": ["a", "b", "c"], "matrix": [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]]}, read
    assert message in read.said if message else not read.said


def test_a_covariance_matrix_goes_by_its_labels(tmp_path):
    source = save(tmp_path, ",x,y | y,1,9 | x,4,")
    normal = {"kind": "multivariate_normal", "mean": [0, 0], "covariance": source}
    assert load({"workflow": "sample", "distribution": normal}).job.distribution.covariance == [[4, 1], [1, 9]]


@pytest.mark.parametrize(
    "text",
    [
        "3 | 1 | 2.5",
        "Losses of 2026 |  | Loss | 3 | 1 | 2.5",
        "date,loss | 2026-01-05,3 | 2026-01-06,1 | 2026-01-07,2.5",
        ",loss | 0,3 | 1,1 | 2,2.5",
        "Loss | EUR | 3 | 1 | 2,5",
        "fire,3 | flood,1 | theft,2.5",
    ],
)
def test_every_layout_gives_the_sample(tmp_path, text):
    read = Read(tmp_path, "sample", text)
    assert (read.value, read.said) == ([3, 1, 2.5], "")


def test_a_sample_is_not_stopped_by_other_columns(tmp_path):
    data = {"kind": "empirical", "data": save(tmp_path, "Paid Loss,reserve | 3,N/A | 1,2"), "column": "paid_loss"}
    assert load({"workflow": "sample", "distribution": data}).job.distribution.data == [3, 1]
