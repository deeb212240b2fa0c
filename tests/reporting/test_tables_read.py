"""What was read from each table, in `leapmc check`, the store and the report."""

import json
import shutil
from pathlib import Path

import pytest

import leapmc
from leapmc.cli.check import check
from leapmc.loading import load
from leapmc.reporting.report import report_page
from leapmc.store.store import Store
from tables_support import GBM, PRICING

LOANS = """Loan book

Loan ID,EAD,PD (%),lgd,<b>Branch</b>
a,1200.5,2,0.45,North
b,800,1.5,,South
# c,500,3,0.6,North
Total,2000.5,,,
"""


@pytest.fixture
def job(tmp_path):
    (tmp_path / "loans.csv").write_text(LOANS)
    (path := tmp_path / "job.toml").write_text('workflow = "risk"\nsamples = 2000\nobligors = "loans.csv"\n')
    return str(path)


def test_check_gives_the_record_as_json(job, capsys):
    check(job, as_json=True)
    assert json.loads(capsys.readouterr().out)["tables"] == [
        {
            "key": "obligors",
            "source": "loans.csv",
            "rows": {"taken": 2, "left_out": 3, "first": 4, "last": 5},
            "left_out": [
                {"row": 1, "reason": "title", "text": "Loan book", "rows": 1},
                {"row": 6, "reason": "comment", "text": "# c", "rows": 1},
                {"row": 7, "reason": "total", "text": "Total", "rows": 1},
            ],
            "columns": [
                {"header": "Loan ID", "key": "id", "note": ""},
                {"header": "EAD", "key": "exposure", "note": ""},
                {"header": "PD (%)", "key": "pd", "note": "in percent"},
                {"header": "lgd", "key": "lgd", "note": ""},
            ],
            "ignored": ["<b>Branch</b>"],
            "defaults": [
                {"key": "loading", "value": 0, "rows": 2},
                {"key": "lgd_std", "value": 0, "rows": 2},
                {"key": "lgd", "value": 1, "rows": 1},
            ],
            "totals": {"exposure": 2000.5},
        }
    ]


def test_check_gives_it_in_words(job, capsys):
    check(job)
    text = capsys.readouterr().out
    for words in ("obligors: loans.csv", "2 taken", "row 7: total", "EAD as exposure", "lgd = 1 in 1 row", "2,000.5"):
        assert words in text


def test_the_report_has_it_even_after_a_run_from_the_stores_own_job(job, tmp_path):
    store = tmp_path / "run.zarr"
    leapmc.run(job, out=store, workers=0)
    leapmc.run(store / "ledger" / "job.json", out=store, workers=0)
    page = report_page(Store.existing(store))
    assert "What was read" in page and "exposure 2,000.5" in page
    assert "&lt;b&gt;Branch" in page and "<b>Branch" not in page


def test_a_store_without_the_record_still_reports(tmp_path):
    store = shutil.copytree(Path(__file__).parents[1] / "store" / "released" / "1-risk.zarr", tmp_path / "old.zarr")
    page = report_page(Store.existing(store))
    assert "Estimates" in page and "What was read" not in page


def test_each_record_has_the_key_that_named_its_table(tmp_path):
    (tmp_path / "c.csv").write_text("tenor,rate,vol\n1Y,0.03,0.2\n2Y,0.04,0.21\n")
    (tmp_path / "t.csv").write_text(
        "id,kind,option,strike,maturity,Qty,Side\na,european,call,50,2027-06-18,30,Buy\nb,european,put,50,2028-01-21,70,Sell\n"
    )
    curves = str(tmp_path / "c.csv")
    loaded = load(PRICING | {"model": GBM | {"rate": curves, "volatility": curves}, "trades": tmp_path / "t.csv"})
    assert {each["key"]: each["totals"] for each in loaded.tables_read()} == {
        "model.rate": {"first time": 1, "last time": 2, "sum of figures": 0.07},
        "model.volatility": {"first time": 1, "last time": 2, "sum of figures": 0.41},
        "trades": {
            "first maturity": "2027-06-18",
            "last maturity": "2028-01-21",
            "quantity": -40,
            "gross quantity": 100,
        },
    }
