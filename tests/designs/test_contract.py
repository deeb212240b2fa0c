"""What every design must do."""

import math

import numpy as np
import pytest
import zarr
from scipy import stats

from leapmc.execution.plan import make_plan
from leapmc.loading import load
from support import assert_estimate
from toys import WalkJob, walk

PLAIN_DEVIATION = math.sqrt(math.e**2 - math.e)
# Keys, and the least reduction of variance that theory or the method's purpose promises on exp(W).
DESIGNS = {
    "plain": ({}, 0.8),
    "antithetic": ({"method": "antithetic"}, 1.2),
    "control": ({"method": "control"}, 1.8),
    "shift": ({"method": "importance", "tilt": "shift"}, 10),
    "scale": ({"method": "importance", "tilt": "scale"}, 10),
    "mixture": ({"method": "importance"}, 10),
    "stratified": ({"method": "stratified"}, 1.4),
    "neyman": ({"method": "stratified", "allocation": "neyman", "strata": 3}, 2),
    "lhs": ({"method": "lhs"}, 5),
    "sobol": ({"method": "sobol"}, 10),
    "principal": ({"method": "sobol", "ordering": "principal"}, 5),
    "vegas": ({"method": "vegas"}, 20),
    "antithetic strata": ({"method": ["antithetic", "stratified"], "allocation": "neyman"}, 1.5),
    "everything": ({"method": ["antithetic", "control", "importance", "sobol"]}, 20),
    "auto": ({"method": "auto"}, 20),
}
designs = pytest.mark.parametrize(("keys", "reduction"), DESIGNS.values(), ids=DESIGNS)


@designs
def test_it_is_right_and_pays(keys, reduction):
    result = walk(samples=2**16, **keys)
    assert_estimate(result.estimates["growth"], math.exp(0.5), PLAIN_DEVIATION / math.sqrt(reduction * result.samples))
    assert_estimate(result.estimates["above"], stats.norm.sf(1), 0.003)


@designs
def test_a_sample_depends_on_its_index_alone(keys, reduction):
    sampler = make_plan(load(WalkJob(**keys))).sampler
    first = 2**40 + 3
    whole = sampler.tile(range(first, first + 5000), ["paths"])
    for lanes in (np.arange(1), np.arange(130, 391), np.array([0, 1, 2, 777, 4999])):
        for samples in (first + lanes, range(first + int(lanes[0]), first + int(lanes[0]) + len(lanes))):
            part, place = sampler.tile(samples, ["paths"]), np.asarray(samples) - first
            np.testing.assert_array_equal(part.observations, whole.observations[:, place])
            np.testing.assert_array_equal(part.arrays["paths"], whole.arrays["paths"][:, place])


@designs
def test_an_extended_run_equals_a_fresh_one_and_its_store_gives_the_mean(keys, reduction, tmp_path):
    walk(tmp_path / "a", samples=9_000, chunk=5_000, **keys)
    extended, fresh = (
        walk(tmp_path / "a", samples=21_003, chunk=5_000, **keys),
        walk(samples=21_003, chunk=5_000, **keys),
    )
    assert extended.to_json()["estimates"] == fresh.to_json()["estimates"]
    assert extended.chunks["reused"] >= 1
    group = zarr.open_group(tmp_path / "a", mode="r")
    if "control" not in extended.method:
        weights = group["weights"][:] if "weights" in group else 1
        assert (weights * group["samples"][:]).mean() == pytest.approx(fresh.estimates["growth"].value, rel=1e-12)
