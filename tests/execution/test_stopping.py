import math

import pytest

from leapmc import InputError
from support import assert_estimate
from toys import walk

VARIANCE = math.e**2 - math.e


def test_a_run_stops_soon_after_its_target():
    result = walk(samples=1e12, chunk=20_000, target={"half_width": 0.005})
    assert result.target_reached
    assert result.estimates["growth"].half_width <= 0.005
    assert result.samples < 1.4 * VARIANCE * (1.96 / 0.005) ** 2
    assert_estimate(result.estimates["growth"], math.exp(0.5), 0.005)


@pytest.mark.parametrize("method", ["plain", "sobol"])
def test_a_tighter_target_extends_to_the_same_bits_as_a_fresh_run(tmp_path, method):
    keys = {"samples": 1e9, "chunk": 4096, "method": method}
    loose, tight = ({"relative": x / (1 + 9 * (method == "sobol")), "estimate": "above"} for x in (0.03, 0.008))
    first = walk(tmp_path / "a", target=loose, **keys)
    extended, fresh = walk(tmp_path / "a", target=tight, **keys), walk(target=tight, **keys)
    assert extended.estimates == fresh.estimates
    assert extended.chunks["reused"] == first.chunks["total"] < extended.chunks["total"]


def test_a_missed_target_says_how_many_samples_it_would_take():
    result = walk(samples=200_000, target={"half_width": 1e-4})
    assert not result.target_reached
    assert result.to_json()["target"]["samples_needed"] == pytest.approx(VARIANCE * (1.96 / 1e-4) ** 2, rel=0.1)
    assert "target was not reached" in result.warnings[-1]


def test_a_probability_with_no_hits_does_not_meet_a_relative_target():
    result = walk(level=9, samples=50_000, target={"relative": 0.1, "estimate": "above"})
    assert (result.target_reached, result.samples) == (False, 50_000)


def test_a_deadline_stops_at_a_prefix_that_a_fixed_run_repeats():
    result = walk(samples=1e13, chunk=8192, target={"seconds": 0.2})
    assert result.target_reached
    assert result.estimates == walk(samples=result.samples, chunk=8192).estimates


def test_an_unknown_estimate_is_refused():
    with pytest.raises(InputError, match=r"target\.estimate.*did you mean 'above'"):
        walk(target={"relative": 0.1, "estimate": "abov"})
