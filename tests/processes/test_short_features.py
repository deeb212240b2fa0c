"""Jumps and spikes in time that lie between the times of the grid."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, quad_vec
from scipy.special import gammaincc

from leapmc.errors import InputError
from leapmc.execution.plan import make_plan
from leapmc.loading import load
from leapmc.processes import Brownian, ConstantElasticity, PoissonProcess, Sde
from support import assert_estimate, run

DAY = 1 / 365


def sample(process, **keys):
    return run({"workflow": "sample", "process": process, "samples": 2**15, "keep": []} | keys)


@pytest.mark.parametrize(
    ("drift", "horizon", "integral"),
    [
        ("where(t > 0.4 and t < 0.4 + 1/52, 1.04, 0)", 2, 0.02),
        ("0.01 + where(t * 365 > 4000 and t * 365 < 4000.25, 365, 0)", 40, 0.4 + 0.25),
        ("where(t > 7.3 and t < 7.3 + 1e-6, 1e4, 0)", 30, 0.01),
        ("exp(-(365 * t - 1171)^2)", 50, math.sqrt(math.pi) * DAY),
        ("max(0, 1 - abs(t - 0.77) * 365)", 10, DAY),
        ("where(mod(t, 0.25) < 1/365, 1, 0)", 5, 20 * DAY),
        (lambda t: 3.0 * ((t > 12.345) & (t < 12.345 + DAY)), 20, 3 * DAY),
    ],
)
def test_a_short_feature_is_integrated(drift, horizon, integral):
    process = Brownian(drift=drift, horizon=horizon, steps=1)
    assert process.expectation()[-1] == pytest.approx(integral, rel=1e-8)
    assert process.revision == 1


@pytest.mark.parametrize(
    ("drift", "function"),
    [("0.02 + t * t", lambda t: 0.02 + t * t), ("sqrt(t)", np.sqrt), ("where(t < 1.3, 2, 3)", lambda t: 3 - (t < 1.3))],
)
def test_what_the_adaptive_rule_gets_right_keeps_its_bits(drift, function):
    process = Brownian(drift=drift, horizon=2, steps=1)
    average = quad_vec(lambda x: function(np.array([2.0 * x])), 0, 1, epsrel=1e-11, norm="max")[0]
    assert process.step_drifts[0] == 2 * average[0]
    assert process.revision == 0


def test_a_burst_of_events_is_counted():
    process = PoissonProcess(rate="1 + where(t > 6.1 and t < 6.1 + 1/365, 3650, 0)", horizon=10, steps=1)
    assert process.draw(4000)[:, -1].mean() == pytest.approx(20, abs=4.5 * math.sqrt(20 / 4000))


def test_a_spike_in_one_volatility_weakens_the_correlation():
    volatilities = ["where(t > 0.62 and t < 0.62 + 1/365, 4, 0.2)", 0.3]
    ends = Brownian(volatility=volatilities, correlation=0.8, horizon=2, steps=1).draw(40_000)[:, -1]
    covariance = 0.8 * 0.3 * (0.2 * 2 + 3.8 * DAY)
    expected = [[0.04 * 2 + 15.96 * DAY, covariance], [covariance, 0.18]]
    np.testing.assert_allclose(np.cov(ends.T), expected, rtol=0.04)


def test_a_cev_process_follows_its_drift_within_a_step():
    """With beta = 1/2, a path is absorbed by time t with chance Q(1, 2 / clock(t)), where Q is the incomplete gamma."""
    process = {"kind": "cev", "drift": "where(t < 1, -1, 1)", "volatility": 1, "beta": 0.5, "horizon": 2, "steps": 1}
    estimates = sample(process, outputs={"by_2": "hit", "by_half": "hitting_time < 0.5"}).estimates
    for name, time in (("by_2", 2), ("by_half", 0.5)):
        clock = quad(lambda t: math.exp(min(t, 2 - t)), 0, time)[0]
        assert_estimate(estimates[name], gammaincc(1, 2 / clock), 0.003)
    assert ConstantElasticity(drift="0.1 + 0 * t", volatility=1, beta=0.5, horizon=2, steps=1).revision == 0


@pytest.mark.parametrize("method", ["plain", "sobol", "richardson", "multilevel"])
def test_a_scheme_splits_the_step_that_holds_a_spike(method):
    process = {
        "kind": "sde",
        "start": 0,
        "drift": "where(t > 0.52 and t < 0.52 + 1/365, 365, 0)",
        "diffusion": "sqrt(0.01 + 20 * exp(-(365 * t - 100)^2))",
        "horizon": 1,
        "steps": 10,
    }
    result = sample(process, method=method)
    assert_estimate(result.estimates["mean"], 1.0, 0.005)
    assert_estimate(result.estimates["variance"], 0.01 + 20 * math.sqrt(math.pi) * DAY, 0.003, 1e-4)
    # The drift's jumps are followed exactly. The smooth spike leaves a small bias in the variance, which may be named.
    assert all(each.startswith("variance") for each in result.warnings)


def test_a_coefficient_may_accept_only_one_time():
    process = Sde(start=1, drift=lambda x, t: x * (50 if 0.52 < t < 0.53 else 0), diffusion=0, horizon=1, steps=4)
    assert process.refined(256).draw(1)[0, -1] == pytest.approx(math.exp(0.5), rel=1e-3)
    assert process.draw(1).shape == (1, 5)


def test_smooth_coefficients_keep_the_steps_of_the_grid():
    assert Sde(start=1, drift="x * sin(6 * t)", diffusion="0.2 + 0.1 * t", horizon=1, steps=8).draws == 8


def test_corrected_paths_never_extend_an_older_store():

    process = {"kind": "poisson", "rate": "where(t > 0.4 and t < 0.401, 1, 0)", "horizon": 2, "steps": 1}
    assert make_plan(load({"workflow": "sample", "process": process})).sampler.simulation.revision == 1


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"kind": "brownian", "horizon": 20271231}, "horizon"),
        ({"kind": "cir", "start": 0.03, "kappa": 1, "theta": 0.04, "volatility": 0.1, "horizon": 2027}, "horizon"),
        ({"kind": "brownian", "repair": True}, "repair"),
        ({"kind": "brownian", "dimensions": 1, "correlation": 0.5}, "correlation"),
        ({"kind": "ou", "kappa": 0, "theta": 2}, "theta"),
        ({"kind": "squared_bessel", "start": 1, "dimension": 3, "boundary": "absorb"}, "boundary"),
        ({"kind": "squared_bessel", "dimension": 1, "boundary": "absorb"}, "start"),
        ({"kind": "sde", "start": 1, "diffusion": "x", "scheme": "milstein", "increments": "two_point"}, "scheme"),
        ({"kind": "heston", "v0": 0.04, "kappa": 1, "theta": 0.04, "xi": 0, "rho": 0, "substeps": 4}, "substeps"),
    ],
)
def test_a_doubtful_key_of_a_process_is_named(keys, key):
    warnings = sample({"horizon": 1, "steps": 2} | keys, samples=1000).warnings
    assert any(each.startswith(f"process.{key}") for each in warnings), warnings


@pytest.mark.parametrize("horizon", [2027, 20_000_000, 20271341])
def test_a_long_horizon_is_not_taken_for_a_date(horizon):
    assert not list(Brownian(horizon=horizon, steps=2).warnings())


def test_jumps_that_would_never_finish_are_refused():

    jump = {"kind": "compound", "frequency": {"kind": "poisson", "mean": 1e5}, "severity": {"kind": "lognormal"}}
    with pytest.raises(InputError, match="one path would need"):
        sample({"kind": "compound_poisson", "rate": 1e5, "jump": jump, "horizon": 1, "steps": 1})
