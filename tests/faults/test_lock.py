"""The lock, on a disk and in a bucket."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import leapmc
from leapmc.store import lock
from leapmc.store.files import open_files


@pytest.fixture(params=["disk", "bucket"])
def place(request, tmp_path):
    return tmp_path / "store" if request.param == "disk" else request.getfixturevalue("bucket") and "s3://risk/store"


@pytest.fixture
def many_hosts(monkeypatch):
    """Each lease is from another machine."""
    monkeypatch.setattr(lock, "_machine", lambda: str(time.monotonic_ns()))
    monkeypatch.setattr(lock, "RENEWAL_SECONDS", 0.1)


def test_of_many_at_once_one_gets_the_lock(place):
    start, tried = threading.Barrier(6), threading.Barrier(6)

    def contend(_):
        files = open_files(place)
        start.wait()
        try:
            with files.lock():
                tried.wait(100)
                with suppress(lock.Lost):
                    files.write("file", b"mine")
                    return 1
        except leapmc.LeapmcError:
            tried.wait(100)
        return 0

    with ThreadPoolExecutor(6) as pool:
        assert [sum(pool.map(contend, range(6))) for _ in range(3)] == [1, 1, 1]
    assert len(open_files(place).names("ledger/lock")) == 1


@pytest.mark.usefixtures("many_hosts")
def test_a_live_driver_on_another_host_keeps_its_lock(place):
    with open_files(place).lock(), pytest.raises(leapmc.InputError, match="locked"), open_files(place).lock():
        pass


@pytest.mark.usefixtures("many_hosts")
def test_a_silent_driver_on_another_host_loses_its_lock_and_can_write_no_more(place, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    monkeypatch.setattr(lock.Lease, "keep", lambda _: None)
    silent, heir = open_files(place), open_files(place)
    with silent.lock():
        worker = pickle.loads(pickle.dumps(silent))
        worker.check_shared()
        with heir.lock():
            heir.write("file", b"new")
            for writer in (silent, worker):
                with pytest.raises(lock.Lost):
                    writer.write("file", b"old")
    assert heir.read("file") == b"new"
