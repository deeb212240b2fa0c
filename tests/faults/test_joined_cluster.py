"""Runs on a scheduler and workers that were started by the `dask` commands."""

import json
import os
import sys

import pytest

import leapmc
from faults.rig import CHUNKS, Processes, free_port, kill, until
from leapmc.execution.clusters.joined import Borrowed
from leapmc.execution.dask_executor import DaskExecutor
from leapmc.execution.driver import run_job
from leapmc.loading import load
from leapmc.store.chunks import Chunks
from support import write_job
from toys import WalkJob, walk

SMALL = {"samples": 4000, "chunk": 1000}


@pytest.fixture(scope="module")
def client():
    from distributed import Client

    with Processes() as processes:
        processes.scheduler(port := free_port())
        processes.worker(port)
        processes.worker(port, "--nthreads", 2)
        with Client(f"tcp://127.0.0.1:{port}", set_as_default=False, timeout=200) as client:
            client.wait_for_workers(2, timeout=200)
            yield client


def on_one_worker(client, statement):
    client.run(exec, statement, {}, workers=[min(client.nthreads())])


def test_a_simulation_that_workers_cannot_import_reaches_them(client):
    assert leapmc.run(WalkJob(**SMALL), out=False, client=client).estimates == walk(**SMALL).estimates
    assert client.status == "running"


def test_every_task_may_run_twice(client, trial):
    twins = []

    class Stammering(DaskExecutor):
        def _submit(self, *arguments):
            twins.append(super()._submit(*arguments))
            return super()._submit(*arguments)

    trial.release()
    with Stammering(Borrowed(client)) as executor:
        run_job(load(trial.job, allow_code=True), trial.store, executor)
    assert len(client.gather(twins)) > 4
    trial.assert_same_bits()


def test_on_resuming_the_workers_check_the_chunks(client, trial, monkeypatch):
    trial.release()
    trial.run(workers=0)
    (trial.store / "samples/c/7").write_bytes(b"damaged")
    with monkeypatch.context() as patch:
        patch.delattr(Chunks, "record")  # in the driver only
        assert trial.run(client=client).chunks == {"total": CHUNKS, "computed": 1, "reused": CHUNKS - 1}
    trial.assert_same_bits()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_path_that_means_another_folder_to_the_workers_is_refused(client, tmp_path, monkeypatch):
    walk(tmp_path / "theirs/store", **SMALL)  # even a copy of the same store
    before = sorted(tmp_path.rglob("*"))
    client.run(os.chdir, tmp_path / "theirs")
    (tmp_path / "ours").mkdir()
    monkeypatch.chdir(tmp_path / "ours")
    try:
        with pytest.raises(leapmc.RunError, match=r"cannot write to the driver's store.*shared disk.*s3://"):
            leapmc.run(WalkJob(**SMALL), out="/proc/self/cwd/store", client=client)
    finally:
        client.run(os.chdir, "/")
    assert not list(tmp_path.glob("ours/store/samples/c/*"))
    assert [path for path in sorted(tmp_path.rglob("*")) if "ours" not in path.parts] == before


@pytest.mark.parametrize(
    ("harm", "repair", "message"),
    [
        (
            "import leapmc.execution.driver as d; d.__version__ += '.old'",
            "import leapmc.execution.driver as d; d.__version__ = d.__version__[:-4]",
            r"has leapmc \S+old where the driver has",
        ),
        (
            "import leapmc.kernels.vector as v; v.right, v.exp = v.exp, abs",
            "import leapmc.kernels.vector as v; v.exp = v.right",
            "draws other samples than the driver",
        ),
        (
            "import sys, leapmc.execution.worker as w; sys.hidden, sys.modules[w.__name__] = w, None",
            "import sys; sys.modules[sys.hidden.__name__] = sys.hidden",
            "a worker cannot import leapmc",
        ),
    ],
    ids=["version", "build", "absent"],
)
def test_a_worker_that_differs_stops_the_run_before_any_chunk(client, tmp_path, harm, repair, message):
    on_one_worker(client, harm)
    try:
        with pytest.raises(leapmc.RunError, match=message):
            leapmc.run(WalkJob(**SMALL), out=tmp_path, client=client)
    finally:
        on_one_worker(client, repair)
    assert not (tmp_path / "samples/c").exists()


def test_the_first_faulty_sample_is_reported_as_it_is_without_workers(client):
    job = {"workflow": "integral", "integrand": "sqrt(x - 0.001)", "dimensions": 1, "bounds": [0, 1], "chunk": 500}
    messages = []
    for where in ({"workers": 0}, {"client": client}):
        with pytest.raises(leapmc.RunError, match="not finite") as caught:
            leapmc.run(job, out=False, **where)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_a_batch_goes_on_after_a_job_fails_on_the_workers(client, tmp_path):
    job = {"workflow": "integral", "integrand": "x", "dimensions": 1, "bounds": [0, 1], "chunk": 100_000}
    write_job(tmp_path, job)
    jobs = [{"job": "job.json", "name": "bad", "set": {"integrand": "sqrt(x - 1e-5)"}}, "job.json"]
    bad, good = leapmc.batch(write_job(tmp_path, {"jobs": jobs}, "batch.json"), client=client)["jobs"]
    assert "not finite" in bad["error"]
    assert good["estimates"] == leapmc.run(job, out=False, workers=0).to_json()["estimates"]


def test_a_run_outlives_its_scheduler_and_waits_for_late_workers(trial, processes, tmp_path):
    file = tmp_path / "scheduler.json"
    driver = processes.driver(*trial.command, "--scheduler-file", file)
    first = [processes.scheduler(port := free_port(), "--scheduler-file", file), processes.worker(port)]
    trial.wait_until_held()
    kill(first)
    processes.scheduler(port := free_port(), "--scheduler-file", file)
    processes.worker(port)
    trial.release()
    out, errors = driver.communicate(timeout=200)
    assert json.loads(out)["chunks"]["total"] == CHUNKS
    assert "Lost the scheduler" in errors and all(line.startswith("warning: ") for line in errors.splitlines()), errors
    trial.assert_same_bits()


@pytest.mark.slow
def test_a_late_worker_is_checked_too(trial, processes, background):
    processes.scheduler(port := free_port())
    first, run = processes.worker(port), background(scheduler=f"127.0.0.1:{port}")
    trial.wait_until_held()
    kill([first])
    processes.worker(port, "--preload", "import leapmc.version; leapmc.version.__version__ = '0.0.1'")
    with pytest.raises(leapmc.RunError, match=r"has leapmc 0\.0\.1"):
        run.result(200)


def test_a_scheduler_or_workers_that_never_come_time_out(processes, tmp_path, monkeypatch):
    file, port = tmp_path / "scheduler.json", free_port()
    monkeypatch.setenv("LEAPMC_TIMEOUT", "0.5")
    with pytest.raises(leapmc.RunError, match=f"timed out: the scheduler at 127.0.0.1:{port} did not answer"):
        leapmc.run(WalkJob(), out=False, scheduler=f"127.0.0.1:{port}")
    with pytest.raises(leapmc.RunError, match=r"timed out.*no such file"):
        leapmc.run(WalkJob(), out=False, scheduler_file=file)
    processes.scheduler(port, "--scheduler-file", file)
    until(file.exists)
    monkeypatch.setenv("LEAPMC_TIMEOUT", "3")
    with pytest.raises(leapmc.RunError, match=r"timed out.*no running workers for 3 s"):
        leapmc.run(WalkJob(), out=False, scheduler_file=file)
