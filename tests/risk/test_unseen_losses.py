"""What the samples cannot have seen is inside the interval, or named in a warning."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

from leapmc.distributions.catalogue import DISTRIBUTIONS
from support import assert_estimate, run

ATTRITIONAL = {"id": "attritional", "kind": "gamma", "shape": 20}
POOL = [{"id": k, "exposure": 1, "pd": 0.01, "loading": 0.45} for k in range(50)]
GIANT = {"id": "giant", "exposure": 2e5, "pd": 1e-7}
RARE = {"kind": "discrete", "values": [0, 1e6], "probabilities": [1 - 1e-8, 1e-8]}
SELDOM = {
    "kind": "compound",
    "frequency": {"kind": "poisson", "mean": 1e-8},
    "severity": {"kind": "lognormal", "mu": 14},
}
CRASH = {"kind": "mixture", "components": [{"kind": "normal", "std": 1e-4}, {"kind": "normal", "mean": -2, "std": 0}]}


def risk(**keys):
    return run({"workflow": "risk", "samples": 20_000}, **keys)


def flagged(result, cause):
    """The estimates that a warning says lack the rare losses of this cause."""
    heads = [warning.split(": ")[0] for warning in result.warnings if f"rare large losses of {cause}," in warning]
    return {name for head in heads for name in head.split(", ")}


def independent_loans(exposures, chances):
    return [{"id": f"n{k}", "exposure": x, "pd": p} for k, (x, p) in enumerate(zip(exposures, chances, strict=True))]


def at_var(exposures, chances, level):
    """VaR and each loan's contribution to it, from every outcome."""
    defaults = np.array(list(product([0, 1], repeat=len(exposures))))
    masses = np.where(defaults, chances, 1 - np.array(chances)).prod(axis=1)
    losses = defaults @ exposures
    var = min(loss for loss in np.unique(losses) if masses[losses <= loss].sum() >= level - 1e-12)
    return var, masses[losses == var] @ (defaults * exposures)[losses == var] / masses[losses == var].sum()


@pytest.mark.parametrize("method", ["plain", "sobol"])
def test_a_large_name_that_never_defaults_is_named(method):
    result = risk(obligors=[*POOL, GIANT], method=method)
    assert flagged(result, "giant") == {"mean", "std", "es@0.99"}


def test_the_remedy_for_a_large_name_finds_it():
    result = risk(obligors=[GIANT, {"id": "small", "exposure": 1, "pd": 0.5}], method="importance", thresholds=[1.9e5])
    assert_estimate(result.estimates["es@0.99"], 1 + 2e5 * 1e-7 / 0.01, 0.1)
    assert not flagged(result, "giant")


@pytest.mark.parametrize("method", ["plain", "importance", "control"])
@pytest.mark.parametrize("rare", [RARE, SELDOM, {"kind": "mixture", "components": [SELDOM, "uniform"]}])
def test_a_rare_insurance_loss_is_named_or_found(rare, method):
    result = risk(risks=[ATTRITIONAL, {"id": "quake", **rare}], method=method)
    es = result.estimates["es@0.99"]
    var = stats.gamma(20).isf(0.01)
    assert "es@0.99" in flagged(result, "quake") or es.high > 20 * stats.gamma(21).sf(var) / 0.01 + 1


def test_only_the_totals_that_bear_a_rare_loss_are_named():
    risks = [ATTRITIONAL, {"id": "quake", **RARE, "limit": 1}]
    assert flagged(risk(risks=risks), "quake") == {"gross.std", "gross.es@0.99"}
    worse = {"worse": {"risks": [{"id": "quake", "limit": 1e6}]}}
    assert {"worse.std", "worse.es@0.99"} <= flagged(risk(risks=risks, scenarios=worse), "quake")


def test_a_rare_crash_is_named():
    factors = [{"id": "peg", "spot": 1, "returns": CRASH | {"weights": [1, 5e-7]}}]
    result = risk(horizon=1, factors=factors, positions=[{"id": "p", "factor": "peg"}])
    assert {"std", "es@0.99"} <= flagged(result, "peg")


def test_a_hedge_is_not_mistaken_for_a_rare_loss():
    normals = [{"id": name, "kind": "normal"} for name in "ab"]
    assert not risk(risks=normals, copula={"kind": "gaussian", "correlation": -0.9999}).warnings
    factors = [{"id": name, "spot": 1, "volatility": 0.2} for name in "ab"]
    pair = [{"id": "long", "factor": "a"}, {"id": "short", "factor": "b", "quantity": -1}]
    copula = {"kind": "gaussian", "correlation": 0.9999}
    assert not risk(horizon=0.1, factors=factors, positions=pair, copula=copula).warnings


def test_names_that_fail_only_together_show_in_the_exact_mean():
    together = [{"id": f"t{k}", "exposure": 4, "pd": 1e-6, "loading": 1} for k in range(4000)]
    result = risk(obligors=[*together, {"id": "small", "exposure": 0.1, "pd": 0.5}], contributions=False)
    assert any("exact mean, 0.066" in warning for warning in result.warnings)


def test_a_shortfall_with_no_sample_beyond_var_allows_for_some():
    """Both loans default with a probability of 2.5e-5, which this run does not see."""
    es = risk(obligors=independent_loans([5, 5], [0.005, 0.005]), levels=[0.998], samples=4000).estimates["es@0.998"]
    assert es.value == 5
    assert es.low <= 5 + 5 * 0.005**2 / 0.002 <= es.high < 10


def test_a_layer_that_is_never_reached_has_an_upper_end():
    result = risk(risks=[ATTRITIONAL], layers=[{"id": "top", "attachment": 50, "limit": 10}])
    es = result.estimates["top.es@0.99"]
    truth = (20 * stats.gamma(21).sf(50) - 50 * stats.gamma(20).sf(50)) / 0.01
    assert es.value == 0 < truth < es.high
    assert any("top.mean" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("exposures", "chances"),
    [
        ([3, 1, 1], [0.01, 0.05, 0.05]),  # the level falls on the edge between two atoms
        ([5, 3], [0.006, 0.004]),  # and here between no loss and some
        ([37, 41, 53, 67, 71, 83, 97, 101, 113, 127], [0.02] * 10),  # each loss has its own names
    ],
)
def test_contributions_to_a_var_among_atoms_hold(exposures, chances):
    var, truth = at_var(exposures, chances, 0.99)
    held = []
    for seed in range(12):
        found = risk(obligors=independent_loans(exposures, chances), seed=seed).estimates
        parts = [found[f"var@0.99/n{k}"] for k in range(len(exposures))]
        assert sum(part.value for part in parts) == pytest.approx(found["var@0.99"].value)
        assert abs(found["var@0.99"].value - var) <= 4.5 * found["var@0.99"].stderr
        held += [part.low - 1e-9 <= x <= part.high + 1e-9 for part, x in zip(parts, truth, strict=True)]
    assert np.mean(held) >= 0.93


def test_contributions_that_rest_on_a_few_samples_are_named():
    risks = [{"id": f"r{k}", "kind": "lognormal"} for k in range(40)]
    thin, ample = (risk(risks=risks, levels=[0.995], samples=samples) for samples in (20_000, 400_000))
    assert any("these contributions rest on" in warning for warning in thin.warnings)
    assert not ample.warnings
    assert_estimate(ample.estimates["es@0.995/r0"], 3.14239, 0.3)  # by FFT convolution and symmetry


def test_a_level_beyond_the_table_of_a_compound_risk_is_named():
    claims = {
        "kind": "compound",
        "frequency": {"kind": "poisson", "mean": 2},
        "severity": {"kind": "poisson", "mean": 1},
    }
    risks = [claims | {"id": name} for name in "ab"]
    result = risk(risks=risks, copula="comonotone", levels=[1 - 1e-11], samples=2000)
    assert any("not accurate for tail probabilities below 1e-08" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("keys", "finite"),
    [
        ({"kind": "transformed", "of": {"kind": "student_t", "df": 3}, "expression": "x^2"}, 1),
        ({"kind": "transformed", "of": "cauchy", "expression": "abs(x)"}, 0),
        ({"kind": "transformed", "of": "cauchy", "expression": "sin(x)"}, 2),
        ({"kind": "transformed", "of": "normal", "expression": "exp(3 * abs(x))"}, 2),
        ({"kind": "maximum", "count": 2, "of": SELDOM | {"severity": {"kind": "pareto", "alpha": 1.5}}}, 1),
    ],
)
def test_infinite_moments_follow_from_how_a_risk_is_made(keys, finite):
    assert DISTRIBUTIONS.parse(keys).finite_moments == finite
    std = risk(risks=[{"id": "a", **keys}], samples=2000).estimates["std"]
    assert math.isnan(std.value) == (finite < 2)


def test_a_mean_that_antithetic_pairs_make_exact_draws_no_warning():
    risks = [{"id": f"r{std}", "kind": "normal", "mean": 5, "std": std} for std in (1, 2, 3)]
    result = risk(risks=risks, method="antithetic", samples=2**15)
    assert result.estimates["mean"].value == pytest.approx(15, rel=1e-12)
    assert result.warnings == []
