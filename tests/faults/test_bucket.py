"""Stores on S3, served by moto."""

import json
import threading

import numpy as np
import pytest

import leapmc
from leapmc.execution import audit
from leapmc.execution.driver import run_job
from leapmc.execution.executor import Executor
from leapmc.loading import load
from leapmc.store.store import Store
from support import command, write_job
from toys import WalkJob, walk

SMALL = {"samples": 3500, "chunk": 1000}
JOB = {"workflow": "integral", "integrand": "x^2", "dimensions": 1, "bounds": [0, 1], **SMALL}


def test_workers_write_a_store_that_zarr_reads_and_that_is_repaired(bucket, tmp_path):
    url, calm = "s3://risk/deep/a b.zarr", leapmc.run(JOB, tmp_path, workers=0)
    assert leapmc.run(JOB, url, workers=2).estimates == calm.estimates == leapmc.open(url).estimates
    assert np.array_equal(leapmc.open(url).to_zarr()["samples"][:], calm.to_zarr()["samples"][:])
    assert leapmc.open(url).to_xarray()["samples"].shape == (3500,)
    assert not any(b"dummy" in data for data in bucket.objects().values())
    bucket.client.delete_object(Bucket="risk", Key="deep/a b.zarr/samples/c/1")
    assert audit.verify(Store.existing(url), Executor())["problems"] == ["chunk 1: samples/c/1 is missing"]
    assert leapmc.run(JOB, url, workers=0).chunks["computed"] == 1


def test_a_server_that_is_down_for_a_while_is_waited_for(bucket):
    def progress(done, *_):
        if done == 1000:
            bucket.stop()
            threading.Timer(1, bucket.start).start()

    document = run_job(load(WalkJob(**SMALL)), "s3://risk/store", Executor(), progress)
    assert document["estimates"] == walk(**SMALL).to_json()["estimates"]
    assert audit.verify(Store.existing("s3://risk/store"), Executor(), WalkJob(**SMALL))["ok"]


def test_a_batch_keeps_its_dates_in_a_bucket(bucket, tmp_path):
    write_job(tmp_path, JOB | {"integrand": "x^2 + {date:%-d}"})
    file = write_job(tmp_path, {"jobs": ["job.json"], "out": "s3://risk/nightly"}, "nightly.json")
    *_, summary = (leapmc.batch(file, date, workers=0) for date in ("2026-03-02", "2026-03-05"))
    assert summary["jobs"][0]["changes"]["integral"]["value"] == pytest.approx(3)
    assert json.loads(bucket.objects()["nightly/2026-03-05/summary.json"]) == summary


@pytest.mark.slow
def test_every_command_takes_a_url(bucket, tmp_path):
    url = "s3://risk/store"
    assert command("run", write_job(tmp_path, JOB), "--out", url).returncode == 0
    for arguments in (["show"], ["verify"], ["replay", 7], ["compare", url], ["report"]):
        done = command(arguments[0], url, *arguments[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("s3://id:hunter2/x@risk/store", "must not hold credentials"),
        ("s3://risk/store?secret=hunter2", "must not hold credentials"),
        ("ftp://id:hunter2@127.0.0.1/store", "cannot be kept at a ftp:// URL"),
        ("s3://", "needs the name of a bucket"),
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url, message):
    with pytest.raises(leapmc.InputError, match=message) as caught:
        Store(url)
    assert "hunter2" not in str(caught.value)


def test_what_is_wrong_with_the_service_is_named(bucket, monkeypatch):
    with pytest.raises(leapmc.InputError, match="no such bucket"):
        walk("s3://absent/store", **SMALL)
    bucket.client.put_object(Bucket="risk", Key="papers/one", Body=b"")
    with pytest.raises(leapmc.InputError, match="not a leapmc store"):
        walk("s3://risk/papers", **SMALL)
    with monkeypatch.context() as patch:
        patch.delenv("AWS_ACCESS_KEY_ID")
        patch.delenv("AWS_SECRET_ACCESS_KEY")
        with pytest.raises(leapmc.InputError, match="set AWS_ACCESS_KEY_ID"):
            walk("s3://risk/store", **SMALL)
    with monkeypatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://id:hunter2@127.0.0.1:{bucket.port}")
        with pytest.raises(leapmc.InputError, match=r"^AWS_ENDPOINT_URL: must not hold credentials(?!.*hunter2)"):
            walk("s3://risk/store", **SMALL)
    monkeypatch.setenv("LEAPMC_TIMEOUT", "0.2")
    bucket.stop()
    try:
        with pytest.raises(leapmc.RunError, match="Could not connect"):
            walk("s3://risk/store", **SMALL)
    finally:
        bucket.start()
