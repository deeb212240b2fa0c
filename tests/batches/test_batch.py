import csv
import datetime
import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest

import leapmc
from leapmc.batches.folder import Folder
from leapmc.batches.limits import Limit
from support import command, write_job

JOB = {"workflow": "risk", "risks": "data/{date}/book.csv", "samples": 4096, "chunk": 1024}
MONDAY, TUESDAY, FRIDAY = "2026-03-02", "2026-03-03", "2026-03-06"


class Desk:
    def __init__(self, folder):
        self.folder = folder
        write_job(folder, JOB, "book.json")

    def deliver(self, date, mean=10, changed=None):
        file = self.folder / "data" / date / "book.csv"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"id,kind,mean,std\nmotor,normal,{mean},1\n")
        stamp = datetime.datetime.fromisoformat(changed or date).timestamp()
        os.utime(file, (stamp, stamp))
        return file

    def file(self, **keys):
        return write_job(self.folder, {"jobs": ["book.json"]} | keys, "nightly.json")

    def run(self, date=MONDAY, **keys):
        return leapmc.batch(self.file(**keys), date, workers=0)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.deliver(MONDAY)
    return desk


def test_a_night_from_the_command_line(desk):
    file = desk.file(jobs=[{"job": "book.json", "limits": {"mean": 9, "var@0.99": 20}}], reports=True)
    done = command("batch", file, "--as-of", MONDAY, "--json", "--quiet", "--workers", 0)
    assert done.returncode == 4 and done.stderr.startswith("warning: book: limit breached: mean is")
    folder = desk.folder / "runs/nightly" / MONDAY
    assert json.loads(done.stdout) == json.loads((folder / "summary.json").read_text())
    rows = {row["estimate"]: row for row in csv.DictReader((folder / "summary.csv").read_text().splitlines())}
    assert (rows["mean"]["limit"], rows["var@0.99"]["limit"], rows["std"]["limit"]) == ("breached", "within", "")
    assert float(rows["mean"]["value"]) == leapmc.open(next(folder.glob("book-*.zarr"))).estimates["mean"].value
    manifest = json.loads((folder / "manifest.json").read_text())
    table = manifest["jobs"][0]["inputs"][1]
    assert table["sha256"] == hashlib.sha256((desk.folder / table["path"]).read_bytes()).hexdigest()
    assert (manifest["jobs"][0]["seed"], manifest["versions"]["leapmc"]) == (0, leapmc.__version__)
    assert "limit breached" in (folder / "batch.log").read_text()
    assert "book.report.html" in (folder / "index.html").read_text() and (folder / "book.report.html").exists()


def test_a_failed_job_stops_no_other_and_another_run_does_only_what_is_missing(desk):
    jobs = [{"job": "book.json", "name": "late", "inputs": ["{date:%Y%m%d}.ready"]}, "book.json"]
    first = desk.run(jobs=jobs)
    assert (first["status"], [job["status"] for job in first["jobs"]]) == (1, ["failed", "done"])
    assert "missing input" in first["jobs"][0]["error"] and "20260302.ready" in first["jobs"][0]["error"]
    (desk.folder / "20260302.ready").touch()
    second = desk.run(jobs=jobs)
    assert (second["status"], [job["chunks"]["computed"] for job in second["jobs"]]) == (0, [4, 0])
    assert Path(second["folder"], "batch.log").read_text().count("finished with status") == 2


def test_a_corrected_input_gets_a_new_store(desk):
    first = desk.run()["jobs"][0]
    desk.deliver(MONDAY, mean=11)
    second = desk.run()["jobs"][0]
    assert second["estimates"]["mean"]["value"] - leapmc.open(first["store"]).estimates["mean"].value == pytest.approx(
        1
    )


def test_missing_and_stale_inputs_are_named(desk):
    assert f"{TUESDAY}/book.csv: no such file" in desk.run(TUESDAY)["jobs"][0]["error"]
    desk.run()
    desk.deliver(TUESDAY, changed="2026-02-27")
    assert f"stale input data/{TUESDAY}/book.csv" in desk.run(TUESDAY, max_age_days=3)["jobs"][0]["error"]
    assert "same contents as" in desk.run(TUESDAY, max_age_days=4)["jobs"][0]["warnings"][-1]
    assert desk.run(TUESDAY, max_age_days=0, static=["book.*"])["status"] == 0


@pytest.mark.parametrize("out", ["results", "results/{date:%Y/%m}/day-{date:%d}"])
def test_changes_are_since_the_last_date_that_was_done(desk, out):
    assert desk.run(out=out)["jobs"][0]["previous"] is None
    assert desk.run(TUESDAY, out=out)["status"] == 1
    desk.deliver(FRIDAY, mean=10.001)
    shutil.move(desk.folder / "results", desk.folder / "moved")
    job = desk.run(FRIDAY, out=out.replace("results", "moved"))["jobs"][0]
    change = job["changes"]["mean"]
    assert (job["previous"], change["value"], change["significant"]) == (MONDAY, pytest.approx(0.001), True)
    assert change["value"] < job["estimates"]["mean"]["stderr"]  # only pairing could show it


def test_settings_reach_every_job_or_one(desk):
    one = {"job": "book.json", "name": "one", "set": {"seed": 2, "target": {"half_width": 1e-9}}}
    summary = desk.run(jobs=["book.json", one], set={"seed": 1})
    assert (summary["status"], [job["seed"] for job in summary["jobs"]]) == (3, [1, 2])


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [
        *[(3.1, "within"), (2.5, "too_close"), (1.5, "too_close"), (0.9, "breached")],
        *[({"min": 0.9}, "within"), ({"min": 2.5}, "too_close"), ({"min": 3.1, "max": 9}, "breached")],
    ],
)
def test_a_limit_is_judged_by_the_interval(limit, verdict):
    assert Limit.parse(limit).judge(leapmc.Estimate(2, 0.5, 1, 3)) == verdict
    assert (
        Limit.parse(limit).judge(leapmc.Estimate.from_json(dict.fromkeys(["value", "stderr", "low", "high"])))
        == "too_close"
    )


def test_a_close_call_may_count_as_a_breach_and_a_misspelt_limit_fails(desk):
    jobs = [{"job": "book.json", "limits": {"mean": desk.run()["jobs"][0]["estimates"]["mean"]["value"]}}]
    assert (desk.run(jobs=jobs)["status"], desk.run(jobs=jobs, too_close="breach")["status"]) == (0, 4)
    job = desk.run(jobs=[{"job": "book.json", "limits": {"var@0": {"9": 1}}}])["jobs"][0]
    assert job["error"] == "limits: no estimate is called 'var@0.9'; did you mean 'var@0.99'?"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"jobs": []}, "jobs"),
        ({"jobs": ["a/book.json", "b/book.json"]}, "two jobs are called 'book'"),
        ({"jobs": [{"job": "book.json", "name": "../up"}]}, r"jobs\[0\].name"),
        ({"jobs": [{"job": "book.json", "limits": {"mean": {"maximum": 1}}}]}, "unknown key"),
        ({"jobs": [{"job": "book.json", "limits": {"mean": {"min": 2, "max": 1}}}]}, "above max"),
        ({"cluster": "slurm.toml"}, "--cluster"),
        ({"date": "03/04/2026"}, "must be a date"),
    ],
)
def test_a_mistake_in_the_batch_is_refused_before_anything_is_written(desk, keys, message):
    with pytest.raises(leapmc.InputError, match=message):
        desk.run(**keys)
    assert not (desk.folder / "runs").exists()


def test_a_folder_that_is_in_use_or_is_another_s_is_refused(desk):
    folder = Folder(f"{desk.folder}/results", datetime.date.fromisoformat(MONDAY))
    with folder.held(), pytest.raises(leapmc.InputError, match="locked"):
        desk.run(out="results")
    desk.run(out="{date:%Y}")
    with pytest.raises(leapmc.InputError, match=f"holds the batch of {MONDAY}"):
        desk.run(TUESDAY, out="{date:%Y}")
    (desk.folder / "data" / MONDAY / "summary.csv").write_text("someone's own")
    with pytest.raises(leapmc.InputError, match="no batch's folder"):
        desk.run(out="data")


def test_a_folder_that_cannot_be_made_is_bad_input(desk):
    with pytest.raises(leapmc.InputError, match="cannot write"):
        leapmc.batch(desk.file(), MONDAY, desk.folder / ("x" * 300), workers=0)
