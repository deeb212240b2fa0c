import math

import numpy as np
import pytest
import zarr
from scipy import special

import leapmc
from leapmc.errors import InputError
from leapmc.processes.catalogue import PROCESSES
from support import assert_estimate, run

JOB = {"workflow": "sample", "samples": 50_000}
BROWNIAN = {"kind": "brownian", "horizon": 1, "steps": 4}
CONTINUOUS = JOB | {"process": BROWNIAN, "monitoring": "continuous", "barrier": 1}
LINEAR = {"kind": "sde", "start": 1, "drift": "0.8 * x", "diffusion": "0.3 * x", "horizon": 1, "steps": 10}
HESTON = {"kind": "heston", "v0": 0.09, "kappa": 2, "theta": 0.04, "xi": 0.4, "rho": -0.5, "horizon": 1, "steps": 4}


@pytest.mark.parametrize("keys", [{}, {"start": [1, 2], "correlation": 0.5}])
def test_stored_paths_give_the_estimates(tmp_path, keys):
    process = {"kind": "gbm", "volatility": 0.3, "times": [0.5, 0.7, 2]} | keys
    outputs = {"high": "x_max1", "low": "x_min1", "middle": "x_mean1"}
    job = JOB | {"samples": 3000, "chunk": 1100, "process": process, "outputs": outputs, "keep": ["samples", "paths"]}
    estimates = leapmc.run(job, out=tmp_path / "run.zarr", workers=0).estimates
    store = zarr.open_group(tmp_path / "run.zarr", mode="r")
    np.testing.assert_array_equal(store["paths"][:], PROCESSES.parse(process).draw(3000))
    np.testing.assert_array_equal(store["samples"][:], store["paths"][:, -1])
    assert store["time"][:].tolist() == [0, 0.5, 0.7, 2]
    first = store["paths"][:].reshape(3000, 4, -1)[..., 0]
    for name, reduce in (("high", np.max), ("low", np.min), ("middle", np.mean)):
        assert estimates[name].value == pytest.approx(reduce(first, axis=1).mean(), rel=1e-13)


def test_the_estimates_do_not_depend_on_what_is_kept(tmp_path):
    job = JOB | {"samples": 2000, "process": BROWNIAN | {"kind": "gbm"}}
    kept = leapmc.run(job | {"keep": ["paths"]}, out=tmp_path / "run.zarr", workers=0)
    assert kept.estimates == run(job, keep=[]).estimates


def test_outputs_may_name_any_time_and_the_extras():
    assert_estimate(run(JOB, process=BROWNIAN, outputs={"c": "path1 * path3"}).estimates["c"], 0.25, 0.003)
    assert_estimate(run(JOB, process=HESTON, outputs={"v": "v"}).estimates["v"], 0.04 + 0.05 * math.exp(-2), 3e-4)
    bessel = {"kind": "squared_bessel", "start": 1, "dimension": 0.5, "boundary": "absorb", "times": [2]}
    estimates = run(JOB, process=bessel, outputs={"dead": "hit", "early": "hitting_time < 1"}).estimates
    assert_estimate(estimates["dead"], special.gammaincc(0.75, 0.25), 0.003)
    assert_estimate(estimates["early"], special.gammaincc(0.75, 0.5), 0.003)


def test_a_barrier_on_the_grid():
    """Sparre Andersen: n symmetric steps all stay below the start with chance C(2n, n) / 4^n."""
    estimate = run(JOB, process=BROWNIAN, barrier=1e-12, outputs={"hit": "hit"}).estimates["hit"]
    assert_estimate(estimate, 1 - 70 / 256, 0.003)


@pytest.mark.parametrize(("method", "ceiling"), [("plain", 0.0021), ("conditional", 0.0019), ("sobol", 0.0015)])
def test_continuous_monitoring_has_no_bias(method, ceiling):
    outputs = {"hit": "hit", "high": "x_max >= 1", "low": "x_min < -1", "stopped": "where(hit, 1, x)"}
    result = run(CONTINUOUS, outputs=outputs | {"early": "hitting_time < 0.6"}, method=method)
    for name in ("hit", "high", "low"):
        assert_estimate(result.estimates[name], 2 * special.ndtr(-1), ceiling)
    assert_estimate(result.estimates["stopped"], 0, 0.005)
    assert_estimate(result.estimates["early"], 2 * special.ndtr(-(0.6**-0.5)), 0.002)
    assert not result.warnings


def test_a_conditional_chance_keeps_its_digits_far_in_the_tail():
    pinned = {"kind": "brownian_bridge", "times": [1]}
    outputs = {"hit": "hit", "high": "x_max > 6", "low": "x_min < -6"}
    estimates = run(CONTINUOUS, process=pinned, barrier=6, outputs=outputs, method="conditional", samples=50).estimates
    for name in outputs:
        assert estimates[name].value == pytest.approx(math.exp(-72), rel=1e-12, abs=0)


@pytest.mark.parametrize("process", [{"kind": "ou", "kappa": 1}, {"kind": "sde", "drift": "-x", "diffusion": 1}])
def test_an_approximate_bridge_is_close_and_says_so(process):
    """By a change of time, the process reaches its mean when Brownian motion does by (exp(2t) - 1) / 2."""
    keys = {"start": 1, "horizon": 1, "steps": 100}
    result = run(CONTINUOUS, process=process | keys, barrier=0, outputs={"hit": "hit"})
    assert_estimate(result.estimates["hit"], 2 * special.ndtr(-((math.expm1(2) / 2) ** -0.5)), 0.003)
    assert any("nearly a Brownian bridge" in warning for warning in result.warnings)


def test_the_process_is_its_own_control():
    job = JOB | {"process": BROWNIAN | {"drift": 2}, "outputs": {"y": "x_mean + 0.01 * x^2"}, "method": "control"}
    assert_estimate(run(job).estimates["y"], 1.05, 1e-4)


@pytest.mark.parametrize(("method", "slack"), [("richardson", 0.0035), ("multilevel", 0.0045)])
def test_refining_removes_most_of_the_bias(method, slack):
    """Ten Euler steps fall short of exp(0.8) by 0.067. The slack is the bias that is left: of 20 steps, or 160."""
    estimates = run(JOB, process=LINEAR, method=method, outputs={"half": "path5"}).estimates
    assert_estimate(estimates["mean"], math.exp(0.8), 0.005, slack)
    assert_estimate(estimates["half"], math.exp(0.4), 0.003, slack)


def test_heston_can_be_refined():
    assert_estimate(run(JOB, process=HESTON, method="richardson").estimates["mean"], 1, 0.002)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"process": HESTON}, "monitoring"),
        ({"process": BROWNIAN | {"dimensions": 2}}, "monitoring"),
        ({"process": BROWNIAN | {"kind": "gbm"}, "barrier": 0}, "barrier"),
        ({"outputs": {"a": "x_max * hit"}}, "outputs.a"),
        ({"outputs": {"a": "hit"}, "barrier": None}, "outputs.a"),
        ({"process": LINEAR, "method": "multilevel"}, "method"),
        ({"proposal": "normal"}, "proposal"),
    ],
)
def test_bad_input_is_refused_by_name(keys, key):
    with pytest.raises(InputError) as refusal:
        run(CONTINUOUS | keys)
    assert refusal.value.key == key


def test_a_mean_that_misses_its_closed_form_is_said_so():
    result = run(
        JOB,
        process={"kind": "merton", "volatility": 0.2, "intensity": 1e-9, "jump_mean": 19, "jump_std": 0, "times": [1]},
    )
    assert result.estimates["mean"].details["closed_form"] == 1
    assert any("far from the exact mean" in warning for warning in result.warnings)
