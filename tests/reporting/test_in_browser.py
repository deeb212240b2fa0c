import pytest

import leapmc
from leapmc.inputs.spec import to_json
from leapmc.loading import examples, load
from leapmc.reporting.batch_index import index_page
from leapmc.reporting.report import write_report
from leapmc.reporting.text import figures

ODD = '<img src=x onerror="document.title=1"></pre>$a^b$ & 漢字'
NORMAL = {"kind": "normal", "mean": 1, "std": 1}
CALL = {"kind": "european", "option": "call", "strike": 100, "maturity": 1}
JOBS = {
    "pricing": {
        "model": {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2},
        "trades": [CALL | {"id": ODD}, CALL | {"id": "001", "kind": "asian", "fixings": 12}],
    },
    "risk": {"risks": [NORMAL | {"id": ODD}, NORMAL | {"id": "001"}], "levels": [0.95]},
    "integral": {"integrand": "exp(x)", "bounds": [0, 1], "method": "stratified"},
    "sample": {"process": {"kind": "brownian", "horizon": 1, "steps": 20}, "outputs": {ODD: "x_max < 1"}},
}
SECTIONS = {
    "pricing": {"Distribution", "Contributions", "Paths", "Convergence"},
    "risk": {"Distribution", "Contributions", "Convergence"},
    "integral": {"Distribution", "Convergence"},
    "sample": {"Distribution", "Paths", "Convergence"},
}


@pytest.mark.parametrize("keep", [["samples"], []], ids=["kept", "statistics only"])
@pytest.mark.parametrize("workflow", JOBS)
def test_the_report_of_each_workflow(browser, tmp_path, workflow, keep):
    job = JOBS[workflow] | {"workflow": workflow, "samples": 8192, "keep": keep, "title": ODD}
    result = leapmc.run(job, out=tmp_path / "run.zarr", workers=0)
    browser.open(write_report(result.store))

    assert browser.value("document.title") == ODD and browser.each("h1") == [ODD]
    assert not browser.each("img, script")
    assert set(browser.each("h2")) - {"Warnings"} == {
        *("Estimates", "What was simulated", "Repeating the run"),
        *SECTIONS[workflow],
    }
    rows = browser.each("#estimates tbody tr", "[...e.cells].map(c => c.firstChild?.textContent)")
    assert {row[0]: tuple(row[1:4]) for row in rows} == {name: figures(x) for name, x in result.estimates.items()}
    # Each chart has room, and its labels lie inside it.
    assert min(browser.each("svg", "e.getBoundingClientRect().height")) > 200
    inside = (
        "{const a = e.getBoundingClientRect(), b = e.ownerSVGElement.getBoundingClientRect(); "
        "return a.left >= b.left && a.right <= b.right && a.top >= b.top - 2 && a.bottom <= b.bottom}"
    )
    assert all(browser.each("svg text", inside))
    if workflow == "risk":
        assert {"VaR 95%", "ES 95%"} <= set(browser.each("#distribution svg text"))
        assert {ODD, "001"} <= set(browser.each("#contributions td:first-child"))


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_the_report_of_each_example(browser, tmp_path, name):
    keys = to_json(load(f"example:{name}", ["samples=20000", "target=null"]).job)
    browser.open(write_report(leapmc.run(keys, out=tmp_path / "run.zarr", workers=0).store))
    assert browser.each("svg") and "About this page" not in browser.each("h2")


def test_the_index_of_a_batch(browser, tmp_path):
    figure = {"value": 10.0, "stderr": 0.5, "low": 9.0, "high": 11.0}
    empty = {"error": None, "report": None, "warnings": [], "estimates": {}, "limits": [], "changes": {}}
    done = empty | {
        "name": ODD,
        "status": "done",
        "report": "javascript:a #1.html",
        "previous": "2026-01-02",
        "samples": 1000,
        "seed": 0,
        "confidence": 0.95,
        "method": ["plain"],
        "estimates": {"mean": figure, "std": dict.fromkeys(figure)},
        "limits": [{"estimate": "mean", "min": None, "max": 8, "status": "breached"}],
        "changes": {"mean": figure | {"significant": True, "pairing": "paired"}},
    }
    failed = empty | {"name": "late", "status": "failed", "error": "book.csv: no such file"}
    summary = {"batch": "nightly", "as_of": "2026-01-05", "status": 1, "jobs": [done, failed]}
    (tmp_path / "index.html").write_text(index_page(summary), encoding="utf-8")
    browser.open(tmp_path / "index.html")

    assert browser.each("h2") == [ODD, "late"]
    assert browser.each(".bad") == ["breached", "failed", "breached"]
    assert browser.each(".warnings") == ["book.csv: no such file"]
    assert (tmp_path / "javascript:a #1.html").as_uri() in browser.each("a", "e.href")
    assert "10.00 (9.00 to 11.00)" in browser.each("td")
