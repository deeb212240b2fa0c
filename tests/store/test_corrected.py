"""Released stores of jobs that this release computes differently, or refuses. They are never regenerated."""

import shutil
import sys
import types
from pathlib import Path

import pytest

import leapmc
from leapmc.execution import audit
from leapmc.execution.executor import Executor
from leapmc.inputs.expressions import code
from leapmc.inputs.expressions.digest import Survey
from leapmc.store.store import Store
from support import command

CORRECTED = Path(__file__).parent / "corrected"
stores = pytest.mark.parametrize("name", sorted(folder.name for folder in CORRECTED.iterdir()))


def copy_of(name, tmp_path):
    return shutil.copytree(CORRECTED / name, tmp_path / name)


@stores
def test_running_it_again_gives_the_stored_result_with_a_warning(name, tmp_path):
    folder, stored = copy_of(name, tmp_path), leapmc.open(CORRECTED / name)
    for _ in range(2):
        again = leapmc.run(Store(folder).job(), folder, workers=0)
        assert again.estimates == stored.estimates == leapmc.open(folder).estimates
        assert again.chunks["computed"] == 0
        assert any("differently" in warning and "--out" in warning for warning in again.warnings)


@stores
def test_it_verifies_and_reports(name, tmp_path):
    folder = copy_of(name, tmp_path)
    assert audit.verify(Store(folder), Executor())["problems"] == []
    assert command("report", folder, "--out", tmp_path / "page.html").returncode == 0
    assert next(iter(leapmc.open(folder).estimates)) in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("name", ["1-redrawn.zarr", "1-refused.zarr"])
def test_it_is_not_extended_with_other_samples(name, tmp_path):
    folder = copy_of(name, tmp_path)
    with pytest.raises(leapmc.InputError, match=r"not extended|extreme"):
        leapmc.run(Store(folder).job() | {"samples": 200}, folder, workers=0)
    assert leapmc.open(folder).samples == 100


def test_a_stored_fit_that_lost_a_peak_is_extended_as_it_was_and_says_so(tmp_path):
    folder = copy_of("1-lost-peak.zarr", tmp_path)
    job = Store(folder).job() | {"samples": 8192}
    extended, fresh = leapmc.run(job, folder, workers=0), leapmc.run(job, False, workers=0)
    assert extended.estimates["integral"].value == pytest.approx(1.948e-6 / 2, rel=0.01)
    assert "a search found values" in extended.warnings[-1]
    assert fresh.estimates["integral"].high > 1.5e-6


def test_a_store_that_did_not_record_submodules_is_read_but_not_extended(tmp_path, monkeypatch):
    desk, terms = types.ModuleType("desk"), types.ModuleType("desk.terms")
    desk.__file__, terms.__file__ = str(tmp_path / "__init__.py"), str(tmp_path / "terms.py")
    desk.terms, terms.PAYOUT = terms, 3.0
    monkeypatch.setitem(sys.modules, "desk", desk)
    job = {"workflow": "integral", "integrand": lambda x: x * desk.terms.PAYOUT, "bounds": [0, 1], "samples": 1000}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(code, "identify", lambda function: (Survey(function).digest, set()))
        stored = leapmc.run(job, tmp_path / "store", workers=0)
    again = leapmc.run(job, tmp_path / "store", workers=0)
    assert again.estimates == stored.estimates
    assert "submodules" in again.warnings[-1]
    with pytest.raises(leapmc.InputError, match="submodules"):
        leapmc.run(job | {"samples": 2000}, tmp_path / "store", workers=0)
    terms.PAYOUT = 4.0
    with pytest.raises(leapmc.InputError, match="drawn differently"):
        leapmc.run(job, tmp_path / "store", workers=0)
