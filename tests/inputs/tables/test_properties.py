import csv
import datetime
import io
import random
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leapmc.errors import InputError
from leapmc.inputs.job_file import apply_setting, read_job_file
from leapmc.inputs.matrices import Correlation
from leapmc.inputs.tables import read_table

quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)
names = st.text("abcXYZ019é,;\t\"'|.- ", min_size=1, max_size=6).map(lambda name: f"n{name}n")
amounts = st.one_of(st.integers(-(10**9), 10**9), st.integers(-(10**6), 10**6).map(lambda n: n / 1000))
days = st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1))
PIECES = [*',,,;;\t\n\n\n""|.-+%()[] #01259e', "id", "x", "kind", "x.y", "date", "1,250", "3/4/26", "Total", "\0", "é"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@quick
@given(
    rows=st.lists(st.tuples(names, amounts, days), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]),
    spelling=st.sampled_from([("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy"), ("%d.%m.%Y", "dmy"), ("%d %b %Y", "dmy")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_a_table_is_read_rightly_or_called_ambiguous(path, rows, delimiter, marks, spelling, encoding):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([["A title, with a comma"], [], ["ID", " Amount", "Due"]])
    for name, amount, day in rows:
        number = f"{amount:,}".translate({ord(","): marks[0], ord("."): marks[1]})
        writer.writerow([name, number, day.strftime(spelling[0])])
    path.write_bytes(text.getvalue().encode(encoding))

    def read(**options):
        return list(zip(*read_table({"file": path, **options}, ["id", "amount", "due"]).columns.values(), strict=True))

    assert read(decimal=marks[1], dates=spelling[1]) == rows
    try:
        # With commas between cells, 1.250 alone is taken as it is everywhere else.
        assert read() == rows or (delimiter == "," and marks[0] == "." and read(decimal=".") == read())
    except InputError as error:
        assert "could be" in str(error)


@quick
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=4))
def test_doubles_keep_their_bits(path, numbers):
    path.write_text("id;x\nz;0,5\n" + "".join(f"a;{x!r}\n".replace(".", ",") for x in numbers))
    assert read_table(path).columns["x"][1:] == numbers


def fuzz(path, rounds, seed):
    """Only InputError may come out."""
    rng = random.Random(seed)
    starts = ["", "id,x\n", "id;x;date\na;", ",a,b\na,1,0.5\nb,", "1\n0.5,1\n", "a,b\n1,", 'a = [1, {b = "', '{"a": ']
    read = 0
    for _ in range(rounds):
        text = rng.choice(starts) + "".join(rng.choices(PIECES, k=rng.randrange(14)))
        data = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]))
        path.write_bytes(data if rng.random() < 0.9 else rng.randbytes(3) + data[:-1])
        for reader in (
            lambda: read_table(path).records(),
            lambda: read_table(path, ["id", "x", "y_*"], dates=["date"]).records(),
            lambda: Correlation.parse(path),
            lambda: read_job_file(path),
            lambda: apply_setting({"x": [{"id": 1}], "id": 2}, text.replace("#", "=")),  # noqa: B023
        ):
            with suppress(InputError):
                reader()
                read += 1
    assert read > rounds / 10


def test_any_text_gives_a_value_or_an_input_error(path):
    fuzz(path, 1000, seed=0)


@pytest.mark.slow
def test_long_fuzz(path):
    fuzz(path, 30_000, seed=1)


@pytest.mark.parametrize("form", ["excel", "parquet"])
def test_a_damaged_binary_file_gives_a_value_or_an_input_error(path, form):
    buffer = io.BytesIO()
    getattr(pd.DataFrame({"id": ["a", "b"], "x": [1.5, 2.0]}), f"to_{form}")(buffer, index=False)
    rng, refused = random.Random(0), 0
    for _ in range(60):
        data = bytearray(buffer.getvalue())
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        path.write_bytes(data)
        try:
            read_table(path)
        except InputError:
            refused += 1
    assert refused
