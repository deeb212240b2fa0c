"""Rows that are not data, and rows that only look like them."""

import pytest

from tables_support import Read, inline

TOP = "id,segment,exposure,pd,lgd"
A, B, C, D = "a,Retail,1200,0.02,0.45", "b,Retail,800,0.01,0.45", "c,Energy,500,0.03,0.6", "d,Energy,250,0.02,0.6"
BOOK = f"{TOP} | {A} | {B} | {C} | {D}"
LOANS = [
    dict(zip(TOP.split(","), [*row[:2], *map(float, row[2:])], strict=True))
    for row in (line.split(",") for line in (A, B, C, D))
]

NOT_DATA = {
    f"{BOOK} | Total,,2750,,": "'Total'",
    f"{BOOK} | TOTAL:,,2750,0.02,0.5": "TOTAL",
    f"{BOOK} |  | Grand Total,,2751,0.02,0.5": "Grand Total",
    f"{BOOK} | Portfolio total,All,2750,0.02,0.5": "Portfolio total",
    f"{BOOK} | Total (4 loans),x,9999,0.02,0.5": "do not add up",
    f"{BOOK} | Total,,1700,0.02,0.5": "do not add up",
    f"{BOOK} | \N{GREEK CAPITAL LETTER SIGMA},x,2750,0.02,0.5": "row 6",
    f"{BOOK} | Summe,,2750,0.02,0.5": "Summe",
    f"{BOOK} | Portfolio,All,2750,0.02,0.5": "Portfolio",
    f"{BOOK} | All,All,2750,0.02,0.5": "All",
    f"{BOOK} | ,,2750,,": "row 6",
    f"{BOOK} | ,Total,2750,0.02,0.5": "Total",
    f"{BOOK} | Total,,2750,, | Average,,687.5,0.02,0.525": "Average",
    f"{BOOK} | Weighted average,,,0.019,0.49": "Weighted average",
    f"{BOOK} | ------,--,---,--,-- | Total,,2750,,": "Total",
    f"{TOP} | Total,,2750,0.02,0.5 | {A} | {B} | {C} | {D}": "row 2",
    f"{TOP} | {A} | {B} | Subtotal,Retail,2000,0.016,0.45 | {C} | {D} | Subtotal,Energy,750,0.027,0.6": "rows 4",
    f"{TOP} | {A} | {B} | Retail Total,Retail,2000,0.016,0.45 | {C} | {D} | Energy Total,Energy,750,0.027,0.6"
    " | Total,All,2750,0.02,0.5": "Retail Total",
    f"{TOP} | Total Retail,Retail,2000,0.016,0.45 | {A} | {B} | Total Energy,Energy,750,0.027,0.6 | {C} | {D}": "row",
    f"{TOP} | {A} | {B} | ,Retail,2000,0.016,0.45 | {C} | {D} | ,Energy,750,0.027,0.6 | ,,2750,0.02,0.5": "rows 4",
    f"{TOP} | {A} | {B} | Retail,,2000,0.016,0.45 | {C} | {D} | Energy,,750,0.027,0.6": "Retail",
    f"{TOP} | Retail | {A} | {B} | Total,,2000 | Energy | {C} | {D} | Total,,750": "heading",
    f"{BOOK} | 99,Total,2750,0.02,0.5": "Total",
    f"{TOP} | Retail | {A} | {B} |  | Energy | {C} | {D}": "heading",
    f"{TOP} | {A} | # x,Retail,5,0.1,0.1 | {B} | {C} | {D}": "comment",
    f"{TOP} | {A} | // x,Retail,5,0.1,0.1,a note | {B} | {C} | {D}": "comment",
    f"{TOP} | #,x,5,0.1,0.1 | {A} | {B} | {C} | {D}": "comment",
    f"{TOP} | ,,text,decimal,decimal | {A} | {B} | {C} | {D}": "second header",
    f"{TOP} | ,,-,-,- | {A} | {B} | {C} | {D}": "second header",
    f"{TOP} | Kennung,Sparte,Betrag,Ausfall,Verlust | {A} | {B} | {C} | {D}": "second header",
    f"{BOOK} |  | FX rates | currency,rate | USD,1.08 | GBP,0.85": "FX rates",
    f"{BOOK} |  | segment,exposure | Retail,2000 | Energy,750": "row 7",
    f"{BOOK} |  | Stressed | {TOP} | a,Retail,1200,0.04,0.5": "Stressed",
    f"{BOOK} |  | Repaid loans | {TOP} | z,Retail,1200,0.04,0.5": "Repaid loans",
    f"{BOOK} |  | Source: the ledger, second run | Rows:,4": "footer",
    f"{BOOK} | (4 rows affected)": "footer",
}


@pytest.mark.parametrize(("text", "cause"), NOT_DATA.items())
def test_what_is_not_data_is_left_out_and_named(tmp_path, text, cause):
    read = Read(tmp_path, "obligors", text)
    assert read.error is None
    assert read.loaded.fingerprint == inline("obligors", LOANS)
    assert cause in read.said


@pytest.mark.parametrize(
    "text",
    [
        BOOK,
        f"Loan book | As of,2027-01-15 |  | {BOOK}",
        f"# {TOP} | {BOOK}",
        f"# {BOOK}",
        f"{TOP} | {A} | {B} |  | {TOP} | {C} | {D}",
        f"Loan book | {TOP} | {A} | {B} |  | Loan book | {TOP} | {C} | {D}",
        f"{TOP} | {A} | {B} | Page 2 of 2 | {TOP} | {C} | {D}",
        f"{TOP} | {A} | # renewed, see the memo | {B} |  | {C} | {D}",
        f"{TOP} | ,,EUR,%,% | a,Retail,1200,2,45 | b,Retail,800,1,45 | c,Energy,500,3,60 | d,Energy,250,2,60",
        f",{TOP} | 0,{A} | 1,{B} | 2,{C} | 3,{D}",
        f"{TOP} | 1,{A} | 2,{B} | 3,{C} | 4,{D}".replace(",", " "),
    ],
)
def test_what_is_beyond_doubt_draws_no_warning(tmp_path, text):
    read = Read(tmp_path, "obligors", text)
    assert not read.said
    assert read.loaded.fingerprint == inline("obligors", LOANS)


@pytest.mark.parametrize(
    "name", ["Total SA", "TotalEnergies", "Total Wine", "Sumitomo", "Sum Holdings", "MAX", "ALL", "Book", "Meantime"]
)
@pytest.mark.parametrize("place", [1, 3, 5])
def test_an_obligor_may_have_a_name_like_a_total(tmp_path, name, place):
    lines = BOOK.split(" | ")
    lines.insert(place, f"{name},Energy,3100,0.01,0.6")
    read = Read(tmp_path, "obligors", " | ".join(lines))
    assert not read.said
    assert read.value[place - 1]["id"] == name


def test_a_total_adds_up_an_obligor_with_a_name_like_its_own(tmp_path):
    read = Read(tmp_path, "obligors", f"{BOOK} | Total Wine,Retail,100,0.01,0.6 | Total,All,2850,0.02,0.5")
    assert [row["id"] for row in read.value] == [*"abcd", "Total Wine"]


@pytest.mark.parametrize(
    ("row", "warns"),
    [
        ("e,Energy,2750,0.05,0.6", False),
        ("Total SA,Energy,2750,0.05,0.6", True),
        ("Total,Energy,1700,0.05,0.6", True),
        ("; e,Energy,10,0.05,0.6", True),
        ("-- e,Energy,10,0.05,0.6", True),
        ("Everything,Energy,2750,0.02,0.5", True),
        ("#5,Energy,10,0.05,0.6", True),
    ],
)
def test_a_doubtful_row_is_kept_and_the_options_settle_it(tmp_path, row, warns):
    text = f"{BOOK} | {row}"
    read = Read(tmp_path, "obligors", text)
    assert len(read.value) == 5
    assert ("row 6" in read.said and "skip_rows = [6]" in read.said) if warns else not read.said
    kept, skipped = Read(tmp_path, "obligors", text, keep_rows=6), Read(tmp_path, "obligors", text, skip_rows=6)
    assert (len(kept.value), kept.said, len(skipped.value), skipped.said) == (5, "", 4, "")


def test_a_total_that_does_not_add_up_is_left_out_among_codes_but_not_among_names(tmp_path):
    read = Read(tmp_path, "obligors", "id,exposure,pd | L1,5,0.01 | L2,7,0.01 | Total,9,0.01")
    assert [row["id"] for row in read.value] == ["L1", "L2"]
    assert "do not add up" in read.said
    read = Read(tmp_path, "obligors", "id,exposure,pd | Alder,5,0.01 | Birch,7,0.01 | Total,9,0.01")
    assert [row["id"] for row in read.value] == ["Alder", "Birch", "Total"]
    assert "it may be a total" in read.said


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("Currency", ("EUR", "USD"), "amounts in EUR, USD are added as they stand"),
        ("Ccy", ("EUR", "eur"), ""),
        ("Contract Size", (100, 100), "not multiplied"),
        ("FX rate", (1, 0.92), "not multiplied"),
        ("Multiplier", (1, "1.0"), ""),
    ],
)
def test_a_column_that_would_scale_the_amounts_is_named(tmp_path, header, cells, words):
    text = f"id,exposure,pd,lgd,loading,{header} | a,5,0.01,0.4,0.3,{cells[0]} | b,7,0.01,0.4,0.3,{cells[1]}"
    said = Read(tmp_path, "obligors", text).said
    assert (header in said and words in said) if words else not said
    assert not Read(tmp_path, "obligors", text, ignore=header).said


def test_subtotals_under_any_name_are_doubted(tmp_path):
    text = f"{TOP} | {A} | {B} | S1,x,2000,0.016,0.45 | {C} | {D} | S2,x,750,0.027,0.6"
    assert "rows 4 ('S1'), 7 ('S2'): read as data" in Read(tmp_path, "obligors", text).said
    cycle = " | ".join(f"L{k},{1 + k % 3},0.01" for k in range(9))
    assert not Read(tmp_path, "obligors", f"id,exposure,pd | {cycle}").said


def test_options_overrule_and_silence_the_rules(tmp_path):
    text = f"{BOOK} | Total,All,2750,0.02,0.5"
    assert len(Read(tmp_path, "obligors", text, keep_rows=["Total"]).value) == 5
    assert not Read(tmp_path, "obligors", text, skip_rows=["Total"]).said
    assert len(Read(tmp_path, "obligors", text, skip_rows="3-6").value) == 1


def test_ids_may_all_start_with_a_hash(tmp_path):
    for mark in ("#", "# "):
        read = Read(tmp_path, "obligors", f"id,exposure,pd | {mark}1,5,0.01 | {mark}2,7,0.01")
        assert ([row["id"] for row in read.value], read.said) == ([f"{mark}1", f"{mark}2"], "")


def test_a_row_that_lacks_its_id_or_its_figures_is_a_fault(tmp_path):
    assert "row 6, column id: is empty" in Read(tmp_path, "obligors", f"{BOOK} | ,Energy,77,0.02,0.5").error
    assert "row 3, column exposure: is empty" in Read(tmp_path, "obligors", f"{TOP} | {A} | x | {B}").error
    assert "row 2, column exposure" in Read(tmp_path, "obligors", f"{TOP} | x,Retail,tbd,tbd,tbd | {A} | {B}").error


def test_sections_of_one_book_need_a_choice(tmp_path):
    text = f"Retail | {TOP} | {A} | {B} |  | Energy | {TOP} | {C} | {D}"
    assert 'table = "all"' in Read(tmp_path, "obligors", text).error
    for table, loans in {"all": LOANS, 1: LOANS[:2], 2: LOANS[2:]}.items():
        read = Read(tmp_path, "obligors", text, table=table)
        assert (read.loaded.fingerprint, read.said) == (inline("obligors", loans), "")
    assert "has 2 table(s), not 3" in Read(tmp_path, "obligors", text, table=3).error


def test_a_table_above_the_header_is_named(tmp_path):
    assert "rows 2 ('x')" in Read(tmp_path, "obligors", f"id,b,c,exposure | x,1,2,3 | y,1,2,3 |  | {BOOK}").said


def test_a_missing_header_can_be_given(tmp_path):
    text = f"{A} | {B} | {C} | {D}"
    assert "header = " in Read(tmp_path, "obligors", text).error
    assert Read(tmp_path, "obligors", text, header=TOP.split(",")).loaded.fingerprint == inline("obligors", LOANS)
    assert Read(tmp_path, "obligors", BOOK.upper().replace("ID", "x", 1), header=TOP.split(",")).value[0]["id"] == "A"


def test_a_header_may_group_its_columns(tmp_path):
    read = Read(tmp_path, "obligors", "id,exposure,pd,Loading, | ,,,North,South | a,1,0.01,0.3,0.1 | b,2,0.01,0.2,0.4")
    assert read.value[0] == {"id": "a", "exposure": 1, "pd": 0.01, "loading_north": 0.3, "loading_south": 0.1}


def test_a_trade_with_no_figure_is_no_header_or_note(tmp_path):
    text = "id,kind,maturity | a,bond,1 |  | b,bond,2Y | c,bond,3 |  | Long zero bond,bond,4Y"
    read = Read(tmp_path, "trades", text)
    assert ([row["maturity"] for row in read.value], read.said) == ([1, 2, 3, 4], "")


def test_totals_in_other_tables(tmp_path):
    trades = "id,kind,option,strike,maturity,Qty | a,european,call,50,1,100 | b,european,put,50,1,-100 | Total,,,,,0"
    assert len(Read(tmp_path, "trades", trades).value) == 2
    assert Read(tmp_path, "sample", "claim,loss | x,3 | y,1 | z,2 | Total,6").value == [3, 1, 2]
    assert Read(tmp_path, "sample", "loss | 3 | 1 | 2 | 7 | 5 | 18").value == [3, 1, 2, 7, 5]
    assert Read(tmp_path, "sample", "loss | 0 | 0 | 0 | 1 | 2 | 3").value == [0, 0, 0, 1, 2, 3]


@pytest.mark.parametrize("rows", ["a,Retail,1,0.01,1 | b,retail ,1,0.01,1", "a b,x,1,0.01,1 | AB,x,1,0.01,1"])
def test_names_that_differ_only_by_case_or_spacing(tmp_path, rows):
    read = Read(tmp_path, "obligors", f"{TOP} | {rows}")
    assert "differ only by case or spacing" in read.said
    assert "differ only by case or spacing" in Read(tmp_path, "obligors", read.value).said
