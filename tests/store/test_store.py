import json
import warnings

import numpy as np
import pytest
import xarray
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import leapmc
import toys
from leapmc.execution import audit
from leapmc.execution.executor import Executor
from leapmc.store.layout import piece_size
from leapmc.store.packing import pack, unpack
from leapmc.store.store import Store
from toys import WalkJob, walk

KEYS = {"samples": 10_007, "chunk": 3000, "keep": ["samples", "paths", "variates"]}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.parent.name != "lock"}


def verify(folder):
    return audit.verify(Store(folder), Executor(), WalkJob(**KEYS))


@pytest.fixture
def folder(tmp_path):
    walk(tmp_path / "run.zarr", **KEYS)
    return tmp_path / "run.zarr"


@pytest.mark.parametrize("consolidated", [True, False])
def test_plain_zarr_reads_the_samples_that_give_the_result(folder, consolidated):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        group = zarr.open_group(folder, mode="r", use_consolidated=consolidated)
        assert sorted(group.array_keys()) == ["paths", "samples", "time", "variates"]
    samples, estimate = group["samples"][:], group.attrs["result"]["estimates"]["growth"]
    assert (samples.mean(), stats.sem(samples)) == pytest.approx((estimate["value"], estimate["stderr"]), rel=1e-12)
    np.testing.assert_allclose(np.exp(group["paths"][:, -1]), samples, rtol=1e-15)
    np.testing.assert_allclose(2 * np.diff(group["paths"][:]), special.ndtri(group["variates"][:]), atol=1e-13)
    json.loads((folder / "zarr.json").read_text(), parse_constant=pytest.fail)


def test_xarray_reads_it_lazily_with_labels(folder):
    paths = xarray.open_zarr(folder).paths
    assert (paths.dims, paths.shape, paths.chunks is not None) == (("sample", "time"), (10_007, 5), True)
    assert float(paths.sel(time=0.25).var()) == pytest.approx(0.25, rel=0.06)


@pytest.mark.parametrize("chunk", [1009, 10**6])
def test_samples_do_not_depend_on_the_chunk(folder, tmp_path, chunk):
    other = walk(tmp_path / "other", **KEYS | {"chunk": chunk}).to_zarr()
    np.testing.assert_array_equal(other["paths"][:], leapmc.open(folder).to_zarr()["paths"][:])


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


HARMS = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "altered": flip,
    "missing": lambda path: path.unlink(),
}
VICTIMS = ["paths/c/1/0", "samples/c/3", "ledger/records/0/2", "ledger/manifest", "ledger/job.json", "time/c/0"]


@pytest.mark.parametrize("victim", [*VICTIMS, "samples/zarr.json", "zarr.json"])
@pytest.mark.parametrize("harm", HARMS)
def test_damage_is_found_and_repaired(folder, harm, victim):
    if harm == "altered" and victim.endswith(".json"):
        (folder / victim).write_text((folder / victim).read_text().replace("{", "[", 1))
    else:
        HARMS[harm](folder / victim)
    job = None if victim == "ledger/job.json" else WalkJob(**KEYS)
    assert not audit.verify(Store(folder), Executor(), job)["ok"]
    repaired = walk(folder, **KEYS)
    assert repaired.estimates == walk(**KEYS).estimates
    assert repaired.chunks["computed"] == (victim in VICTIMS[:3])
    assert verify(folder) | {"store": ""} == {"store": "", "ok": True, "chunks": 4, "problems": [], "notes": []}


def test_swapped_pieces_and_an_edited_result_are_found(folder):
    root = folder / "zarr.json"
    sound = root.read_text()
    root.write_text(sound.replace('"value": 1.', '"value": 2.'))
    assert audit.verify(Store(folder), Executor())["problems"] == ["the result in zarr.json is missing or altered"]
    store = Store(folder)
    with store.files.lock():  # a sound checksum of a wrong result
        store.publish(store.manifest(), 10_007, store.job(), result=store.result())
    assert "growth" in verify(folder)["problems"][0]
    root.write_text(sound)
    (folder / "samples/c/0").write_bytes((folder / "samples/c/1").read_bytes())
    assert verify(folder)["problems"] == ["chunk 0: samples/c/0 does not match its checksum"]


def test_fewer_samples_give_the_shorter_run_s_result_and_lose_nothing(folder):
    before, shorter = contents(folder), walk(folder, **KEYS | {"samples": 4000})
    assert shorter.estimates == walk(**KEYS | {"samples": 4000}).estimates
    assert "keeps all 10,007" in shorter.warnings[0]
    assert {path.name for path, data in contents(folder).items() if before[path] != data} <= {"progress.json"}


def test_another_job_or_another_folder_is_refused_and_left_untouched(folder):
    before = contents(folder.parent)
    with pytest.raises(leapmc.InputError, match="another job, which differs in level"):
        walk(folder, level=2, **KEYS)
    with pytest.raises(leapmc.InputError, match="not a leapmc store"):
        walk(folder.parent, **KEYS)
    with pytest.raises(leapmc.InputError, match="not a folder"):
        walk(folder / "zarr.json", **KEYS)
    assert contents(folder.parent) == before


def test_a_store_whose_samples_would_change_opens_but_is_not_extended(folder, monkeypatch):
    monkeypatch.setattr(toys.vector, "exp", lambda x: np.exp(x) * (1 + 1e-15))
    with pytest.raises(leapmc.InputError, match="drawn differently"):
        walk(folder, **KEYS | {"samples": 20_000})
    assert leapmc.open(folder).samples == 10_007
    assert verify(folder)["ok"]


def test_a_job_too_large_for_the_disk_is_refused_before_it_starts(tmp_path):
    with pytest.raises(leapmc.InputError, match=r"needs 800 TB more.*keep = \[\]"):
        walk(tmp_path / "run.zarr", samples=1e14)
    assert not list(tmp_path.iterdir())


def test_replay_gives_the_stored_sample(folder):
    sample = leapmc.replay(folder, 9_999, WalkJob(**KEYS))
    assert sample["paths"] == leapmc.open(folder).to_zarr()["paths"][9_999].tolist()
    with pytest.raises(leapmc.InputError, match="0 to 10006"):
        leapmc.replay(folder, 10_007)


@given(st.integers(1, 10**9), st.integers(0, 10**6))
def test_pieces_divide_their_chunk(chunk, sample_bytes):
    assert chunk % piece_size(chunk, sample_bytes) == 0


def test_packing_keeps_arrays_and_exact_numbers():
    tree = unpack(
        pack({"a": [np.arange(6).reshape(2, 3), 0.1 + 0.2, np.float32(2), None, -np.inf], "b": np.empty((0, 2))})
    )
    assert (tree["a"][0].tolist(), tree["a"][1:], tree["b"].shape) == (
        [[0, 1, 2], [3, 4, 5]],
        [0.1 + 0.2, 2, None, -np.inf],
        (0, 2),
    )
