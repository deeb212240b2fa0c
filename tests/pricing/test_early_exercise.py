import numpy as np
import pytest

from pricing_support import GBM, MODELS, job, price, simulation, trade
from support import assert_estimate

PUT = GBM | {"spot": 36, "rate": 0.06}


def test_the_put_of_longstaff_and_schwartz():
    """Their Table 1, by finite differences."""
    estimate = price(PUT, trade("bermudan", option="put", strike=40, exercise=50), method="conditional")["a.price"]
    assert_estimate(estimate, 4.47781, 3e-3, 5e-4)


def test_the_bounds_hold_the_max_call_of_andersen_and_broadie():
    """Their Table 2."""
    model = GBM | {"spot": [100, 100], "dividend": 0.1, "correlation": 0}
    ours = trade("bermudan", underlying="best_of", maturity=3, exercise=9, upper_bound=True)
    estimates = price(model, ours, method=["control", "sobol"], samples=2**17)
    assert_estimate(estimates["a.price"], 13.9018, 0.01, 0.01)
    upper = estimates["a.upper_bound"]
    assert estimates["a.price"].value < upper.value < 13.95
    assert upper.high > 13.9018


def test_the_upper_bound_makes_up_for_a_poor_rule(monkeypatch):
    """A rule that never exercises early gives the European price, and the gap must cover the rest."""
    from leapmc_pricing.exercise import regression

    monkeypatch.setattr(regression, "_regress", lambda terms, *_: 1e9 * np.eye(len(terms))[0])
    poor = price(PUT, trade("bermudan", option="put", strike=40, exercise=2, upper_bound=True), method="sobol")
    monkeypatch.undo()
    good = price(PUT, trade("bermudan", option="put", strike=40, exercise=2), method="sobol")["a.price"]
    assert_estimate(poor["a.price"], 3.84430779, 2e-3)  # Black and Scholes
    assert good.value > poor["a.price"].value + 0.3
    assert_estimate(poor["a.upper_bound"], good.value, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_the_rule_is_nearly_the_best_under_every_model(kind):
    ours = trade("bermudan", option="put", strike=105, exercise=4, upper_bound=True)
    estimates = price(MODELS[kind], ours, trade("european", "b", option="put", strike=105), method="sobol")
    assert estimates["a.price"].low > estimates["b.price"].high + 0.1
    assert 0 <= estimates["a.upper_bound"].details["gap"] < 0.004 * estimates["a.price"].value


def test_the_rule_does_not_depend_on_the_number_of_samples():
    ours = trade("bermudan", option="put", strike=40, exercise=3)
    few, many = (simulation(job(PUT, ours, samples=samples))._pilot.tuning for samples in (10, 10**9))
    np.testing.assert_equal(few, many)
    assert few
