"""Every example, saved again as spreadsheets and people do, is the same job."""

import csv
import datetime
import io
import json
import re
import shutil
from decimal import Decimal
from functools import cache
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from leapmc.inputs.job_file import read_job_file
from leapmc.inputs.spec import to_json
from leapmc.loading import examples, load

JOBS = examples() | {"desk": Path(__file__).with_name("desk") / "desk.toml"}
NUMBER, DATE = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?"), re.compile(r"\d{4}-\d\d-\d\d")


@cache
def clean(name):
    return load(JOBS[name])


def saved(rows, delimiter=",", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(rows)
    return text.getvalue().encode(encoding)


def respelt(rows, pattern, spell):
    """Below the header, and not in the first column if that holds ids."""
    first = rows[0][0] in ("", "id")
    return rows[:1] + [row[:first] + [spell(x) if pattern.fullmatch(x) else x for x in row[first:]] for row in rows[1:]]


def german(cell):
    return f"{Decimal(cell):,}".translate(str.maketrans(",.", ".,"))


def percent(cell):
    return f"{Decimal(cell).scaleb(2):f}%" if "." in cell else cell


def dated(rows, spelling):
    return saved(respelt(rows, DATE, lambda x: datetime.date.fromisoformat(x).strftime(spelling)))


def has_keys(rows):
    """As against labels, which are data."""
    return rows[0][0] == "id" and rows[0][1:] != [row[0] for row in rows[1:]]


def xlsx(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Synthetic data"])
    for row in rows:
        typed = (
            float(x) if NUMBER.fullmatch(x) else datetime.datetime.fromisoformat(x) if DATE.fullmatch(x) else x
            for x in row
        )
        book.active.append([None, *(x if x != "" else None for x in typed)])
    book.save(buffer)
    return buffer.getvalue()


def parquet(rows):
    frame = pd.DataFrame([row + [""] * (len(rows[0]) - len(row)) for row in rows[1:]], columns=rows[0])
    for name, column in frame.items():
        if all(NUMBER.fullmatch(x) for x in column if x):
            frame[name] = [float(x) if x else None for x in column]
    return frame.to_parquet()


TABLE_FORMS = {
    "byte-order mark and CRLF": lambda rows: saved(rows, encoding="utf-8-sig"),
    "UTF-16 with tabs": lambda rows: saved(rows, "\t", "utf-16"),
    "code page with quotes": lambda rows: saved([["Prämien"], *rows], encoding="cp1252", quoting=csv.QUOTE_ALL),
    "decimal commas": lambda rows: saved(respelt(rows, NUMBER, german), ";"),
    "quoted decimal commas": lambda rows: saved(respelt(rows, NUMBER, lambda x: x.replace(".", ","))),
    "thousands": lambda rows: saved(respelt(rows, NUMBER, lambda x: f"{Decimal(x):,}")),
    "percentages": lambda rows: saved(respelt(rows, NUMBER, percent)),
    "headers": lambda rows: saved(
        [[f" {x.replace('_', ' ').title()} " if has_keys(rows) else x for x in rows[0]], *rows[1:]]
    ),
    "title and empty rows": lambda rows: saved([["Book, as of 1 May 2026"], [], rows[0], [""] * 3, *rows[1:], [], []]),
    "extra columns": lambda rows: saved(
        [[*row, "Comment" if row is rows[0] else "1,250"] for row in rows] if has_keys(rows) else rows
    ),
    "trailing delimiters": lambda rows: saved([[*row, "", ""] for row in rows], ";"),
    "day first": lambda rows: dated(rows, "%d.%m.%Y"),
    "month by name": lambda rows: dated(rows, "%d-%b-%y"),
    "xlsx": xlsx,
    "Parquet": parquet,
}


def capitals(text):
    return re.sub(r'\b((?:kind|workflow|method|option|type) *= *)("[\w-]+")', lambda m: m[1] + m[2].upper(), text)


JOB_FORMS = {
    "byte-order mark and CRLF": lambda path: path.read_text("utf-8").replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda path: path.read_text("utf-8").encode("utf-16"),
    "capitals": lambda path: capitals(path.read_text("utf-8")).encode(),
    "JSON": lambda path: json.dumps(to_json(read_job_file(path))).encode(),
    "as stored": lambda path: json.dumps(to_json(clean(path.stem).job)).encode(),
}
WITH_TABLES = [name for name, path in JOBS.items() if ".csv" in path.read_text("utf-8")]


@pytest.mark.parametrize("form", TABLE_FORMS)
@pytest.mark.parametrize("name", WITH_TABLES)
def test_tables(tmp_path, name, form):
    job, *tables = clean(name).files
    assert tables
    for table in tables:
        lines = [line for line in table.read_text("utf-8").splitlines() if line and not line.startswith("#")]
        (tmp_path / table.name).write_bytes(TABLE_FORMS[form](list(csv.reader(lines))))
    again = load(shutil.copy(job, tmp_path))
    assert again.fingerprint == clean(name).fingerprint
    assert [each for each in again.warnings if "read as cp1252" not in each] == clean(name).warnings


@pytest.mark.parametrize("name", JOBS)
def test_jobs(tmp_path, name):
    job, *tables = clean(name).files
    for form, save in reversed(JOB_FORMS.items()):
        (tmp_path / "job").write_bytes(save(job))
        assert load(tmp_path / "job").fingerprint == clean(name).fingerprint, form
        for table in tables:  # only now, since the stored job must do without them
            shutil.copy(table, tmp_path)


def test_a_table_of_risks_keeps_the_keys_of_scipy_kinds(tmp_path):
    (tmp_path / "risks.csv").write_text("id,kind,a,Loc,mu,sigma,note\nx,scipy.gamma,2,5,,,old\ny,lognormal,,,0,1,\n")
    inline = [
        {"id": "x", "kind": "scipy.gamma", "a": 2, "loc": 5},
        {"id": "y", "kind": "lognormal", "mu": 0, "sigma": 1},
    ]
    assert len({load({"workflow": "risk", "risks": x}).fingerprint for x in (tmp_path / "risks.csv", inline)}) == 1
