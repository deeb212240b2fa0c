"""The installed command, as users call it."""

import json
import os
import pty
import subprocess
import sys

import pytest
import zarr

import leapmc
from leapmc import InputError, loading
from leapmc.cli.app import application
from support import COMMAND, assert_estimate, command, run, write_job

EXP = {"workflow": "integral", "integrand": "exp(x)", "dimensions": 1, "bounds": [0, 1], "samples": 20_000}


def printed(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout, parse_constant=pytest.fail)


def test_from_an_example_to_a_checked_store(tmp_path):
    assert "asian" in command("example").stdout
    assert command("example", "asian", "mine", cwd=tmp_path).returncode == 0
    settings = ("--set", "samples=3e4", "--set", "chunk=8000", "--set", 'keep=["samples", "paths"]')
    plan = printed(command("check", "mine/asian.toml", *settings, "--json", cwd=tmp_path))
    assert (plan["chunks"], plan["arrays"]["paths"], os.listdir(tmp_path)) == (4, [30_000, 74], ["mine"])

    result = printed(command("run", "mine/asian.toml", *settings, "--workers", 0, "--json", cwd=tmp_path))
    assert result["store"] == plan["store"] == f"runs/asian-{plan['fingerprint'][:8]}.zarr"
    store = tmp_path / result["store"]
    assert printed(command("show", store, "--json"))["estimates"] == result["estimates"]
    assert printed(command("verify", store, "--json"))["notes"] == []
    sample = printed(command("replay", store, 29_999, "--json"))
    assert sample["paths"] == zarr.open_group(store, mode="r")["paths"][29_999].tolist()

    (store / "ledger/records/0/1").unlink()
    damaged = command("verify", store)
    assert (damaged.returncode, "chunk 1" in damaged.stderr) == (1, True)

    (tmp_path / "mine/asian.toml").write_text("# mine now")
    assert command("example", "asian", "mine", cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine/asian.toml").read_text() == "# mine now"


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"sampels": 5}, 2, "job.json: sampels: unknown key; did you mean 'samples'?"),
        ({"integrand": "log(x - 0.001)"}, 1, "is not finite: integral is nan, from x = [0.000"),
        ({"target": {"half_width": 1e-9}}, 3, "target was not reached"),
    ],
)
def test_exit_statuses(tmp_path, changes, status, words):
    done = command("run", write_job(tmp_path, EXP | changes), cwd=tmp_path)
    assert done.returncode == status
    assert words in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samples": 0}, "samples: must be greater than or equal to 1, not 0"),
        ({"samples": 2.5}, "samples: must be a whole number"),
        ({"samples": True}, "samples: must be a number, not true"),
        ({"seed": 2**32}, "seed: must be less than 4294967296"),
        ({"confidence": 95}, "confidence: must be less than 1"),
        ({"workflow": "integrals"}, "workflow: unknown workflow 'integrals'; did you mean 'integral'"),
        ({"keep": ["sample"]}, "keep: this job has no array 'sample'; did you mean 'samples'"),
        ({"target": {"relative": float("nan")}}, "target.relative: must be a finite number"),
        ({"conf": 0.9}, "did you mean 'confidence'"),
        ({"workflow": None, "jobs": []}, "leapmc batch"),
        ({"seed": -1, "chunk": "many"}, "2 problems"),
    ],
)
def test_errors_name_the_key(changes, message):
    with pytest.raises(InputError, match=message):
        run(EXP | changes)


def test_a_terminal_gets_a_bar_with_the_running_estimate(tmp_path):
    ours, theirs = pty.openpty()
    job = write_job(tmp_path, EXP | {"samples": 3e6, "chunk": 1e6, "keep": []})
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    arguments = [COMMAND, "run", job, "--workers", "0", "--json"]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        screen = b""
        with pytest.raises(OSError), open(ours, "rb", buffering=0) as terminal:  # how Linux ends a terminal
            while data := terminal.read(4096):
                screen += data
        assert json.load(process.stdout)["samples"] == 3_000_000
    assert b"integral 1.71" in screen


def test_help_imports_nothing_heavy_and_every_command_shows_an_example():
    script = "import sys; from leapmc.cli.app import application; application(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "numba", "scipy", "dask", "zarr"} & set(modules)
    assert [each for each in application().registered_commands if "Example" not in each.callback.__doc__] == []


@pytest.mark.parametrize("name", loading.examples())
def test_every_example_runs(name):
    job = loading.load(f"example:{name}", ["samples=4096", "target=null"]).job
    assert leapmc.run(job, out=False, workers=0).estimates


def test_python_in_place_of_an_expression_needs_leave(tmp_path):
    (tmp_path / "mine.py").write_text("def square(x):\n    print('noise')\n    return 3 * x**2\n")
    keys = {key: value for key, value in EXP.items() if key != "integrand"}
    job = write_job(tmp_path, keys | {"python": "mine:square"})
    with pytest.raises(InputError, match="--allow-code"):
        leapmc.run(job, out=False)
    estimate = printed(command("run", job, "--allow-code", "--json", cwd=tmp_path))["estimates"]["integral"]
    assert_estimate(leapmc.Estimate.from_json(estimate), 1, 0.007)
