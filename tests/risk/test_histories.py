"""Synthetic histories in the forms in which the common sources save theirs."""

import calendar
import datetime
import inspect
import json
import shlex

import numpy as np
import pandas as pd
import pytest

from leapmc.inputs.tables.options import TableFile
from leapmc_risk.fit import price_doubts
from leapmc_risk.fit.command import fit
from support import command
from tables_support import history, save, workbook

COUNT = 48
RNG = np.random.default_rng(7)
A, B = np.round(100 * np.exp(0.01 * RNG.normal(size=(2, COUNT)).cumsum(axis=1)), 2).tolist()
VOLUME = RNG.integers(10**6, 10**7, COUNT).tolist()
DAYS = np.busday_offset("2024-01-02", np.arange(COUNT)).tolist()
MONTHS = [datetime.date(2020 + k // 12, k % 12 + 1, 1) for k in range(COUNT)]
PERCENT = np.round(4 * RNG.normal(size=(2, COUNT)), 2).tolist()


def lines(pattern, days=DAYS, reverse=False, first=A, second=B):
    """`pattern` may use the date d, the figures a and b, a high h, a volume v and a row number n.

    The date is also there as Unix seconds u, as R's day number r, as a spreadsheet's `serial` and in years as m.
    """
    rows = []
    for n, (d, a, b, v) in enumerate(zip(days, first, second, VOLUME, strict=True), 1):
        u = calendar.timegm(d.timetuple())
        serial = (d - datetime.date(1899, 12, 30)).days
        times = {"d": d, "u": u, "r": u // 86_400, "serial": serial, "m": d.year + (d.month - 1) / 12}
        rows.append(pattern.format(a=a, b=b, h=round(a + n % 3 + 1, 2), v=v, n=n, **times))
    return "\n".join(rows[::-1] if reverse else rows)


def assert_prices(found, names, rows_a_year=252):
    read, said = found
    assert read is not None, said
    assert (read.names, read.rows_a_year, read.values) == (names, rows_a_year, "prices")
    np.testing.assert_array_equal(read.returns, np.diff(np.log([A, B][: len(names)])))
    assert list(read.spots) == [A[-1], B[-1]][: len(names)]


@pytest.mark.parametrize(
    ("top", "pattern"),
    [
        ("Date,A,B", "{d:%m/%d/%Y},{a},{b}"),
        ("Date,A,B", "{d} 00:00:00-05:00,{a},{b}"),
        ("A,B,trade_date", "{a},{b},{d:%Y%m%d}"),
        ("stamp,A,B", "{d:%Y%m%d},{a},{b}"),
        ("timestamp,A,B", "{u},{a},{b}"),
        ("open_time,A,B", "{u}000,{a},{b}"),
        ("x,A,B", "{u}000000000,{a},{b}"),
        ("Date,A,B", "{serial},{a},{b}"),
        ("Handelstag,A,B", "{serial},{a},{b}"),
        ("date,A,B", "{d:%y%m%d},{a},{b}"),
        ("date,A,B", "{d:%d%m%Y},{a},{b}"),
        ("date,A,B", "{r},{a},{b}"),
        ("A,B,stamp", "{a},{b},{u}{n:03}"),
        ("Year,Month,Day,A,B", "{d.year},{d.month},{d.day},{a},{b}"),
        ("as_of,date,A,B", "2025-01-01,{d},{a},{b}"),
        ('"","date","A","B"', '"{n}",{d},{a},{b}'),
        ('"","A","B"', '"{d}",{a},{b}'),
        ('"A" "B"', '"{d}" {a} {b}'),
        ('"Index" "A" "B"', "{d} {a} {b}"),
        ("Date,A,B,", "{d},{a},{b},"),
        ("Date,A,Date,B", "{d},{a},{d},{b}"),
        (",A,B\nDates,PX_LAST,PX_LAST", "{d},{a},{b}"),
        (",Equity,Bond\nDate,A,B", "{d},{a},{b}"),
        ("Start,2024-01-02,\nEnd,2024-03-07,\nDate,A,B", "{d},{a},{b}"),
        (
            "Series Description,Alpha,Beta\nUnit:,Index,Index\nMultiplier:,1,1\nCurrency:,USD,EUR\nTime Period,A,B",
            "{d},{a},{b}",
        ),
        ("Date,Ticker,Close", "{d},A,{a}\n{d},B,{b}"),
    ],
)
@pytest.mark.parametrize("reverse", [False, True])
def test_the_dates_and_their_order_are_found(tmp_path, top, pattern, reverse):
    found = history(tmp_path, f"{top}\n{lines(pattern, reverse=reverse)}")
    assert_prices(found, ["A", "B"])
    assert not found[1]


@pytest.mark.parametrize(
    "month",
    ["{d:%Y-%m}", "{d:%Y%m}", "{d:%YM%m}", "{d:%b %Y}", "{d:%b-%y}", "{d:%Y%b}", "{d:%m/%Y}", "{m:.3f}", "{d:%Y.%m}"],
)
def test_months(tmp_path, month):
    assert_prices(history(tmp_path, f"Month,A,B\n{lines(month + ',{a},{b}', MONTHS, True)}"), ["A", "B"], 12)


def test_quarters_years_and_hours(tmp_path):
    def table(top, label):
        return f"{top},A,B\n" + "\n".join(f"{label(k)},{A[k]},{B[k]}" for k in reversed(range(COUNT)))

    assert_prices(history(tmp_path, table("", lambda k: f"{2000 + k // 4}-Q{k % 4 + 1}")), ["A", "B"], 4)
    assert_prices(history(tmp_path, table("Week", lambda k: f"2021-W{k + 1:02}")), ["A", "B"], 52)
    assert_prices(history(tmp_path, table("Year", lambda k: 1970 + k)), ["A", "B"], 1)
    assert_prices(history(tmp_path, table("time", lambda k: 1_700_000_000 + 3600 * k)), ["A", "B"], None)


@pytest.mark.parametrize(
    ("top", "pattern", "names"),
    [
        ("Date,Open,High,Low,Close,Adj Close,Volume", "{d},{h},{h},{h},{b},{a},{v}", ["Adj Close"]),
        ("Date,Open,High,Low,Close,Adj Close,Volume", "{d},{h},{h},{h},{a},{a},{v}", ["Close"]),
        ("Date,Open,High,Low,Close,Volume,Dividends,Stock Splits", "{d},{h},{h},{h},{a},{v},0.0,0.0", ["Close"]),
        ("Price,Close,High,Volume\nTicker,A,A,A\nDate,,,", "{d},{a},{h},{v}", ["Close"]),
        (
            "Price,Close,Close,High,High,Volume,Volume\nTicker,A,B,A,B,A,B\nDate,,,,,,",
            "{d},{a},{b},{h},{h},{v},{v}",
            ["A", "B"],
        ),
        ("Ticker,A,A,LOW,LOW\nPrice,Low,Close,Low,Close\nDate,,,,", "{d},{h},{a},{h},{b}", ["A", "LOW"]),
        (",Adj Close,Adj Close,Volume,Volume\n,A,BRK-B,A,BRK-B\nDate,,,,", "{d},{a},{b},{v},{v}", ["A", "BRK-B"]),
        ("Index,A.Open,A.Volume,A.Adjusted,B.Open,B.Volume,B.Adjusted", "{d},{h},{v},{a},{h},{v},{b}", ["A", "B"]),
        ("Date,Close/Last,Volume,Open", "{d:%m/%d/%Y},${a},{v},${h}", ["Close/Last"]),
        ("Date,Price,Open,Vol.,Change %", "{d:%m/%d/%Y},{a},{h},5.2M,-0.1%", ["Price"]),
        ("<TICKER>,<PER>,<DATE>,<OPEN>,<CLOSE>,<VOL>", "A,D,{d:%Y%m%d},{h},{a},{v}", ["<CLOSE>"]),
        ("unix,date,symbol,open,close,Volume BTC,Volume USD", "{u},{d},A,{h},{a},{v},{v}", ["close"]),
        ("date,symbol,open,close,volume", "{d},A,{h},{a},{v}\n{d},B,{h},{b},{v}", ["A", "B"]),
        ("KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,DECIMALS", "EXR.A,D,A,{d},{a},4\nEXR.B,D,B,{d},{b},2", ["A", "B"]),
        ("Datum,Hoch,Tief,Schlusskurs,Volumen", "{d},{h},{h},{a},{v}", ["Schlusskurs"]),
        ("Date,A,B,Volume", "{d},{a},{b},{v}", ["A", "B"]),
        ("Date,A,A Volume,B,B Volume", "{d},{a},{v},{b},{v}", ["A", "B"]),
        ("No,Date,A,CYP,B,", "{n},{d},{a},N/A,{b},", ["A", "B"]),
    ],
)
def test_the_close_is_taken_and_the_rest_is_named(tmp_path, top, pattern, names):
    found = history(tmp_path, f"{top}\n{lines(pattern)}")
    assert_prices(found, names)
    assert "not taken as factors" in found[1]


@pytest.mark.parametrize(
    "names",
    [["LOW", "OPEN"], ["7203", "6758"], ["3M", "High Yield"], ["USD", "JPY"], ["Total", "MAX"], ["Price", "NAV"]],
)
def test_assets_may_have_odd_names(tmp_path, names):
    found = history(tmp_path, f"Date,{','.join(names)}\n{lines('{d},{a},{b}')}")
    assert_prices(found, names)
    assert not found[1]


@pytest.mark.parametrize(
    ("name", "figures", "words"),
    [
        ("Bund 10Y", [round(b / 40, 3) for b in B], "a yield"),
        ("CDS spread", B, "a spread"),
        ("Stueck", VOLUME, "as volumes or returns do"),
        ("Gross", [round(1 + x / 100, 4) for x in PERCENT[0]], "as volumes or returns do"),
        ("Stamp", [7 * n * n + 5000 for n in range(COUNT)], "as dates and counters do"),
    ],
)
def test_a_column_that_does_not_behave_like_a_price_is_named(tmp_path, name, figures, words):
    text = f"Date,A,{name}\n{lines('{d},{a},{b}', second=figures)}"
    said = history(tmp_path, text)[1]
    assert f": {name}: read as prices" in said
    assert words in said
    assert not history(tmp_path, text, values="prices")[1]


def test_a_bar_is_known_by_its_figures_under_any_headers(tmp_path):
    rows = [
        f"{day},{first},{max(first, last) + 0.1 * (1 + k % 3):.2f},{min(first, last) - 0.1:.2f},{last}"
        for k, (day, first, last) in enumerate(zip(DAYS, [A[0], *A], A, strict=False))
    ]
    said = history(tmp_path, "\n".join(["Date,w,x,y,z", *rows]))[1]
    assert "w, x, y, z: read as four assets" in said


def test_random_walks_raise_no_doubt():
    rng = np.random.default_rng(5)
    for rows in (31, 60, 250, 1000):
        prices = 100 * np.exp(0.05 * rng.standard_t(4, (50, rows)).cumsum(axis=1))
        assert not list(price_doubts.doubts([f"S{k}" for k in range(50)], prices, 252))


def test_whole_prices_are_no_dates(tmp_path):
    for level in (2000, 30_000, 200_000, 20_000_000):
        prices = [round(level * a / 100) for a in A]
        read, _ = history(tmp_path, f"A,B\n{lines('{a},{b}', first=prices)}")
        assert (read.names, read.rows_a_year) == (["A", "B"], None)
        read, _ = history(tmp_path, f"Date,Consolidated,T\n{lines('{d},{a},{b}', first=prices, second=prices)}")
        assert read.names == ["Consolidated", "T"]


def test_columns_picks_tickers_or_fields(tmp_path):
    text = f"Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n{lines('{d},{a},{b},{h},{h}')}"
    assert_prices(history(tmp_path, text, ["close"]), ["A", "B"])
    assert_prices(history(tmp_path, text, ["A"]), ["A"])
    long = "date,ticker,px\n" + lines("{d},B,{b}\n{d},A,{a}")
    assert_prices(history(tmp_path, long, ["A"]), ["A"])


def test_frames_and_workbooks(tmp_path):
    columns = pd.MultiIndex.from_product([["Close", "Volume"], ["A", "B"]], names=["Price", "Ticker"])
    frame = pd.DataFrame(np.transpose([A, B, VOLUME, VOLUME]), pd.DatetimeIndex(DAYS, name="Date"), columns)
    frame.to_excel(tmp_path / "prices.xlsx")
    frame.to_csv(tmp_path / "prices.csv")
    frame.to_parquet(tmp_path / "prices.parquet")
    for source in (frame, *(tmp_path / f"prices.{form}" for form in ("xlsx", "csv", "parquet"))):
        assert_prices(history(tmp_path, source), ["A", "B"])
    monthly = pd.DataFrame({"A": A, "B": B}, pd.period_range("2020-01", periods=COUNT, freq="M"))
    assert_prices(history(tmp_path, monthly), ["A", "B"], 12)
    book = workbook(README=[["Synthetic data"]], Daily=[["observation_date", "A"], *zip(DAYS, A, strict=True)])
    assert_prices(history(tmp_path, book), ["A"])


@pytest.mark.parametrize("mark", ["null", ".", "NA", "N/A", "#N/A", "#N/A N/A", "ND", "NaN", "-", "-99.99", "-999"])
@pytest.mark.parametrize("row", [0, 20])
def test_marks_for_a_missing_figure(tmp_path, mark, row):
    gappy = [mark if k == row else b for k, b in enumerate(B)]
    read, said = history(tmp_path, f"DATE,A,B\n{lines('{d},{a},{b}', second=gappy)}")
    np.testing.assert_array_equal(read.returns, np.delete(np.diff(np.log([A, B])), [max(row - 1, 0), row], axis=1))
    assert "left out because a cell is empty" in said


@pytest.mark.parametrize(
    "footer", ["Average,100,100", "Mean,100,100\nStd Dev,1,1", "\nSource: synthetic, daily", "#2024-06-03,1,1"]
)
def test_rows_under_the_dates_are_left_out_and_named(tmp_path, footer):
    found = history(tmp_path, f"Date,A,B\n{lines('{d},{a},{b}')}\n{footer}")
    assert_prices(found, ["A", "B"])
    assert "left out" in found[1]


@pytest.mark.parametrize("top", ["DGS10", "DFF", "10 Yr", "Bund yield", "US10Y", "Close (%)", "X\n,Percent"])
def test_yields_are_not_taken_for_prices_unasked(tmp_path, top):
    text = f"Date,{top}\n{lines('{d},{a}', first=[round(a / 25, 3) for a in A])}"
    read, said = history(tmp_path, text)
    assert read is None and "yields" in said and "--values prices" in said
    assert history(tmp_path, text, values="prices")[0].values == "prices"


def test_a_file_of_ken_frenchs_library(tmp_path):
    first, second = ([-99.99, *PERCENT[0][1:]], PERCENT[1])
    text = (
        "This file was created using the 202312 CRSP database.\nThe T-bill return is from a vendor, Inc.\n\n"
        f",Mkt-RF,SMB,RF\n{lines('{d:%Y%m},{a:8.2f},{b:8.2f},    0.{n:02}', MONTHS, first=first, second=second)}\n\n"
        " Annual Factors: January-December \n,Mkt-RF,SMB,RF\n  2020,   23.66,   13.18,    0.45\n"
        "  2021,   23.56,   -3.89,    0.04\n\nCopyright 2023"
    )
    read, said = history(tmp_path, text)
    assert (read.names, read.values, read.rows_a_year) == (["Mkt-RF", "SMB"], "returns", 12)
    np.testing.assert_allclose(read.returns, np.log1p(np.array(PERCENT)[:, 1:] / 100), rtol=1e-14)
    assert all(words in said for words in ("Annual Factors", "read in %", "not taken as factors: RF"))


def test_returns_in_percent(tmp_path):
    text = f"Date,A,B\n{lines('{d},{a},{b}', MONTHS, first=PERCENT[0], second=PERCENT[1])}"
    for values in ("auto", "returns", "log_returns"):
        assert "--percent" in history(tmp_path, text, values=values)[1]
    for read, said in (history(tmp_path, text, percent=True), history(tmp_path, text.replace("A,B", "A (%),B %"))):
        np.testing.assert_allclose(read.returns, np.log1p(np.array(PERCENT) / 100), rtol=1e-14)
        assert "--percent" not in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{a},{b}"), "--header"),
        (lines("{d:%Y%m%d},{a},{b}"), "--header"),
        (f"Prices\n{lines('{d},{a},{b}')}", "--header"),
        (
            f"Date,A,B\n{lines('{d},{a},{b}')}\n2024-06-03,shut,1",
            "row 50, column A: must be a number, not 'shut'; if it marks a gap, give --missing shut",
        ),
        (f"Date,A,B\n{lines('{d},{a},{b}')}\n,1,1", "--skip-rows 50"),
        (f"Date,A,B\n{lines('{d},{a},{b}', second=['N/A'] * 40 + B[40:])}", "most of the gaps are under B"),
        (f"Date,A,Return\n{lines('{d},{a},{b}', second=PERCENT[0])}", "negative figures under Return"),
        (workbook(One=[["Date", "A"], [DAYS[0], 1]], Two=[["Date", "A"], [DAYS[0], 1]]), "--sheet One"),
    ],
    ids=range(8),
)
def test_a_refusal_names_a_remedy_that_the_command_takes(tmp_path, text, message):
    read, said = history(tmp_path, text)
    assert read is None and message in said


def test_the_command_has_every_option_of_a_table():
    assert set(TableFile.model_fields) - set(inspect.signature(fit).parameters) == {"file"}


def test_the_command_takes_the_remedy_as_it_is_printed(tmp_path):
    path = save(tmp_path, lines("{d:%m/%d/%Y},{a},{b}", MONTHS))
    options = ["--margins", "normal", "--copula", "gaussian", "--json", "--dates", "mdy", "--rename", "name2=A"]
    refused = command("fit", path, *options, cwd=tmp_path)
    done = command("fit", path, *options, *shlex.split(refused.stderr.partition("or write ")[2]), cwd=tmp_path)
    printed = json.loads(done.stdout)
    assert list(printed["margins"]) == ["A", "name3"]
    assert printed["tables"][0]["totals"] == {"first date": "2020-01-01", "last date": "2023-12-01"}
