"""Losses that are equal on paper tie, whatever their floating-point sums."""

import math

import pytest
from scipy import stats

from leapmc.designs.pilots import Pilots
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source
from leapmc_risk.job import RiskJob
from support import assert_estimate, run

CHANCES = {"a": 0.1, "b": 0.1, "c": 0.01}
NOTHING = {"id": "nothing", "kind": "normal", "std": 0}


def three_losses(book, unit):
    """Independent losses of one, two and three units."""
    rows = [(name, (k + 1) * unit, chance) for k, (name, chance) in enumerate(CHANCES.items())]
    if book == "obligors":
        return {"obligors": [{"id": name, "exposure": loss, "pd": chance} for name, loss, chance in rows]}
    if book == "risks":
        risks = [
            {"id": name, "kind": "discrete", "values": [0, loss], "probabilities": [1 - chance, chance]}
            for name, loss, chance in rows
        ]
        return {"risks": risks}
    falls = {"kind": "discrete", "values": [0, math.log(0.9)]}
    return {
        "horizon": 1,
        "factors": [{"id": name, "spot": 1, "returns": falls | {"probabilities": [1 - p, p]}} for name, _, p in rows],
        "positions": [{"id": name, "factor": name, "value": 10 * loss} for name, loss, _ in rows],
    }


def revision(keys):
    return RiskJob.parse(keys).simulation(Pilots(Source(Mcg128(), 0))).revision


@pytest.mark.parametrize("book", ["obligors", "risks", "positions"])
@pytest.mark.parametrize("unit", [0.1, 1.1e-9, 1e9 + 0.1, 1 / 7])
def test_one_and_two_units_tie_with_three(book, unit):
    """From all eight outcomes."""
    result = run({"workflow": "risk", "samples": 100_000, "thresholds": [3 * unit]}, **three_losses(book, unit))
    found = result.estimates
    assert_estimate(found["es@0.99/c"], 1.6635 * unit, 0.05 * unit)
    assert_estimate(found["es@0.99/a"], 0.5455 * unit, 0.03 * unit)
    assert_estimate(found["var@0.99/c"], 1.35 * unit, 0.05 * unit)
    assert_estimate(next(found[name] for name in found if name.startswith("exceed")), 0.0019, 2e-4)


@pytest.mark.parametrize("method", ["plain", "importance", "conditional"])
def test_a_loss_equal_to_a_threshold_does_not_exceed_it(method):
    loans = [{"id": k, "exposure": 1, "pd": 0.05, "lgd": 0.1} for k in range(40)]
    job = {"workflow": "risk", "samples": 20_000, "obligors": loans, "thresholds": [0.3], "method": method}
    found = run(job, scenarios={"worse": {"pd_multiplier": 2}} if method == "plain" else []).estimates
    assert_estimate(found["exceed@0.3"], stats.binom.sf(3, 40, 0.05), 0.003, 1e-12)
    if method == "plain":
        assert_estimate(found["worse.exceed@0.3"], stats.binom.sf(3, 40, 0.1), 0.004)
        assert found["var@0.99"].value == 0.6


@pytest.mark.parametrize("method", ["plain", "conditional"])
def test_a_threshold_one_cent_lower_is_exceeded(method):
    loans = [{"id": k, "exposure": 1e9, "pd": 0.05} for k in range(4)]
    job = {"workflow": "risk", "samples": 20_000, "obligors": loans, "thresholds": [999_999_999.99], "method": method}
    assert_estimate(run(job).estimates["exceed@999999999.99"], 1 - 0.95**4, 0.003, 1e-12)


@pytest.mark.parametrize("copula", ["independent", {"kind": "gumbel", "theta": 2}])
def test_claims_that_just_fill_a_deductible_or_reach_an_attachment_pay_nothing(copula):
    tenths = {"kind": "discrete", "values": [0.1]}
    claims = {"id": "claims", "kind": "compound", "frequency": {"kind": "poisson", "mean": 3}, "severity": tenths}
    job = {"workflow": "risk", "samples": 20_000, "copula": copula, "thresholds": [0, 0.3], "levels": [0.6]}
    found = run(job, risks=[claims | {"aggregate_deductible": 0.3}, NOTHING]).estimates
    assert_estimate(found["exceed@0"], stats.poisson.sf(3, 3), 0.004)
    assert_estimate(found["exceed@0.3"], stats.poisson.sf(6, 3), 0.002)
    assert_estimate(found["gross.exceed@0.3"], stats.poisson.sf(3, 3), 0.004)
    found = run(job, risks=[claims, NOTHING], layers=[{"id": "cover", "attachment": 0.3, "limit": 0.2}]).estimates
    assert_estimate(found["exceed@0.3"], stats.poisson.sf(5, 3), 0.003)
    assert found["cover.var@0.6"].value == 0


def test_layers_that_meet_at_a_decimal_leave_no_sliver():
    layers = [{"attachment": 0.7, "limit": 0.1}, {"attachment": 0.8, "limit": 2}]
    job = {"workflow": "risk", "samples": 20_000, "risks": [{"id": "a", "kind": "exponential"}], "layers": layers}
    assert_estimate(run(job, thresholds=[0.7]).estimates["exceed@0.7"], math.exp(-2.8), 0.002)


def test_a_put_that_expires_at_the_horizon_makes_an_atom():
    """Every price below the strike loses the same, so the share's part is its mean over all of them."""
    put = {"id": "put", "factor": "a", "kind": "european", "option": "put", "strike": 95, "maturity": 1}
    job = {"workflow": "risk", "samples": 50_000, "horizon": 1, "positions": [{"id": "share", "factor": "a"}, put]}
    found = run(job, factors=[{"id": "a", "spot": 100, "volatility": 0.2}]).estimates
    score = (math.log(0.95) + 0.02) / 0.2
    assert_estimate(found["es@0.99/share"], 100 - 100 * stats.norm.cdf(score - 0.2) / stats.norm.cdf(score), 0.1)


def test_capped_claims_keep_their_atom_under_a_copula():
    """By FFT convolution, with the limit on the lattice."""
    severity = {"kind": "lognormal", "mu": 2, "sigma": 1}
    claims = {"id": "a", "kind": "compound", "frequency": {"kind": "poisson", "mean": 1}, "severity": severity}
    job = {"workflow": "risk", "samples": 100_000, "risks": [claims | {"limit": 10}, NOTHING], "thresholds": [10]}
    assert_estimate(run(job, copula={"kind": "gaussian", "correlation": 0.5}).estimates["exceed@10"], 0.222544, 0.0015)


def test_the_shortfalls_of_comonotone_sums_of_observed_claims_add_up():
    """Panjer's recursion gives an ES of 666.79 for each."""
    severity = {"kind": "empirical", "data": [1, 2, 3, 5, 8, 13, 40, 100]}
    claims = {"kind": "compound", "frequency": {"kind": "poisson", "mean": 10}, "severity": severity}
    risks = [claims | {"id": name} for name in "ab"]
    result = run({"workflow": "risk", "samples": 200_000, "levels": [0.995], "copula": "comonotone", "risks": risks})
    assert_estimate(result.estimates["es@0.995"], 1333.583, 6)
    assert not result.warnings


def test_only_books_whose_ties_were_lost_have_a_new_revision():
    assert revision(three_losses("obligors", 0.1)) == revision(three_losses("risks", 0.1)) == 1
    assert revision(three_losses("obligors", 2.5)) == revision(three_losses("risks", 1e6)) == 0
    continuous = [*three_losses("risks", 0.1)["risks"], {"id": "d", "kind": "lognormal"}]
    assert revision({"risks": continuous}) == 0
