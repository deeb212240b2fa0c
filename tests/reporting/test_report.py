import html
import json
import re
import shutil

import numpy as np
import pytest
from scipy.special import ndtr

import leapmc
from leapmc.reporting import evidence as limits
from leapmc.reporting import report, shapes
from leapmc.reporting.convergence import histories
from leapmc.reporting.evidence import Evidence
from leapmc.store.store import Store
from support import command, run

NORMAL = {"workflow": "sample", "distribution": {"kind": "normal", "mean": 0, "std": 1}, "samples": 8192}
INTEGRAL = {"workflow": "integral", "integrand": "exp(x)", "bounds": [0, 1], "samples": 8192}


@pytest.fixture
def stored(tmp_path):
    return lambda job, **changes: Store(leapmc.run(job | changes, out=tmp_path / "run.zarr", workers=0).store)


def test_the_command_writes_beside_the_store(stored, tmp_path):
    done = command("report", stored(INTEGRAL).location + "/")
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{tmp_path / 'run.html'}\n", "")
    assert (tmp_path / "run.html").read_text(encoding="utf-8").startswith("<!doctype html>")


def test_the_page_holds_what_repeats_the_run(stored):
    store = stored(INTEGRAL, seed=7, method="sobol")
    line, job = map(html.unescape, re.findall("<pre>(.*?)</pre>", report.report_page(store)))
    for again in (line.split()[-1], json.loads(job)):
        assert leapmc.run(again, out=False, workers=0).to_json()["estimates"] == store.result()["estimates"]


@pytest.mark.parametrize("method", ["plain", "antithetic", "sobol"])
def test_convergence_is_what_shorter_runs_give(stored, method):
    job = INTEGRAL | {"method": method, "chunk": 4096, "samples": 20_000}
    history = histories(Evidence(stored(job, keep=[])), ["integral"])["integral"]
    assert len(history) > 2
    assert history == {samples: run(job, samples=samples).estimates["integral"] for samples in history}


def test_a_job_with_a_function_is_charted_from_its_samples(stored):
    job = INTEGRAL | {"integrand": lambda x: x * x}
    store = stored(job)
    early = histories(Evidence(store), ["integral"])["integral"][1024]
    expected = run(job, samples=1024).estimates["integral"]
    assert (early.value, early.high) == pytest.approx((expected.value, expected.high))
    assert report.report_page(store).count("<svg") == 3
    assert "could not be set up" not in report.report_page(store, job)


@pytest.mark.parametrize("keep", [["samples"], []])
def test_weights_give_the_true_tail(stored, keep):
    store = stored(NORMAL, outputs={"far": "x > 4"}, method="importance", keep=keep, samples=50_000)
    draw = Evidence(store).draw("samples")
    assert np.mean(draw.values > 4) > 0.1
    values, chances = shapes.survival(draw.values, draw.weights)
    far = (values > 3.5) & (values < 5.5)
    assert far.sum() > 20
    np.testing.assert_allclose(chances[far], ndtr(-values[far]), rtol=0.1)


def test_weights_shape_the_histogram_and_the_fan():
    x = np.random.default_rng(0).normal(1, 1.5, 200_000)
    weights = 1.5 * np.exp(((x - 1) / 1.5) ** 2 / 2 - x * x / 2)
    histogram = shapes.histogram(x, weights)
    np.testing.assert_allclose(histogram.shares, np.diff(ndtr(histogram.edges)), atol=0.003)
    bands = shapes.quantiles(np.stack([x, 2 * x]), weights, [0.05, 0.5])
    np.testing.assert_allclose(bands, [[-1.645, -3.29], [0, 0]], atol=0.05)


def test_bins_hold_equally_many_points_of_a_lattice():
    histogram = shapes.histogram(np.repeat(0.1 * np.arange(200), 3), None)
    assert np.ptp(histogram.shares[:-2]) < 1e-12 and histogram.shares.sum() == pytest.approx(1)


def test_blended_samples_are_not_shown_as_a_distribution(stored):
    process = {"kind": "sde", "start": 0, "drift": "-x", "diffusion": 1, "horizon": 1, "steps": 8}
    store = stored({"workflow": "sample", "process": process}, method="multilevel", samples=20_000)
    # Euler's variance after 8 steps of 1/8.
    assert Evidence(store).draw("samples").values.var() == pytest.approx((1 - 0.875**16) / 1.875, rel=0.05)


def test_only_the_start_of_a_large_store_is_read(stored, tmp_path, monkeypatch):
    store = stored(NORMAL, chunk=1024)
    monkeypatch.setattr(limits, "MOST_SAMPLES", 2048)
    for piece in range(2, 8):
        (tmp_path / f"run.zarr/samples/c/{piece}").write_bytes(b"unreadable")
    page = report.report_page(store)
    assert "the first 2,048 samples, as stored" in page and "damage" not in page


def test_damage_is_named_and_not_drawn(stored, tmp_path):
    store = stored(NORMAL)
    shutil.rmtree(tmp_path / "run.zarr/samples/c")
    page = report.report_page(store)
    assert "leapmc verify" in page and "computed again" in page


@pytest.mark.parametrize(
    "changes",
    [
        {"samples": 2},
        {"distribution": {"kind": "discrete", "values": [3], "probabilities": [1]}},
        {"distribution": {"kind": "pareto", "alpha": 0.3, "minimum": 1}},
        {"distribution": {"kind": "normal", "mean": 1e15, "std": 0.1}},
        {"outputs": {"never": "x > 40"}},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error")
def test_extreme_runs_have_reports(stored, changes):
    assert "Repeating the run" in report.report_page(stored(NORMAL | changes))


def test_without_matplotlib_there_are_tables(stored, monkeypatch):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    page = report.report_page(stored(NORMAL))
    assert "<svg" not in page and "<table" in page and "the extra `report`" in page


def test_no_command_is_offered_for_a_job_that_only_python_can_repeat(stored, monkeypatch):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    page = report.report_page(stored(INTEGRAL, integrand=lambda x: x * x))
    assert "<pre>leapmc run" not in page and "which are needed too" in page


def test_a_report_overwrites_only_a_page(stored, tmp_path):
    (job := tmp_path / "job.toml").write_text("mine")
    with pytest.raises(leapmc.InputError, match="html"):
        leapmc.report(stored(NORMAL).location, job)
    assert job.read_text() == "mine"


def test_missing_charts_draw_a_warning(stored, monkeypatch, caplog):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    leapmc.report(stored(NORMAL).location)
    assert "no charts" in caplog.text
