"""What a worksheet or a frame holds besides plain values."""

import uuid

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tables_support import Read, inline, workbook

TOP = ["id", "segment", "exposure", "pd", "lgd"]
ROWS = [["a", "x", 1200, 0.002, 0.45], ["b", "x", 800, 0.001, 0.45], ["c", "y", 500, 0.03, 0.6]]
LOANS = [dict(zip(TOP, row, strict=True)) for row in ROWS]


def assert_clean(read, message=""):
    assert read.error is None
    assert read.loaded.fingerprint == inline("obligors", LOANS)
    assert message in read.said if message else not read.said


def merging(*ranges):
    return lambda sheet: [sheet.merge_cells(each) for each in ranges]


def formatting(column, style):
    return lambda sheet: [setattr(cell, "number_format", style) for cell in sheet[column][1:]]


def test_a_merged_cell_belongs_to_all_its_rows(tmp_path):
    assert_clean(Read(tmp_path, "obligors", workbook([["Loans"], TOP, *ROWS], merging("A1:E1", "B3:B4", "E3:E4"))))
    tall = workbook([TOP, [], *ROWS], merging(*(f"{column}1:{column}2" for column in "ABCDE")))
    assert_clean(Read(tmp_path, "obligors", tall))
    assert (
        "row 2, column exposure: an amount is merged"
        in Read(tmp_path, "obligors", workbook([TOP, *ROWS], merging("C2:C3"))).said
    )


def test_a_header_merged_over_a_group_of_columns(tmp_path):
    rows = [[*TOP[:3], "Risk", None], [None, None, None, "PD", "LGD"], *ROWS]
    assert_clean(Read(tmp_path, "obligors", workbook(rows, merging("A1:A2", "B1:B2", "C1:C2", "D1:E1"))))
    assert_clean(Read(tmp_path, "obligors", workbook(rows, merging("D1:E1"))))


@pytest.mark.parametrize("header", ["pd", "PD (%)"])
@pytest.mark.parametrize(
    ("style", "figures"),
    [
        ("0.00%", [0.002, 0.001, 0.03]),
        ('0.00"%"', [0.2, 0.1, 3]),
        ("0.0\\ \\%", [0.2, 0.1, 3]),
        ('0" bp"', [20, 10, 300]),
    ],
)
def test_a_share_is_what_the_sheet_shows(tmp_path, header, style, figures):
    rows = [[*row[:3], figure, row[4]] for row, figure in zip(ROWS, figures, strict=True)]
    assert_clean(Read(tmp_path, "obligors", workbook([[*TOP[:3], header, "lgd"], *rows], formatting("D", style))))


def test_padding_as_wide_as_a_percent_sign_is_no_percent_sign(tmp_path):
    assert_clean(Read(tmp_path, "obligors", workbook([TOP, *ROWS], formatting("C", "#,##0_%"))))


def test_a_zero_that_no_spreadsheet_calculated_is_not_taken(tmp_path):
    rows = [TOP, ["a", "x", "=600*2", 0.002, 0.45], *ROWS[1:]]
    assert "row 2, column exposure: is a formula" in Read(tmp_path, "obligors", workbook(rows, saved=[0])).error
    assert_clean(Read(tmp_path, "obligors", workbook(rows, saved=[1200])))
    assert Read(tmp_path, "obligors", workbook(rows, saved=[0], recalculate=False)).value[0]["exposure"] == 0
    for kind, grid in {
        "rate": [["tenor", "rate"], ["1Y", "=1/50"]],
        "correlation": [[1], ["=1/2", 1], [0, 0, 1]],
    }.items():
        assert "formula" in Read(tmp_path, kind, workbook(grid, saved=[0])).error


@pytest.mark.parametrize("formula", ["=SUM(C2:C4)", "=SUBTOTAL(109,$C$2:$C$4)", "=SUBTOTAL(109,Loans[exposure])"])
def test_a_formula_shows_a_total_under_any_label(tmp_path, formula):
    assert_clean(
        Read(tmp_path, "obligors", workbook([TOP, *ROWS, ["z", "z", formula, 0.1, 0.5]], saved=[1700])), "row 5"
    )


@pytest.mark.parametrize("formula", ["=SUM(F4:G4)", "=SUM(Other!C2:C3)", "=2500-SUM(C2:C3)"])
def test_other_sums_are_data(tmp_path, formula):
    assert_clean(Read(tmp_path, "obligors", workbook([TOP, *ROWS[:2], ["c", "y", formula, 0.03, 0.6]], saved=[500])))


def test_hidden_rows_are_read_with_a_warning_until_an_option_decides(tmp_path):
    book = workbook([TOP, *ROWS], lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert_clean(Read(tmp_path, "obligors", book), "row 3 ('b'): hidden")
    assert_clean(Read(tmp_path, "obligors", book, hidden_rows="keep"))
    assert [row["id"] for row in Read(tmp_path, "obligors", book, hidden_rows="skip").value] == ["a", "c"]


def test_messages_point_to_the_right_sheet(tmp_path):
    summary = [["segment", "exposure"], ["x", 2000]]
    assert_clean(Read(tmp_path, "obligors", workbook(Summary=summary, Loans=[TOP, *ROWS])))
    book = workbook(Summary=[["segment", "exposure", "pd"], ["x", 2000, 0.1]], Loans=[TOP, *ROWS])
    assert 'sheet = "Loans"' in Read(tmp_path, "obligors", book).error
    assert 'sheet = "Loans"' in Read(tmp_path, "obligors", book, sheet="Summary").error
    hidden = workbook(change=lambda sheet: setattr(sheet, "sheet_state", "hidden"), Loans=[TOP, *ROWS], Cover=[["Hi"]])
    assert 'sheet = "Loans"' in Read(tmp_path, "obligors", hidden).error


def test_arrow_types(tmp_path):
    columns = {name: [row[k] for row in ROWS] for k, name in enumerate(TOP)}
    table = pa.table(columns).cast(
        pa.schema(zip(TOP, [pa.binary(), pa.string(), pa.int32(), pa.float32(), pa.float32()], strict=True))
    )
    pq.write_table(table, tmp_path / "loans.parquet")
    frame = table.to_pandas(types_mapper=pd.ArrowDtype)
    frame.to_parquet(tmp_path / "frame.parquet")
    categories = table.to_pandas().astype({"lgd": "category"})
    for source in (table, frame, categories, tmp_path / "loans.parquet", tmp_path / "frame.parquet"):
        assert_clean(Read(tmp_path, "obligors", source))


def test_ids_that_are_no_text_get_a_readable_form(tmp_path):
    key = uuid.UUID(int=2**127 + 5)
    frame = pd.DataFrame({"id": [key.bytes, b"\xff\x01", b"ab\0\0"], "exposure": 1, "pd": 0.01})
    assert [row["id"] for row in Read(tmp_path, "obligors", frame).value] == [str(key), "ff01", "ab"]


def test_the_margin_of_a_pivot_table_is_a_total(tmp_path):
    frame = pd.DataFrame(LOANS).set_index("id")
    frame.loc["All"] = ["", 2500, 0.011, 0.5]
    assert_clean(Read(tmp_path, "obligors", frame), "'All'")
