"""The bounds, acceptance rates and accuracies that follow from each method's own formulas, and its guards."""

import math

import numpy as np
import pytest
from scipy import special

from leapmc.distributions import Cauchy, Density, Metropolis, Normal, Rejection
from leapmc.distributions.normal_algorithms import beasley_springer_moro
from leapmc.distributions.retry import until_accepted
from leapmc.errors import InputError, RunError
from leapmc.inputs.origin import reading
from support import plain_draws

GAMMA = {"pdf": "2 * sqrt(x / pi) * exp(-x)", "lower": 0, "proposal": {"kind": "exponential", "rate": 2 / 3}}
BOUNDS = [
    ({"pdf": "30 * x^2 * (1 - x)^2", "lower": 0, "upper": 1}, 15 / 8),
    ({"pdf": "20 * x * (1 - x)^3", "lower": 0, "upper": 1, "proposal": "uniform"}, 135 / 64),
    (GAMMA, 1.2573),
    ({"pdf": "sqrt(2 / pi) * exp(-x^2 / 2)", "lower": 0, "proposal": "exponential"}, 1.3155),
]


def first_try_rate(distribution, size=40_000):
    """A sample that was accepted at once took no spare draw."""
    draws, twin = plain_draws(size, distribution.draws), plain_draws(size, distribution.draws)
    distribution.sample(draws)
    return np.mean(draws.spare().uniforms(1) == twin.spare().uniforms(1))


@pytest.mark.parametrize(("keys", "bound"), BOUNDS)
def test_the_bound_is_found(keys, bound):
    distribution = Rejection(**keys)
    assert distribution.bound_used == pytest.approx(bound, abs=5e-5)
    assert distribution.acceptance_rate == pytest.approx(1 / bound, abs=0.005)
    assert first_try_rate(distribution) == pytest.approx(1 / bound, abs=0.012)


@pytest.mark.parametrize(
    ("distribution", "rate"),
    [
        (Normal(algorithm="polar"), math.pi / 4),
        (Normal(algorithm="rejection"), 1 / 1.3155),
        (Normal(algorithm="ratio_of_uniforms"), 0.731),
        (Density(pdf="exp(-(x - 7)^2 / 2)", algorithm="ratio_of_uniforms"), 0.731),
        (Cauchy(algorithm="ratio_of_uniforms"), math.pi / 4),
    ],
)
def test_acceptance_rates(distribution, rate):
    assert distribution.acceptance_rate == pytest.approx(rate, abs=5e-4)
    assert first_try_rate(distribution) == pytest.approx(rate, abs=0.012)


def test_a_bound_rounded_down_is_raised_and_a_wrong_one_refused():
    assert Rejection(**GAMMA, bound=1.2573).bound_used == pytest.approx(math.sqrt(27 / (2 * math.pi * math.e)))
    with pytest.raises(InputError, match=r"bound: must be at least 1\.25732"):
        Rejection(**GAMMA, bound=1.2)


def test_a_violation_that_the_search_missed_stops_the_run():
    missed = Rejection(pdf="1 + 5 * (abs(x1 - 0.3) < 3e-4) * (abs(x2 - 0.3) < 3e-4)", lower=[0, 0], upper=1)
    with pytest.raises(RunError, match="exceeds the bound"):
        for start in range(0, 10**8, 10**6):
            missed.draw(10**6, start=start)


def test_a_sampler_that_accepts_nothing_stops():
    with pytest.raises(RunError, match="in a row"):
        until_accepted(lambda draws, lanes: (draws.uniforms(1)[0], np.zeros(draws.size, bool)), plain_draws(1000, 1))


def test_a_squeeze_changes_no_sample():
    keys = {"pdf": "exp(-x^2 / 2)", "proposal": "laplace"}
    assert np.array_equal(Rejection(**keys, squeeze="1 - x^2 / 2").draw(500), Rejection(**keys).draw(500))


def test_beasley_springer_moro():
    body, anywhere = np.linspace(0.0801, 0.9199, 5001), np.r_[np.geomspace(1e-10, 0.5, 2000), 1 - 1e-6]
    assert np.abs(beasley_springer_moro(body, newton=False) - special.ndtri(body)).max() < 3.01e-9
    assert np.abs(beasley_springer_moro(anywhere) - special.ndtri(anywhere)).max() < 1e-13


def test_the_normal_cdf():
    x = np.linspace(-37, 8, 9001)
    np.testing.assert_allclose(Normal().cdf(x), special.ndtr(x), rtol=1e-12)


@pytest.mark.parametrize(
    ("make", "warning"),
    [
        (lambda: Normal(algorithm="sum_of_twelve"), "approximate"),
        (lambda: Metropolis(pdf="exp(-x^2 / 2)", start=5, step=0.1, steps=20), "not settled"),
        (lambda: Metropolis(pdf="exp(-x^2 / 2) + exp(-(x - 60)^2 / 2)"), "not settled"),
        (lambda: Metropolis(pdf="exp(-x^2 / 2)", start=5), None),
        (lambda: Metropolis(pdf="exp(-sum(x^2) / 2)", dimensions=3), None),
        (lambda: Metropolis(pdf="exp(-x) * x", lower=0), None),
    ],
)
def test_approximations_are_marked(make, warning):
    with reading(warnings=[]) as origin:
        make()
    assert [warning in text for text in origin.warnings] == ([True] if warning else [])
