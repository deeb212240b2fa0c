import logging
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from faults.rig import Processes, Trial, free_port


@pytest.fixture(autouse=True)
def patience_for_a_busy_machine(monkeypatch):
    monkeypatch.setenv("LEAPMC_TIMEOUT", "200")


@pytest.fixture
def processes():
    with Processes() as started:
        yield started


@pytest.fixture
def trial(tmp_path):
    trial = Trial(tmp_path)
    yield trial
    trial.release()


@pytest.fixture
def background(trial):
    """Runs the trial's job in a thread, as a driver that the test can work beside."""
    with ThreadPoolExecutor(1) as pool:
        yield lambda **where: pool.submit(trial.run, **where)
        trial.release()


class Bucket:
    """moto on loopback. Its objects outlive `stop`."""

    def __init__(self):
        self.port = free_port()
        self.environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": "dummy-key-id",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    def start(self):
        from moto.server import ThreadedMotoServer

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._server = ThreadedMotoServer("127.0.0.1", self.port, verbose=False)
        self._server.start()

    def stop(self):
        self._server.stop()

    def objects(self):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket="risk").get("Contents", [])]
        return {key: self.client.get_object(Bucket="risk", Key=key)["Body"].read() for key in keys}


@pytest.fixture
def bucket(monkeypatch):
    import boto3

    bucket = Bucket()
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in bucket.environment.items():
        monkeypatch.setenv(name, value)
    bucket.start()
    bucket.client = boto3.Session().client("s3")
    bucket.client.create_bucket(Bucket="risk")
    yield bucket
    for key in bucket.objects():
        bucket.client.delete_object(Bucket="risk", Key=key)
    bucket.stop()
