import math

import pytest
from scipy import stats

from support import assert_estimate, run

PAIR = [{"id": name, "kind": "normal", "mean": 0, "std": 1} for name in "ab"]
BOOK = {"workflow": "risk", "samples": 100_000, "risks": PAIR, "thresholds": [3]}
Z = stats.norm.ppf(0.99)


@pytest.mark.parametrize("method", ["plain", "sobol", "importance"])
def test_changes_are_paired(method):
    scenarios = {"linked": {"correlation": 0.2}, "wider": {"risks": [{"id": "a", "std": 1.2}]}, "same": {}}
    found = run(BOOK, scenarios=scenarios, method=method).estimates
    for scenario, spread in (("linked", math.sqrt(2.4)), ("wider", math.sqrt(2.44))):
        for name, factor in (("var@0.99", Z), ("es@0.99", stats.norm.pdf(Z) / 0.01)):
            assert_estimate(found[f"{scenario}.{name}"], spread * factor, 0.03)
            assert_estimate(found[f"{scenario}.change.{name}"], (spread - math.sqrt(2)) * factor, 0.01)
        change = stats.norm.sf(3 / spread) - stats.norm.sf(3 / math.sqrt(2))
        assert_estimate(found[f"{scenario}.change.exceed@3"], change, 4e-4)
    assert max(found[f"same.change.{name}@0.99"].high for name in ("var", "es")) < 1e-15


def test_a_scenario_may_change_the_kind_of_copula_and_of_margin():
    students = [{"id": name, "kind": "student_t", "df": 6} for name in "ab"]
    scenarios = [{"id": "t", "copula": {"kind": "t", "df": 6}, "risks": students}, {"id": "c", "copula": "comonotone"}]
    found = run(BOOK, copula={"kind": "gaussian", "correlation": 0.5}, scenarios=scenarios).estimates
    assert_estimate(found["var@0.99"], math.sqrt(3) * Z, 0.03)
    assert_estimate(found["t.var@0.99"], math.sqrt(3) * stats.t.ppf(0.99, 6), 0.06)
    assert_estimate(found["c.var@0.99"], found["comonotone.var@0.99"].value, 0.03)
    assert found["worst.var@0.99"].value == pytest.approx(2 * stats.norm.ppf(0.995), rel=1e-4)


def test_the_worst_var_of_eight_paretos():
    """Embrechts, Puccetti and Rueschendorf (2013): for Pareto(2), 2 sqrt(d (d - 1) / (1 - level)) - d."""
    risks = [{"id": k, "kind": "lomax", "alpha": 2, "scale": 1} for k in range(8)]
    worst = run(BOOK, risks=risks, worst_case=True, samples=2000).estimates["worst.var@0.99"]
    assert worst.low <= 2 * math.sqrt(56 / 0.01) - 8 <= worst.high < 1.002 * worst.low


def test_credit_and_market_scenarios():
    obligors = [{"id": k, "exposure": 1, "pd": 0.05, "loading": 0.4} for k in range(20)]
    scenarios = {
        "slump": {"pd_multiplier": 2, "obligors": [{"id": 0, "exposure": 11}]},
        "apart": {"loading_multiplier": 0},
        "shock": {"copula": {"kind": "t", "df": 4}},
    }
    found = run(BOOK, risks=[], obligors=obligors, scenarios=scenarios).estimates
    assert_estimate(found["slump.change.mean"], 2, 0.015)
    assert_estimate(found["apart.exceed@3"], stats.binom.sf(3, 20, 0.05), 5e-4)
    assert_estimate(found["shock.change.mean"], 0, 0.01)
    assert found["shock.change.es@0.99"].low > 0
    market = {"horizon": 1, "factors": [{"id": "x", "spot": 1, "volatility": 0.2}], "risks": []}
    scenarios = {"rally": {"factors": [{"id": "x", "drift": 0.1}]}}
    found = run(BOOK | market, positions=[{"id": "p", "factor": "x"}], scenarios=scenarios).estimates
    assert_estimate(found["rally.change.mean"], -math.expm1(0.1), 1e-4)
