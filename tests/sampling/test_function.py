import json
import re
from pathlib import Path

import numpy as np
import pytest

from leapmc.errors import InputError, RunError
from leapmc.job import Job
from leapmc_sampling import SampleJob
from support import assert_estimate, command, run, write_job

JOB = {"workflow": "sample", "samples": 32_768, "dimensions": 3}


@pytest.mark.parametrize(("method", "ceiling"), [("plain", 0.0012), ("sobol", 1e-4)])
def test_an_array_is_x(method, ceiling):
    estimates = run(JOB, simulation=lambda u: u.max(axis=0), outputs={"low": "x < 0.5"}, method=method).estimates
    assert_estimate(estimates["mean"], 3 / 4, ceiling)
    assert_estimate(estimates["variance"], 3 / 80, ceiling)
    assert_estimate(estimates["low"], 1 / 8, 0.002)


def test_a_dict_names_its_estimates():
    def ranks(u):
        return {"sorted": np.sort(u, axis=0), "rising": u[0] < u[1]}

    estimates = run(JOB, simulation=ranks, outputs={"range": "sorted3 - sorted1"}).estimates
    for name, truth in {"sorted1": 0.25, "rising": 0.5, "variance/sorted2": 0.05, "range": 0.5}.items():
        assert_estimate(estimates[name], truth, 0.003)


@pytest.mark.parametrize("function", [np.transpose, np.sum, lambda u: u[7], lambda u: {}, lambda u: None, "u1"])
def test_a_wrong_function_is_refused_before_the_run(function):
    with pytest.raises(InputError, match=r"^simulation: "):
        run(JOB, simulation=function)


def test_a_sample_that_is_not_finite_stops_the_run():
    with pytest.raises(RunError, match="sample"):
        run(JOB, simulation=lambda u: np.log(u[0] - 0.01))


def test_a_job_file_needs_leave_to_run_code(tmp_path):
    (tmp_path / "model.py").write_text("def total(u):\n    return u.sum(axis=0)\n")
    job = write_job(tmp_path, JOB | {"simulation": {"python": "model:total"}})
    assert "--allow-code" in command("check", job).stderr
    done = command("run", job, "--allow-code", "--json", "--workers", "0", cwd=tmp_path)
    assert json.loads(done.stdout)["estimates"]["mean"]["value"] == pytest.approx(1.5, abs=4.5 * 0.5 / 181)


def test_the_table_of_keys_in_the_docs_is_true():
    page = (Path(__file__).parents[2] / "docs" / "sampling.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)`", page.partition("## Keys")[2].partition("##")[0], re.MULTILINE)
    assert listed == [
        field.alias or name for name, field in SampleJob.model_fields.items() if name not in Job.model_fields
    ]
