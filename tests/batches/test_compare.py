import json
import math

import numpy as np
import pytest

import leapmc
from support import command
from toys import walk


def normal(folder, std=1.0, **keys):
    job = {"workflow": "sample", "distribution": {"kind": "normal", "mean": 0, "std": std}, "samples": 20_000} | keys
    return leapmc.run(job, folder, workers=0)


def loss(folder, sigma, **keys):
    risks = [
        {"id": "a", "kind": "lognormal", "mu": 0, "sigma": sigma},
        {"id": "b", "kind": "normal", "mean": 0, "std": 1},
    ]
    job = {"workflow": "risk", "risks": risks, "levels": [0.95], "samples": 8192, "keep": []} | keys
    return leapmc.run(job, folder, workers=0)


@pytest.fixture
def a(tmp_path):
    return tmp_path / "a"


@pytest.fixture
def b(tmp_path):
    return tmp_path / "b"


def test_shared_draws_give_the_standard_error_of_the_stored_differences(a, b):
    x, y = (normal(*each).to_zarr()["samples"][:] for each in ((a, 1.0), (b, 1.01)))
    done = command("compare", a, b, "--json")
    mean, variance = map(json.loads(done.stdout)["differences"].get, ("mean", "variance"))
    assert mean["value"] == pytest.approx((y - x).mean())
    assert mean["stderr"] == pytest.approx((y - x).std(ddof=1) / math.sqrt(x.size))
    assert (mean["pairing"], mean["significant"], variance["significant"]) == ("paired", False, True)
    assert variance["stderr"] == pytest.approx(0.0201 * math.sqrt(2 / x.size), rel=0.2)


def test_other_seeds_are_independent(a, b):
    x, y = normal(a).estimates["mean"], normal(b, seed=1).estimates["mean"]
    mean = leapmc.compare(a, b)["differences"]["mean"]
    assert mean["pairing"] == "independent"
    assert mean["stderr"] == pytest.approx(math.hypot(x.stderr, y.stderr))
    assert mean["high"] - mean["value"] == pytest.approx(1.96 * mean["stderr"], rel=1e-3)


def test_a_longer_run_differs_from_its_own_start_by_what_it_adds(a, b):
    normal(a), normal(b, samples=80_000)
    assert leapmc.compare(a, b)["differences"]["mean"]["stderr"] == pytest.approx(
        math.sqrt(1 / 2e4 - 1 / 8e4), rel=0.02
    )
    assert leapmc.compare(a, a)["differences"]["mean"]["high"] == 0


def test_an_event_that_neither_run_saw_keeps_its_interval(a, b):
    normal(a, outputs={"far": "x > 6"}), normal(b, 1.01, outputs={"far": "x > 6"})
    far = leapmc.compare(a, b)["differences"]["far"]
    assert far["low"] < -1e-4 and far["high"] > 1e-4 and not far["significant"]


def test_runs_that_cannot_be_replayed_get_the_worst_case(a, b):
    x, y = (walk(*each[:1], samples=4000, level=each[1]).estimates["above"] for each in ((a, 1.0), (b, 1.1)))
    found = leapmc.compare(a, b)
    assert found["differences"]["above"]["stderr"] == pytest.approx(x.stderr + y.stderr)
    assert found["differences"]["above"]["pairing"] == "bounded" and "cannot be replayed" in found["warnings"][0]


def test_stores_with_nothing_in_common_are_refused(a, b):
    normal(a), walk(b, samples=4000)
    with pytest.raises(leapmc.InputError, match="no estimate in common"):
        leapmc.compare(a, b)


@pytest.mark.parametrize(
    "methods",
    [("plain", "plain"), *(pytest.param(each, marks=pytest.mark.slow) for each in [("sobol",) * 2, ("plain", "lhs")])],
)
def test_paired_errors_of_tail_measures_match_the_spread_over_seeds(a, b, methods):
    names, sides = ("mean", "var@0.95", "es@0.95"), list(zip((0.5, 0.52), methods, strict=True))

    def change(seed):
        x, y = (loss(False, sigma, seed=seed, method=method).estimates for sigma, method in sides)
        return [y[name].value - x[name].value for name in names]

    spreads = np.std([change(seed) for seed in range(100, 160)], axis=0, ddof=1)
    for folder, (sigma, method) in zip((a, b), sides, strict=True):
        loss(folder, sigma, method=method)
    found = leapmc.compare(a, b)["differences"]
    assert [found[name]["pairing"] for name in names] == ["paired"] * 3
    assert all(each["pairing"] == "bounded" for name, each in found.items() if name.startswith("standalone"))
    # Both sides of this ratio are estimates, each uncertain by 10 to 20 per cent.
    assert all(0.6 < found[name]["stderr"] / spread < 1.7 for name, spread in zip(names, spreads, strict=True))
