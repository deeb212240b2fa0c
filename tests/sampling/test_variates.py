import math

import numpy as np
import pytest
import zarr
from scipy import special, stats

import leapmc
from leapmc.distributions import Normal
from leapmc.errors import InputError
from support import assert_estimate, run

JOB = {"workflow": "sample", "samples": 100_000}
NORMAL = JOB | {"distribution": {"kind": "normal"}}
VECTOR = {"kind": "multivariate_normal", "mean": [1, -2], "covariance": [[1, 0], [0, 4]]}
ERLANG_SUM = {"kind": "compound", "frequency": {"kind": "poisson", "mean": 3}, "severity": {"kind": "exponential"}}


def test_mean_variance_and_outputs():
    outputs = {"tail": "x > c", "cube": lambda x: (x - 1) ** 4}
    result = run(JOB, distribution={"kind": "normal", "mean": 1, "std": 2}, outputs=outputs, constants={"c": 3})
    assert list(result.estimates) == ["mean", "variance", "tail", "cube"]
    assert not result.warnings
    for name, truth, ceiling in (
        ("mean", 1, 0.007),
        ("variance", 4, 0.02),
        ("tail", 0.158655, 0.002),
        ("cube", 48, 0.6),
    ):
        assert_estimate(result.estimates[name], truth, ceiling)


def test_the_store_holds_the_samples_behind_the_estimates(tmp_path):
    result = leapmc.run(NORMAL | {"seed": 4, "chunk": 30_000}, out=tmp_path / "run.zarr", workers=0)
    samples = zarr.open_group(tmp_path / "run.zarr", mode="r")["samples"][:]
    np.testing.assert_array_equal(samples, Normal().draw(100_000, seed=4))
    assert result.estimates["mean"].value == pytest.approx(samples.mean(), abs=1e-14)
    assert result.estimates["variance"].value == pytest.approx(samples.var(ddof=1), rel=1e-12)


def test_a_huge_mean_leaves_the_variance_its_digits():
    assert_estimate(run(JOB, distribution={"kind": "normal", "mean": 1e12}).estimates["variance"], 1, 0.005)


def test_a_constant_has_no_variance():
    estimates = run(JOB, distribution={"kind": "normal", "mean": 0.1, "std": 0}).estimates
    assert (estimates["mean"].value, estimates["variance"].value, estimates["variance"].high) == (0.1, 0, 0)


def test_samples_too_large_to_square_still_have_a_mean():
    result = run(JOB, distribution={"kind": "uniform", "low": 0, "high": 1e200})
    assert_estimate(result.estimates["mean"], 5e199, 1e197)
    assert math.isnan(result.estimates["variance"].value)


def test_a_vector_has_estimates_by_component():
    estimates = run(JOB, distribution=VECTOR, outputs={"range": "x_max - x_min", "middle": "x_mean"}).estimates
    gap = stats.foldnorm(3 / 5**0.5, scale=5**0.5).mean()
    for name, truth in {"mean/x1": 1, "mean/x2": -2, "variance/x2": 4, "range": gap, "middle": -0.5}.items():
        assert_estimate(estimates[name], truth, 0.02)


def test_an_infinite_variance_is_said_so():
    result = run(JOB, distribution={"kind": "pareto", "alpha": 1.5, "minimum": 1})
    assert any("infinite variance" in warning for warning in result.warnings)
    assert math.isnan(result.estimates["variance"].value)


def test_a_mean_that_does_not_exist_has_no_interval():
    result = run(JOB, distribution="cauchy", outputs={"inside": "abs(x) < 1"})
    assert any("no finite mean" in warning for warning in result.warnings)
    assert math.isnan(result.estimates["mean"].high)
    assert_estimate(result.estimates["inside"], 0.5, 0.002)


def test_a_rejection_sampler_reports_its_acceptance_rate():
    mean = run(JOB, distribution={"kind": "normal", "algorithm": "polar"}).estimates["mean"]
    assert mean.details["acceptance_rate"] == pytest.approx(math.pi / 4)


def test_a_bernoulli_mean_with_no_hits_has_an_upper_bound():
    assert run(JOB, distribution={"kind": "bernoulli", "p": 1e-12}).estimates["mean"].high > 3e-5


@pytest.mark.parametrize("keys", [{}, {"control": {"expression": "x", "mean": 0.5}}])
def test_a_control_reduces_the_variance_61_times(keys):
    estimates = run(JOB | keys, distribution="uniform", outputs={"y": "exp(x) - 1"}, method="control").estimates
    assert_estimate(estimates["y"], math.e - 2, 1.02 * math.sqrt(0.242036 / 61.43 / 100_000))
    assert_estimate(estimates["variance"], 1 / 12, 3e-4)


def test_a_proposal_reaches_a_far_tail():
    job = NORMAL | {"proposal": {"kind": "normal", "mean": 7}, "outputs": {"tail": "x > 7"}}
    assert_estimate(run(job, method="importance").estimates["tail"], special.ndtr(-7), 0.01 * special.ndtr(-7))
    assert any("proposal is not used" in warning for warning in run(job, samples=100).warnings)


def test_a_proposal_may_be_wider_than_the_distribution():
    job = JOB | {"distribution": "exponential", "proposal": {"kind": "laplace", "scale": 2}, "method": "importance"}
    estimates = run(job, outputs={"log": "log(x)"}).estimates
    assert_estimate(estimates["log"], -np.euler_gamma, 0.01)
    assert_estimate(estimates["variance"], 1, 0.01)


def test_a_univariate_proposal_serves_each_component():
    job = JOB | {"distribution": VECTOR, "proposal": {"kind": "normal", "std": 3}, "method": "importance"}
    assert_estimate(run(job).estimates["mean/x2"], -2, 0.02)


@pytest.mark.parametrize(("level", "gain"), [(0, 1), (3, 1.2), (12, 1.2)])
def test_conditioning_a_random_sum(level, gain):
    counts = np.arange(1, 80)
    chance = stats.poisson.pmf(counts, 3) @ stats.gamma.sf(level, counts)
    outputs = {"above": f"x > {level}", "below": f"x <= {level}"}
    estimates = run(JOB, distribution=ERLANG_SUM, outputs=outputs, method="conditional").estimates
    plain = math.sqrt(chance * (1 - chance) / 100_000)
    assert_estimate(estimates["above"], chance, 1.03 * plain / gain)
    assert estimates["below"].value == pytest.approx(1 - estimates["above"].value)
    assert_estimate(estimates["variance"], 6, 0.05)


def test_conditioning_finds_a_heavy_tail_that_plain_sampling_never_sees():
    """Far out, the tail of the sum is E N times that of one term; the next order is 1e-5 of that."""
    heavy = ERLANG_SUM | {"severity": {"kind": "lomax", "alpha": 2.5, "scale": 1}}
    tail = run(JOB, distribution=heavy, outputs={"tail": "x > 1e6"}, method="conditional").estimates["tail"]
    assert_estimate(tail, 3e-15, 1e-17)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"distribution": None}, "distribution"),
        ({"process": {"kind": "brownian", "times": [1]}}, "process"),
        ({"outputs": {"mean": "x"}}, "outputs"),
        ({"outputs": {"a": "x_max"}}, "outputs.a"),
        ({"barrier": 1}, "barrier"),
        ({"dimensions": 2}, "dimensions"),
        ({"keep": ["paths"]}, "keep"),
        ({"proposal": "exponential"}, "proposal"),
        ({"proposal": {"kind": "poisson", "mean": 1}}, "proposal"),
        ({"proposal": VECTOR}, "proposal"),
        ({"method": "conditional"}, "method"),
        ({"method": "richardson"}, "method"),
    ],
)
def test_bad_input_is_refused_by_name(keys, key):
    with pytest.raises(InputError) as refusal:
        run(NORMAL | keys)
    assert refusal.value.key == key
