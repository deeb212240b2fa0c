"""Faults of a run on the cluster that it starts for itself."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import leapmc
from faults.rig import CHUNKS, alive, descendants, fill, kill, small_disk, until, workers_of


def test_killed_workers_are_replaced_and_a_second_driver_is_refused(trial, processes):
    driver = processes.driver(*trial.command, "--workers", 2)
    trial.wait_until_held()
    everyone = [driver, *descendants(driver)]
    listening = [c.laddr.ip for each in everyone for c in each.net_connections() if c.status == psutil.CONN_LISTEN]
    assert set(listening) == {"127.0.0.1"}
    assert max(each.memory_info().rss for each in everyone) < 500e6
    with pytest.raises(leapmc.InputError, match=f"locked.*process {driver.pid}"):
        trial.run(workers=0)

    # One worker, then all, then all with their supervisor.
    for victims in (lambda: workers_of(driver)[:1], lambda: workers_of(driver), lambda: descendants(driver)):
        kill(dead := victims())
        until(lambda dead=dead: not alive(dead) and len(workers_of(driver)) == 2)
    trial.release()
    out, errors = driver.communicate(timeout=200)
    assert driver.returncode == 0, errors
    assert json.loads(out)["chunks"]["total"] == CHUNKS
    assert "Traceback" not in errors and "distributed" not in errors
    trial.assert_same_bits()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL], ids=lambda number: number.name)
def test_a_stopped_driver_leaves_no_process_and_resumes(trial, processes, number):
    driver = processes.driver(*trial.command, "--workers", 2)
    trial.wait_until_held()
    family = descendants(driver)
    assert len(family) == 3
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
    _, errors = driver.communicate(timeout=60)
    if number == signal.SIGKILL:
        until(lambda: not alive(family), 20)
    else:
        assert (driver.returncode, errors) == (128 + number, f"Stopped by {number.name}. The same command resumes.\n")
        assert not alive(family)
    trial.release()
    assert 4 <= trial.run(workers=0).chunks["reused"] < CHUNKS
    trial.assert_same_bits()


def test_a_full_disk_ends_the_run_which_then_resumes(trial, processes):
    with small_disk(trial.disk) as mounted:
        if not mounted:
            pytest.skip("needs the right to mount a tmpfs")
        driver = processes.driver(*trial.command, "--workers", 1)
        trial.wait_until_held()
        ballast = fill(trial.disk)
        trial.release()
        _, errors = driver.communicate(timeout=100)
        assert driver.returncode == 1
        assert "No space left" in errors and errors.count("\n") == 1
        ballast.unlink()
        assert trial.run(workers=0).chunks["reused"] >= 4
        trial.assert_same_bits()


def test_a_store_that_fails_for_a_while_is_waited_for(trial, background):
    run = background(workers=2)
    trial.wait_until_held()
    with trial.outage():
        trial.release()
        time.sleep(1)
        assert not run.done()
    assert run.result(200).chunks["computed"] == CHUNKS
    trial.assert_same_bits()


def test_a_store_that_stays_away_ends_the_run(trial, background, monkeypatch):
    monkeypatch.setenv("LEAPMC_TIMEOUT", "0.3")
    run = background(workers=0)
    trial.wait_until_held()
    with trial.outage():
        trial.release()
        with pytest.raises(leapmc.RunError, match=r"not there.*same command"):
            run.result(60)
    assert trial.run(workers=0).chunks["reused"] == 4
    trial.assert_same_bits()


def test_an_unguarded_script_runs_its_own_function_on_workers(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, leapmc\n"
        "print('started')\n"
        "driver = os.getpid()\n"
        "f = lambda x: x * 0 + (x.size <= 16 or os.getpid() != driver)\n"
        "job = dict(workflow='integral', integrand=f, dimensions=1, bounds=[0, 1], samples=4000, chunk=1000)\n"
        "print(leapmc.run(job, out=False, workers=2).estimates['integral'].value)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("started\n1.0\n", "")


@pytest.mark.slow
def test_a_job_that_crashes_every_worker_ends():
    driver = os.getpid()

    def crash(x):
        return os._exit(1) if x.size > 16 and os.getpid() != driver else x

    job = {"workflow": "integral", "integrand": crash, "dimensions": 1, "bounds": [0, 1], "samples": 4000}
    with pytest.raises(leapmc.RunError, match="workers keep dying at the chunk at sample 0"):
        leapmc.run(job, out=False, workers=1)


STOPPED_BEFORE_AWAIT = """
import asyncio, signal
from leapmc.cli import app

def command(prog_name):
    call = asyncio.sleep(0)
    signal.raise_signal(signal.SIGTERM)

app.application = lambda wanted: command
app.main()
"""


def test_a_signal_between_making_a_call_and_awaiting_it_adds_no_warning():
    done = subprocess.run([sys.executable, "-c", STOPPED_BEFORE_AWAIT], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (143, "Stopped by SIGTERM. The same command resumes.\n")
