import itertools
import math

import numpy as np
import pytest
from scipy import stats

from leapmc_risk.job import RiskJob
from support import assert_estimate, plain_draws, run

NODES, WEIGHTS = np.linspace(-10, 10, 801), stats.norm.pdf(np.linspace(-10, 10, 801)) / 40


def loans(count, prefix="n", **keys):
    return [{"id": f"{prefix}{k}", "exposure": 1, **keys} for k in range(count)]


def book(obligors, **keys):
    return {"workflow": "risk", "samples": 100_000, "obligors": obligors, **keys}


def masses(count, pd, loading):
    """Of the defaults among equal loans, by quadrature over their factor."""
    chances = stats.norm.cdf((stats.norm.ppf(pd) - loading * NODES) / math.sqrt(1 - loading**2))
    return stats.binom.pmf(np.arange(count + 1)[:, None], count, chances) @ WEIGHTS


def varied(count=40):
    rng = np.random.default_rng(1)
    rows = zip(
        rng.uniform(-0.2, 0.5, (count, 3)).tolist(), (10 ** rng.uniform(-2.5, -0.3, count)).tolist(), strict=True
    )
    return [
        {"id": f"n{k}", "exposure": 1 + k / 7, "pd": pd, "lgd": 0.5, "segment": "ab"[k % 2]}
        | {f"loading_f{j}": loading for j, loading in enumerate(loadings)}
        for k, (loadings, pd) in enumerate(rows)
    ]


@pytest.mark.parametrize("copula", [{"kind": "gaussian", "correlation": 0.3}, {"kind": "t", "df": 3}])
def test_each_obligor_defaults_as_often_as_its_pd(copula):
    extremes = [{"id": f"x{pd}", "exposure": 1, "pd": pd, "loading_f0": 0.3} for pd in (0, 1e-12, 0.999, 1)]
    obligors = [*varied(), *extremes, {"id": "all", "exposure": 1, "pd": 0.2, "loading_f1": 1.0}]
    model, pd = RiskJob(obligors=obligors, copula=copula)._book, np.array([each["pd"] for each in obligors])
    rates = (model.losses(plain_draws(100_000, model.draws), ["members"]).details["members"] > 0).mean(axis=1)
    assert (np.abs(rates - pd) <= 4.5 * np.sqrt(pd * (1 - pd) / 100_000)).all()


def test_correlated_factors_give_the_joint_default_of_a_bivariate_normal():
    pair = [*loans(1, "a", pd=0.1, loading_x=0.8), *loans(1, "b", pd=0.2, loading_y=0.6, loading_x=0.3)]
    correlation = {"labels": ["y", "x"], "matrix": [[1, 0.5], [0.5, 1]]}
    found = run(book(pair), copula={"kind": "gaussian", "correlation": correlation}, thresholds=[1]).estimates
    both = stats.multivariate_normal([0, 0], [[1, 0.48], [0.48, 1]]).cdf(stats.norm.ppf([0.1, 0.2]))
    assert_estimate(found["exceed@1"], both, 8e-4)


@pytest.mark.parametrize("method", ["plain", "importance", "conditional", ["conditional", "importance"], "sobol"])
def test_equal_loans_against_quadrature(method):
    found = run(book(loans(50, pd=0.02, loading=0.5)), method=method, thresholds=[10], levels=[0.995]).estimates
    mass, defaults = masses(50, 0.02, 0.5), np.arange(51)
    var = int(np.searchsorted(np.cumsum(mass), 0.995))
    es = var + np.maximum(defaults - var, 0) @ mass / 0.005
    assert_estimate(found["mean"], 1, 0.015)
    assert_estimate(found["std"], math.sqrt(mass @ defaults**2 - 1), 0.03)
    assert_estimate(found["exceed@10"], mass[11:].sum(), 3.5e-4)
    assert_estimate(found["var@0.995"], var, 0.6)
    assert_estimate(found["es@0.995"], es, 0.3)
    assert_estimate(found["es@0.995/n7"], es / 50, 0.03)


def test_contributions_of_independent_loans_against_enumeration():
    exposures, pd = np.array([1.0, 2, 3, 5, 8]), np.array([0.3, 0.2, 0.1, 0.05, 0.02])
    defaults = np.array(list(itertools.product((0, 1), repeat=5)))
    mass, loss = np.where(defaults, pd, 1 - pd).prod(axis=1), defaults @ exposures
    var = min(x for x in loss if mass[loss > x].sum() <= 0.03)
    taken = mass * np.where(loss == var, (0.03 - mass[loss > var].sum()) / mass[loss == var].sum(), loss > var)
    obligors = [{"id": k, "exposure": x, "pd": p} for k, (x, p) in enumerate(zip(exposures, pd, strict=True))]
    found = run(book(obligors), levels=[0.97]).estimates
    for k, exposure in enumerate(exposures):
        assert_estimate(found[f"es@0.97/{k}"], exposure * taken @ defaults[:, k] / 0.03, 0.15)
        at = np.average(defaults[loss == var, k], weights=mass[loss == var])
        assert_estimate(found[f"var@0.97/{k}"], exposure * at, 0.12, 1e-12)


def test_obligors_and_segments_each_add_up_and_an_unseen_default_keeps_an_interval():
    obligors = [*varied(), {"id": "safe", "exposure": 5, "pd": 1e-9, "segment": "a"}]
    found = run(book(obligors), samples=20_000).estimates
    for name in ("var@0.99", "es@0.99"):
        assert sum(found[f"{name}/{each['id']}"].value for each in obligors) == pytest.approx(found[name].value)
        assert found[f"{name}/a"].value + found[f"{name}/b"].value == pytest.approx(found[name].value)
    assert found["es@0.99/safe"].value == 0 < found["es@0.99/safe"].high < 0.2
    assert found["diversification.es@0.99"].low > 0


@pytest.mark.parametrize(("kinds", "method"), [(2, "plain"), (80, "plain"), (2, "importance")])
def test_beta_distributed_lgd(kinds, method):
    lgd = np.linspace(0.3, 0.6, kinds)
    obligors = [{"id": k, "exposure": 2, "pd": 0.1, "lgd": x, "lgd_std": 0.25} for k, x in enumerate(lgd)]
    found = run(book([*obligors, *loans(1, pd=0.5)]), samples=400_000 // kinds, method=method).estimates
    variance = (4 * (0.1 * (lgd**2 + 0.25**2) - (0.1 * lgd) ** 2)).sum() + 0.25
    assert_estimate(found["mean"], 0.2 * lgd.sum() + 0.5, 0.02 * math.sqrt(variance))
    assert_estimate(found["std"], math.sqrt(variance), 0.015 * math.sqrt(variance))


@pytest.mark.parametrize("method", ["plain", "importance", "conditional"])
def test_samples_do_not_depend_on_the_chunks(method):
    obligors = [each | {"lgd_std": 0.1 * (k % 2)} for k, each in enumerate(varied())]
    job = book(obligors, samples=3000, method=method, copula={"kind": "t", "df": 5})
    whole, pieces = run(job).estimates, run(job, chunk=701).estimates
    assert whole["var@0.99"].value == pieces["var@0.99"].value
    assert whole["mean"].value == pytest.approx(pieces["mean"].value, rel=1e-13)


def test_tilting_reaches_a_tail_that_has_no_factor():
    found = run(book(loans(200, pd=0.01)), method="importance", thresholds=[20], samples=10_000).estimates
    assert_estimate(found["exceed@20"], stats.binom.sf(20, 200, 0.01), 0.04 * stats.binom.sf(20, 200, 0.01))


@pytest.mark.parametrize(("sectors", "threshold"), [(2, 25), (5, 45), (20, 70)])
def test_shifts_find_every_direction_of_the_tail(sectors, threshold):
    """Any one sector can cause the lowest loss; the others take any two, and any three."""
    obligors = [loan for k in range(sectors) for loan in loans(30, f"s{k}_", pd=0.002, **{f"loading_{k}": 0.8})]
    mass = np.ones(1)
    for _ in range(sectors):
        mass = np.convolve(mass, masses(30, 0.002, 0.8))
    truth = mass[threshold + 1 :].sum()
    found = run(book(obligors), method="importance", thresholds=[threshold], samples=20_000, levels=[]).estimates
    assert_estimate(found[f"exceed@{threshold}"], truth, 0.06 * truth)


def test_the_common_shock_of_a_t_copula():
    """The example of Bassamboo, Juneja and Zeevi (2008), by two-dimensional quadrature of the binomial tail."""
    obligors = loans(250, pd=0.00944913853421155, loading_market=0.08574929257125441)
    job = book(obligors, copula={"kind": "t", "df": 12}, thresholds=[62.5], samples=20_000, contributions=False)
    assert_estimate(run(job, method="importance").estimates["exceed@62.5"], 1.07011926218e-05, 3e-7)


def test_importance_finds_a_far_level_by_itself():
    mass = masses(100, 0.005, 0.4)
    var = int(np.argmax(np.cumsum(mass[::-1])[::-1][1:] <= 1e-8))
    es = var + np.maximum(np.arange(101) - var, 0) @ mass / 1e-8
    result = run(book(loans(100, pd=0.005, loading=0.4)), method="importance", levels=[0.99999999], samples=20_000)
    assert_estimate(result.estimates["es@0.99999999"], es, 0.1)
    assert not any("@" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["plain", "importance", "conditional"])
def test_certain_outcomes(method):
    job = book([*loans(2, pd=1), *loans(2, "z", pd=0, loading=0.5)], samples=2000, thresholds=[-1, 1, 2, 50])
    found = run(job, method=method).estimates
    assert [found[name].value for name in ("var@0.99", "es@0.99", "exceed@2", "exceed@50")] == [2, 2, 0, 0]
    assert_estimate(found["exceed@1"], 1, 0.05, 1e-12)
    assert run(book(loans(2, pd=0.1, lgd=0)), method=method, samples=100).estimates["mean"].value == 0


def test_one_huge_obligor_does_not_hide_the_others_tail():
    obligors = [*loans(200, pd=0.01, loading=0.4), {"id": "whale", "exposure": 1e4, "pd": 1e-5}]
    truth = 1e-5 + masses(200, 0.01, 0.4)[61:].sum()
    found = run(book(obligors), method="importance", thresholds=[60], samples=20_000, levels=[]).estimates
    assert_estimate(found["exceed@60"], truth, 0.05 * truth)
