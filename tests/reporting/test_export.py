import csv
import io

import pytest

from leapmc.reporting.export import csv_text
from support import run

NAMES = ["=1+1", "<b>bold</b>", 'a,"b"', "é"]


@pytest.fixture(scope="module")
def result():
    outputs = dict.fromkeys(NAMES, "-x")
    return run({"workflow": "sample", "distribution": {"kind": "uniform"}, "outputs": outputs, "samples": 100})


def test_csv_and_frame_hold_every_digit(result, tmp_path):
    result.to_csv(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows, frame = list(csv.DictReader(file)), result.to_frame()
    assert list(frame.index) == list(result.estimates)
    assert [row["estimate"] for row in rows[-4:]] == ["'=1+1", *NAMES[1:]]
    for key in ("value", "stderr", "low", "high"):
        assert (
            [float(row[key]) for row in rows]
            == list(frame[key])
            == [getattr(x, key) for x in result.estimates.values()]
        )


@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@x", "  =1", "\t=1", "a;=1", "a\n=1", 'a;"=1'])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_is_a_formula(text, delimiter):
    rows = csv.reader(io.StringIO(csv_text([["first", text]])), delimiter=delimiter)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)


def test_numbers_stay_numbers():
    assert csv_text([[-1.5, 2, None, float("nan"), True]]) == "-1.5,2,,,true\n"


def test_a_notebook_shows_names_as_text(result):
    assert "&lt;b&gt;bold&lt;/b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
