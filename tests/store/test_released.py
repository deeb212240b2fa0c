"""Stores as released versions wrote them, named FORMAT-WORKFLOW. They are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import leapmc
from leapmc.execution import audit
from leapmc.execution.executor import Executor
from leapmc.store.store import Store

RELEASED = sorted((Path(__file__).parent / "released").iterdir())
# Its contributions rest on a few samples, for which format 1's first release gave intervals that were too narrow.
NOTES = {"1-risk.zarr": ["The checksums hold, but this release would compute var@0.7/motor, var@0.7/fire differently."]}
stores = pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)


def test_there_is_one_of_each_workflow():
    assert {leapmc.open(folder).workflow for folder in RELEASED} == {"pricing", "risk", "integral", "sample"}


@stores
def test_it_opens_whole_and_verifies(folder):
    result = leapmc.open(folder)
    arrays = result.to_xarray()
    assert arrays.sizes["sample"] == result.samples == 100
    assert all(np.isfinite(array.values).all() for array in arrays.data_vars.values())
    report = audit.verify(Store(folder), Executor())
    assert (report["problems"], report["notes"]) == ([], NOTES.get(folder.name, []))


@stores
def test_it_extends_to_the_bits_of_a_fresh_run(folder, tmp_path):
    job = Store(folder).job() | {"samples": 200}
    extended = leapmc.run(job, shutil.copytree(folder, tmp_path / "copy"), workers=0)
    assert extended.chunks["reused"] == 1
    fresh = leapmc.run(job, tmp_path / "fresh", workers=0)
    np.testing.assert_array_equal(extended.to_zarr()["samples"][:], fresh.to_zarr()["samples"][:])
