"""The same estimates on any workers and any vector width."""

import json
import os
import platform

import pytest

import leapmc
from support import command, write_job

ASIAN = {
    "workflow": "pricing",
    "samples": 30_011,
    "chunk": 4000,
    "model": {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2},
    "trades": [{"id": "a", "kind": "asian", "option": "call", "strike": 100, "maturity": 1, "fixings": 12}],
}


@pytest.mark.parametrize("workers", [1, 2])
def test_workers_change_no_bit(workers, tmp_path):
    alone, shared = leapmc.run(ASIAN, tmp_path / "a", workers=0), leapmc.run(ASIAN, tmp_path / "b", workers=workers)
    assert shared.estimates == alone.estimates
    assert (shared.to_zarr()["samples"][:] == alone.to_zarr()["samples"][:]).all()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 features")
@pytest.mark.parametrize(
    ("name", "features"),
    [("haswell", "+avx,+avx2,+fma"), pytest.param("x86-64", "", marks=pytest.mark.slow)],
    ids=["AVX2", "SSE2"],
)
def test_the_vector_width_changes_no_bit(name, features, tmp_path):
    environment = os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    done = command("run", write_job(tmp_path, ASIAN), "--workers", 0, "--json", cwd=tmp_path, env=environment)
    assert json.loads(done.stdout)["estimates"] == leapmc.run(ASIAN, False, workers=0).to_json()["estimates"]
