import datetime
import os
import subprocess
import sys
import zipfile
from typing import Annotated, Literal

import openpyxl
import pandas as pd
import pytest
from pydantic import model_validator

from leapmc.errors import InputError
from leapmc.inputs.catalogue import Catalogue
from leapmc.inputs.numbers import Probability, Real
from leapmc.inputs.origin import origin, reading
from leapmc.inputs.spec import Spec, to_json
from leapmc.inputs.tables import Table, read_table


class Severity(Spec):
    kind: str
    mu: Real


class Loan(Spec):
    id: str
    exposure: Real
    pd: Probability = 0.5
    loading: Real = 0
    side: Literal["long", "short-term"] = "long"
    segment: str | None = None
    due: datetime.date | Real | None = None
    times: list[Real] | Real | None = None
    severity: Severity | None = None

    @model_validator(mode="after")
    def _bounded(self):
        if self.loading > 1:
            raise InputError("is too large", "loading")
        return self


class Book(Spec):
    loans: Annotated[list[Loan], Table(dates=["due"])]


@pytest.fixture(autouse=True)
def folder(tmp_path):
    with reading(folder=tmp_path):
        yield tmp_path


def load(content, **options):
    (origin().folder / "book.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return Book(loans={"file": "book.csv", **options}).loans


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        load(content, **options)
    return str(caught.value)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1,250.5": 1250.5,
        "1.250,5": 1250.5,
        "1 250,5": 1250.5,
        "1\u202f250": 1250,
        "1'250.50": 1250.5,
        "1,250,000": 1250000,
        "1.250.000": 1250000,
        "12,34,567": 1234567,
        "0,125": 0.125,
        "0.7%": 0.007,
        "0,7 %": 0.007,
        "25bp": 0.0025,
        "1,5E-03": 0.0015,
        "1.250e3": 1250,
        "\u22123": -3,
        "(1,200.00)": -1200,
        "-$1,200.00": -1200,
        "1.200,00 €": 1200,
        "12-": -12,
        "\uff11\uff0e\uff15": 1.5,
        ".5": 0.5,
        "+5.": 5,
    }.items(),
)
def test_number_spellings(cell, value):
    assert load(f"id;exposure\na;{cell}\n")[0].exposure == value


@pytest.mark.parametrize("cell", ["1,2,3", "1.2.3", "12,50.0", "1 2", "--1", "(1", "1e", "5%%", "inf", "1e999", "true"])
def test_what_is_no_number_is_refused(cell):
    assert "row 2, column exposure" in refusal(f"id;exposure\na;{cell}\n")


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-04-23", "2026/4/23", "23/04/2026", "4/23/2026", "23.04.2026", "23.04.26", "23-Apr-26", "23APR2026"),
        *("April 23, 2026", "Thu, 23rd April 2026", "23. Apr. 2026", "23 avril 2026", "20260423", "46135"),
        *("2026-04-23T00:00:00Z", "4/23/2026 12:00:00 AM"),
    ],
)
def test_date_spellings(cell):
    assert load(f"id;exposure;due\na;1;{cell}\n")[0].due == datetime.date(2026, 4, 23)


@pytest.mark.parametrize(
    ("text", "key", "meanings"),
    [
        ('id,exposure\na,"1,250"\n', "decimal", {".": 1250, ",": 1.25}),
        ("id;exposure\na;1.250\n", "decimal", {".": 1.25, ",": 1250}),
        ("id,exposure,due\na,1,03/04/2026\n", "dates", {"dmy": "2026-04-03", "MM/DD/YYYY": "2026-03-04"}),
    ],
)
def test_an_ambiguity_names_its_cell_and_key(text, key, meanings):
    message = refusal(text)
    assert "book.csv, row 2, column" in message and f"{key} = " in message
    for setting, meaning in meanings.items():
        assert meaning in to_json(load(text, **{key: setting})[0]).values()


def test_other_cells_settle_an_ambiguity():
    assert load('id,exposure,pd\na,"1,250",0.02\n')[0].exposure == 1250
    assert load("id;exposure;pd\na;1,250;0,02\n")[0].exposure == 1.25
    assert load("id;exposure;pd\na;1.250;0,02\n")[0].exposure == 1250
    assert load("id,exposure\na,1.250\n")[0].exposure == 1.25
    assert load("id,exposure,due\na,1,03/04/2026\nb,1,03/14/2026\n")[0].due == datetime.date(2026, 3, 4)


def test_contradictions_are_refused():
    assert "mixes decimal" in refusal("id;exposure\na;0.5\nb;0,5\nc;1,250\n")
    assert "mixes orders" in refusal("id,exposure,due\na,1,14/03/2026\nb,1,03/14/2026\n")
    assert "does not fit" in refusal("id;exposure\na;0.5\n", decimal=",")


@pytest.mark.parametrize("rows", ["a,1,250,0.01\n", "a,1,1\nb,1,000,\n"])
def test_an_unquoted_comma_does_not_shift_cells(rows):
    assert "quotes" in refusal("id,exposure,pd\n" + rows)


def test_an_open_quote_does_not_swallow_rows():
    assert "row 2: a quote is not closed" in refusal('id,exposure,note\na,1,"x\nb,2,y\n')


def test_text_stays_text():
    loans = load('id,exposure,segment\n001,1,1e3\nNA,1,2026-01-01\n#3,1,TRUE\n"=""007""",1,\n')
    assert [(x.id, x.segment) for x in loans] == [("001", "1e3"), ("NA", "2026-01-01"), ("#3", "TRUE"), ("007", None)]


def test_lists_nested_keys_and_words():
    loans = load('id,exposure,Times,Severity,severity.mu,SIDE\na,1,"[0.5,1]",x,2,Short Term\nb,1,1;2.5,,,LONG\n')
    assert [(x.times, x.side) for x in loans] == [([0.5, 1], "short-term"), ([1, 2.5], "long")]
    assert [x.severity for x in loans] == [Severity(kind="x", mu=2), None]
    assert "one number or a list" in refusal("id,exposure,times\na,1,100 110\n")


def test_a_placeholder_is_not_silently_a_default():
    text = "id,exposure,pd\na,1,NA\n"
    assert 'missing = "NA"' in refusal(text)
    assert load(text, missing="NA")[0].pd == 0.5


def test_all_faults_come_together():
    message = refusal("Loans\n\nID,Exposure,PD,Loading\na,1,1.5,0\nb,1,0.1,2\n\na,,0.1,0\nc,x,0.1,0\n")
    assert [line.split(":")[0].strip() for line in message.splitlines()[1:]] == [
        f"book.csv, row {row}, column {column}"
        for row, column in [(4, "PD"), (5, "Loading"), (7, "ID"), (7, "Exposure"), (8, "Exposure")]
    ]


def test_inline_duplicates_come_with_other_faults():
    with pytest.raises(InputError, match=r"(?s)\[1\].id: 'a' is a duplicate.*\[1\].pd"):
        Book(loans=[{"id": "a", "exposure": 1}, {"id": "a", "exposure": 1, "pd": 2}])


def test_a_missing_column_is_reported_once_and_can_be_renamed():
    text = "id,EAD\na,1\nb,2\n"
    assert refusal(text).startswith("loans: book.csv: needs a column 'exposure'; if it is among EAD, write")
    assert load(text, rename={"ead": "exposure"})[1].exposure == 2


@pytest.mark.parametrize("header", ["PD (%)", "pd %", "Loading [bp]"])
def test_a_header_with_a_unit_is_not_passed_over_for_the_default(header):
    with pytest.raises(InputError, match="has a unit"):
        load(f"id,exposure,{header}\na,1,0.4\n")


@pytest.mark.parametrize(("header", "warns"), [("loadng", True), ("PD 1y", True), ("comment", False)])
def test_near_misses_warn(header, warns):
    load(f"id,exposure,{header}\na,1,0.2\n")
    assert bool(origin().warnings) == warns


def test_a_repeated_column_is_refused():
    assert "both 'pd'" in refusal("id,exposure,pd,PD\na,1,0.1,0.2\n")


def test_footers_are_left_out_with_a_warning():
    assert len(load("id,exposure\na,1\nb,2.5\nTotal,3.5\n\nSource: the ledger\n")) == 2
    assert len(origin().warnings) == 2
    assert len(load("id,exposure\na,1\nb,2.5\nTotal,7\n")) == 3  # an obligor of that name


@pytest.mark.parametrize(("name", "encoding"), [("Société Générale", "cp1252"), ("Сбербанк России", "cp1251")])
def test_a_guessed_code_page_warns(name, encoding):
    data = f"id,exposure\n{name},1\n".encode(encoding)
    assert load(data, encoding=encoding)[0].id == name and not origin().warnings
    assert load(data)[0].id == name and "encoding = " in origin().warnings[0]


def test_pasted_text():
    assert [x.id for x in load("```csv\nid,exposure\nBank\xa0A,1\n```\n")] == ["Bank A"]
    assert [x.id for x in load("id,exposure\nSociété,1\n".encode() + b"Z\xfcrich,1\n")] == ["Société", "Zürich"]


def test_the_kinds_in_use_give_the_columns(folder):
    class Swap(Spec):
        kind: str = "swap"
        fixed_rate: Real

    class Trades(Spec):
        trades: Annotated[list[Annotated[Spec, Catalogue("deal", Spec, {"swap": Swap, "cap": "absent:Cap"})]], Table()]

    (folder / "t.csv").write_text("Kind,Fixed Rate,desk\nSWAP,2%,x\n")
    assert Trades(trades="t.csv").trades == [Swap(fixed_rate=0.02)]
    assert origin().files == [folder / "t.csv"]


def test_a_history_keeps_its_own_headers(folder):
    (folder / "h.csv").write_text("Prices, daily\n\n;S&P 500;DAX\n02.01.2026;4.000,5;1\n03.01.2026;;2\n")
    rows = read_table("h.csv", ("date", "*"))
    assert list(rows.columns) == ["date", "S&P 500", "DAX"]
    assert rows.columns["date"][1] == datetime.date(2026, 1, 3)
    assert list(rows.array("S&P 500", empty=0)) == [4000.5, 0]
    with pytest.raises(InputError, match="row 5, column S&P 500: is empty"):
        rows.array("S&P 500")


def test_one_column_with_decimal_commas(folder):
    (folder / "a.csv").write_text("Loss\n1,5\n2\n1.200,25\n")
    assert read_table("a.csv").columns == {"Loss": [1.5, 2, 1200.25]}


def test_sheets(folder):
    table = [["id", "exposure"], ["a", 1]]
    workbook(Notes=[["About", 1]], Loans=table).save(folder / "one.xlsx")
    assert Book(loans="one.xlsx").loans[0].id == "a"
    workbook(May=table, June=[table[0], ["b", 2]]).save(folder / "two.xlsx")
    with pytest.raises(InputError, match='sheet = "May"'):
        Book(loans="two.xlsx")
    assert [Book(loans={"file": "two.xlsx", "sheet": sheet}).loans[0].id for sheet in ("june", 2)] == ["b", "b"]


def test_a_sheet_shows_padded_ids_and_needs_saved_formulas(folder):
    book = workbook(Loans=[["id", "exposure", "pd"], [7, 1, 0.1]])
    book.active["A2"].number_format = "000"
    book.save(folder / "a.xlsx")
    assert Book(loans="a.xlsx").loans[0].id == "007"
    book.active["C2"] = "=1/4"
    book.save(folder / "a.xlsx")
    with pytest.raises(InputError, match="row 2, column pd: is a formula with no saved value"):
        Book(loans="a.xlsx")
    with zipfile.ZipFile(folder / "a.xlsx") as old, zipfile.ZipFile(folder / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v></v>", b"<v>0.25</v>"))
    assert Book(loans="b.xlsx").loans[0].pd == 0.25


def test_frames():
    frame = pd.DataFrame({"exposure": [1, 2], "pd": [0.1, None], "segment": [10, None]}, index=["a", "b"])
    assert Book(loans=frame.astype({"pd": "float32"})) == Book(
        loans=[{"id": "a", "exposure": 1, "pd": 0.1, "segment": "10"}, {"id": "b", "exposure": 2}]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,exposure\n", "no rows"),
        ("a,1\nb,2\n", "found no header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"PAR1\0 broken", "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0", "save it as"),
        ("id,exposure" + ",x" * 20_000 + "\na,1\n", "limit of 16,384 columns"),
        ("id,exposure\n" + "a" * 200_000 + ",1\n", "longer than"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_no_table(content, message):
    assert message in refusal(content)


def test_paths_that_are_no_table(folder):
    (folder / "book.csv").touch()
    os.truncate(folder / "book.csv", 600 << 20)
    for path, message in {"bok.csv": "did you mean 'book.csv'", ".": "a folder", "book.csv": "512 MB"}.items():
        with pytest.raises(InputError, match=message):
            Book(loans=path)


def test_csv_needs_no_pandas(folder):
    (folder / "a.csv").write_text("a,b\n1,2\n")
    code = "import sys, leapmc.inputs.tables as t; t.read_table('a.csv'); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
