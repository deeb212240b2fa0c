import math

import pytest
from scipy import stats

from support import assert_estimate, run

ACME = {"id": "acme", "spot": 100, "volatility": 0.3, "drift": 0.1, "dividend": 0.02}
BOOK = {"workflow": "risk", "samples": 200_000, "horizon": 0.25, "rate": 0.05, "factors": [ACME]}
OPTION = {"factor": "acme", "kind": "european", "strike": 95, "maturity": 1.0}


def price_at(level):
    return 100 * math.exp((0.1 - 0.045) * 0.25 + 0.15 * stats.norm.ppf(level))


def call(spot, years):
    forward, spread = spot * math.exp(0.03 * years), 0.3 * math.sqrt(years)
    d = math.log(forward / 95) / spread + spread / 2
    return math.exp(-0.05 * years) * (forward * stats.norm.cdf(d) - 95 * stats.norm.cdf(d - spread))


def test_a_holding():
    found = run(BOOK, positions=[{"id": "long", "factor": "acme", "value": 200}]).estimates
    assert_estimate(found["mean"], 200 * (1 - math.exp(0.025)), 0.08)
    assert_estimate(found["var@0.99"], 2 * (100 - price_at(0.01)), 0.25)
    worst = 100 * math.exp(0.025) * stats.norm.cdf(stats.norm.ppf(0.01) - 0.15) / 0.01
    assert_estimate(found["es@0.99"], 2 * (100 - worst), 0.3)


@pytest.mark.parametrize(("method", "level"), [("plain", 0.99), ("importance", 0.999999)])
def test_a_short_call_is_revalued_with_less_time_to_run(method, level):
    positions = [OPTION | {"id": "short", "option": "call", "quantity": -3}]
    found = run(BOOK, positions=positions, method=method, levels=[level]).estimates
    assert_estimate(found[f"var@{level}"], 3 * (call(price_at(level), 0.75) - call(100, 1)), 0.7)


def test_put_call_parity_leaves_only_the_passing_of_time():
    positions = [
        OPTION | {"id": "call", "option": "call"},
        OPTION | {"id": "put", "option": "put", "quantity": -1},
        {"id": "shares", "factor": "acme", "quantity": -1},
    ]
    found = run(BOOK, positions=positions, factors=[ACME | {"dividend": 0}], samples=1000).estimates
    assert found["var@0.99"].value == pytest.approx(95 * (math.exp(-0.0375) - math.exp(-0.05)))
    assert found["std"].value < 1e-12


def test_an_option_that_expires_at_the_horizon_pays_off():
    found = run(BOOK, positions=[OPTION | {"id": "long", "option": "call", "maturity": 0.25}], samples=5000).estimates
    assert found["es@0.99"].value == pytest.approx(call(100, 0.25))


def test_returns_of_one_period_are_scaled_to_the_horizon():
    returns = {"kind": "student_t", "df": 5, "location": 0.001, "scale": 0.01}
    factors = [{"id": name, "spot": 50, "returns": returns} for name in "ab"]
    positions = [{"id": f"in_{name}", "factor": name, "segment": "shares"} for name in "ab"]
    found = run(BOOK, factors=factors, positions=positions, period=0.25 / 9, copula="comonotone").estimates
    loss = -100 * math.expm1(0.009 + 0.03 * stats.t.ppf(0.01, 5))
    assert_estimate(found["var@0.99"], loss, 0.08)
    assert_estimate(found["var@0.99/in_a"], loss / 2, 0.04)
