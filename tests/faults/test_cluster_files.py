import subprocess
import tomllib
from pathlib import Path

import pytest

import leapmc
from leapmc.execution.clusters.file import read_cluster
from support import write_job
from toys import WalkJob, walk

RECIPES = Path(__file__).parents[2] / "cluster"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "slurn"}, "did you mean 'slurm'"),
        ({"kind": "ssh", "hosts": ["a"], "worker": 2}, "worker: unknown key; did you mean 'workers'"),
        ({"kind": "ssh", "hosts": ["-oProxyCommand=true"]}, r"hosts\[0\]: must be a host"),
        ({"kind": "scheduler"}, "address or its file"),
        ({"kind": "scheduler", "address": "head"}, "a host and a port"),
        ({"kind": "scheduler", "address": "head:1", "tls": {"ca": "no.pem", "cert": "no.pem"}}, "tls.ca.*no such file"),
        ({"kind": "scheduler", "address": "head:1", "tls": {"ca": "job.json", "cert": "job.json"}}, "must be PEM"),
        ({"class": "os.getcwd"}, "not a Dask cluster class"),
        ({"class": "absent.Cluster"}, "cannot import"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(tmp_path, keys, message):
    with pytest.raises(leapmc.InputError, match=f"(?s)job.json.*{message}"):
        read_cluster(write_job(tmp_path, keys))


def test_an_address_that_cannot_work_is_not_waited_for():
    with pytest.raises(leapmc.RunError, match="cannot join the scheduler at http://"):
        leapmc.run(WalkJob(), out=False, scheduler="http://127.0.0.1:1")
    with pytest.raises(leapmc.InputError, match="needs certificates"):
        leapmc.run(WalkJob(), out=False, scheduler="tls://127.0.0.1:1")


def test_any_cluster_class_is_started_and_closed(tmp_path):
    from distributed import SpecCluster

    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp", "n_workers": 0, "threads_per_worker": 1}
    file = write_job(tmp_path, {"class": "distributed.LocalCluster", "workers": 1, "options": options})
    assert leapmc.run(WalkJob(samples=4000), out=False, cluster=file).estimates == walk(samples=4000).estimates
    assert all(cluster.status.name == "closed" for cluster in SpecCluster._instances)


def test_hosts_that_cannot_be_reached_end_the_run_at_once(tmp_path):
    file = write_job(tmp_path, {"kind": "ssh", "hosts": ["node1"], "host": "127.0.0.1", "ssh": ["false"]})
    with pytest.raises(leapmc.RunError, match="no workers could be started on node1"):
        leapmc.run(WalkJob(), out=False, cluster=file)


@pytest.mark.parametrize("name", ["ssh", "slurm", "tls"])
def test_the_recipes_are_valid(tmp_path, name):
    subprocess.run([RECIPES / "tls/certificates.sh", tmp_path / "certificates"], check=True, capture_output=True)
    assert read_cluster(write_job(tmp_path, tomllib.loads((RECIPES / name / "cluster.toml").read_text()))).timeout > 0
