import math

import numpy as np
import pytest
import zarr
from scipy import integrate, stats

import leapmc
from support import assert_estimate, run

NORMALS = [{"id": f"r{k}", "kind": "normal", "mean": 1, "std": k} for k in (1, 2, 3)]
BOOK = {"workflow": "risk", "samples": 200_000, "risks": NORMALS, "copula": {"kind": "gaussian", "correlation": 0.4}}
COVARIANCES, SPREAD = np.array([3.0, 7.2, 12.6]), math.sqrt(22.8)
EXPONENTIAL = {"kind": "exponential", "rate": 1}
CLAIMS = {"id": "claims", "kind": "compound", "frequency": {"kind": "poisson", "mean": 3}, "severity": EXPONENTIAL}


def normal_measures(level):
    z = stats.norm.ppf(level)
    return {f"var@{level}": z, f"es@{level}": stats.norm.pdf(z) / (1 - level)}


def book(*risks, **keys):
    return {"workflow": "risk", "samples": 200_000, "risks": [{"id": f"r{k}"} | r for k, r in enumerate(risks)], **keys}


@pytest.mark.parametrize("method", ["plain", "antithetic", "stratified", "lhs", "sobol", "importance"])
def test_normal_risks_and_their_euler_contributions(method):
    found = run(BOOK, method=method).estimates
    assert_estimate(found["mean"], 3, 0.03, 1e-12)
    assert_estimate(found["std"], SPREAD, 0.02)
    for name, factor in normal_measures(0.99).items():
        assert_estimate(found[name], 3 + SPREAD * factor, 0.07)
        for k, covariance in enumerate(COVARIANCES, 1):
            assert_estimate(found[f"{name}/r{k}"], 1 + covariance / SPREAD * factor, 0.08)
            assert found[f"standalone.{name}/r{k}"].value == pytest.approx(1 + k * factor, rel=1e-9)
        assert sum(found[f"{name}/r{k}"].value for k in (1, 2, 3)) == pytest.approx(found[name].value, rel=1e-12)
        assert found[f"comonotone.{name}"].value == pytest.approx(3 + 6 * factor, rel=1e-9)
        assert_estimate(found[f"diversification.{name}"], (6 - SPREAD) * factor, 0.07)


@pytest.mark.parametrize("method", ["plain", "importance"])
def test_the_stored_samples_give_the_reported_figures(tmp_path, method):
    job = BOOK | {"samples": 30_000, "chunk": 7000, "method": method, "levels": [0.9], "return_periods": [50]}
    found = leapmc.run(job | {"keep": ["samples", "components"]}, out=tmp_path / "a", workers=0).estimates
    group = zarr.open_group(tmp_path / "a", mode="r")
    losses, parts = group["samples"][:], group["components"][:]
    weights, order = group["weights"][:] if "weights" in group else np.ones(30_000), np.argsort(-losses)
    before = np.cumsum(weights[order]) - weights[order]
    assert found["var@0.9"].value == losses[order][before <= 3000][-1]
    assert found["return_period@50"].value == losses[order][before <= 600][-1]
    taken = np.clip(3000 - before, 0, weights[order]) / 3000
    assert found["es@0.9"].value == pytest.approx(taken @ losses[order], rel=1e-12)
    assert found["es@0.9/r2"].value == pytest.approx(taken @ parts[order, 1], rel=1e-12)
    assert leapmc.run(job | {"keep": []}, out=tmp_path / "b", workers=0).estimates == found


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_an_extended_run_equals_a_fresh_one(tmp_path, workers):
    job = BOOK | {"samples": 50_003, "chunk": 8192, "keep": []}
    leapmc.run(job | {"samples": 20_000}, out=tmp_path / "a", workers=0)
    assert leapmc.run(job, out=tmp_path / "a", workers=workers).estimates == run(job).estimates


def test_an_atom_at_var_counts_in_part():
    bond = {"kind": "discrete", "values": [0, 50], "probabilities": [0.97, 0.03]}
    found = run(book(bond, bond), levels=[0.9, 0.98]).estimates
    assert (found["var@0.9"].low, found["var@0.9"].high, found["var@0.98"].value) == (0, 0, 50)
    assert_estimate(found["es@0.9"], 30, 0.4)
    assert_estimate(found["es@0.98"], 50 + 50 * 0.03**2 / 0.02, 0.3)
    assert_estimate(found["es@0.9/r0"], 15, 0.3)
    assert_estimate(found["var@0.98/r0"], 25, 0.3)
    assert found["standalone.es@0.9/r1"].value == pytest.approx(15)


def test_segments_contribute_the_sum_of_their_risks():
    risks = [risk | {"segment": segment} for risk, segment in zip(NORMALS, ("life", "general", "life"), strict=True)]
    found = run(BOOK, risks=risks, samples=20_000).estimates
    assert found["es@0.99/life"].value == pytest.approx(found["es@0.99/r1"].value + found["es@0.99/r3"].value)
    assert "es@0.99/r1" not in run(BOOK, risks=risks, samples=2000, contributions="segment").estimates


def test_terms_on_a_risk_and_layers_on_the_total():
    layers = [{"id": "low", "attachment": 1, "limit": 1}, {"attachment": 2, "share": 0.5}]
    found = run(book(EXPONENTIAL | {"deductible": 0.5, "limit": 6}), layers=layers, thresholds=[1]).estimates
    paid = lambda low, high: math.exp(-low) - math.exp(-high)  # noqa: E731
    assert_estimate(found["gross.mean"], 1, 0.003)
    assert_estimate(found["subject.mean"], paid(0.5, 6.5), 0.003)
    assert_estimate(found["low.mean"], paid(1.5, 2.5), 0.001)
    assert_estimate(found["layer2.mean"], paid(2.5, 6.5) / 2, 0.001)
    assert_estimate(found["mean"], paid(0.5, 1.5) + paid(2.5, 6.5) / 2, 0.002)
    assert found["gross.mean"].value == pytest.approx(found["mean"].value + found["ceded.mean"].value)
    assert_estimate(found["exceed@1"], math.exp(-2.5), 0.001)  # the atom at the attachment is not above it
    assert_estimate(found["var@0.99"], 1 + (math.log(100) - 2.5) / 2, 0.02)
    parts = [found[f"es@0.99/{name}"].value for name in ("r0", "low", "layer2")]
    assert sum(parts) == pytest.approx(found["es@0.99"].value)


def compound_tail(x, mean=3.0):
    counts = np.arange(1, 200)
    return stats.poisson.pmf(counts, mean) @ stats.gamma.sf(x, counts)


@pytest.mark.parametrize("copula", ["independent", {"kind": "gumbel", "theta": 2}])
def test_a_deductible_on_each_claim_thins_exponential_claims(copula):
    nothing = {"kind": "discrete", "values": [0], "probabilities": [1]}
    found = run(book(CLAIMS | {"deductible": math.log(2)}, nothing), copula=copula, thresholds=[6]).estimates
    assert_estimate(found["exceed@6"], compound_tail(6, 1.5), 4e-4)
    assert_estimate(found["gross.exceed@6"], compound_tail(6), 8e-4)
    if copula == "independent":  # from the same claims, each ceding min(claim, log 2)
        assert_estimate(found["ceded.std"], math.sqrt(3 * (1 - math.log(2))), 0.003)


def test_an_aggregate_limit_caps_the_year():
    found = run(book(CLAIMS | {"aggregate_deductible": 2, "aggregate_limit": 5})).estimates
    assert_estimate(found["mean"], integrate.quad(compound_tail, 2, 7)[0], 0.005)
    assert (found["es@0.99"].low, found["es@0.99"].high) == (5, 5)


def test_conditioning_on_the_largest_claim():
    found = run(book(CLAIMS, EXPONENTIAL), method="conditional", thresholds=[-1, 12], samples=50_000).estimates
    counts = np.arange(200)
    assert_estimate(found["exceed@12"], stats.poisson.pmf(counts, 3) @ stats.gamma.sf(12, counts + 1), 3e-4)
    assert_estimate(found["exceed@-1"], 1, 0.005)
    # Two Lomax(1) risks have P(sum > x) = 2 / (x + 2) + 2 log(1 + x) / (x + 2)^2.
    lomax, x = {"kind": "lomax", "alpha": 1, "scale": 1}, 10**12
    found = run(book(lomax, lomax), method="conditional", thresholds=[x], samples=5000).estimates
    assert found[f"exceed@{x}"].value == pytest.approx(2 / (x + 2), rel=1e-9)


def test_auto_reaches_a_probability_of_4e_14():
    """By FFT convolution of the independent parts, with the common factor in closed form."""
    job = book(*[{"kind": "lognormal", "mu": 0, "sigma": 0.25}] * 20, copula={"kind": "gaussian", "correlation": 0.9})
    found = run(job, method="auto", thresholds=[119], samples=30_000).estimates
    assert_estimate(found["exceed@119"], 3.54767176061e-14, 1e-15)


def test_margins_without_moments():
    """Arbenz, Embrechts and Puccetti (2011) give the probability."""
    risks = [{"kind": "lomax", "alpha": alpha, "scale": 1} for alpha in (0.9, 1.8)]
    result = run(book(*risks), copula={"kind": "clayton", "theta": 1.2}, thresholds=[100])
    assert_estimate(result.estimates["exceed@100"], 0.016309601087, 3e-4)
    assert all(math.isnan(result.estimates[name].value) for name in ("mean", "std", "es@0.99", "comonotone.es@0.99"))
    assert "r0: no finite mean" in result.warnings[0]
    assert "r1: no finite variance" in result.warnings[1]
    limited = run(book(risks[0] | {"limit": 10})).estimates
    assert_estimate(limited["mean"], (11**0.1 - 1) / 0.1, 0.01)
    assert math.isnan(limited["gross.mean"].value)


@pytest.mark.parametrize(
    ("risk", "word"),
    [
        ({"kind": "cauchy"}, "mean"),
        ({"kind": "student_t", "df": 2}, "variance"),
        (CLAIMS | {"severity": {"kind": "pareto", "alpha": 1.5, "minimum": 1}, "deductible": 2}, "variance"),
    ],
)
def test_a_heavy_tail_is_named(risk, word):
    result = run(book(risk), samples=2000)
    assert f"no finite {word}" in result.warnings[0]
    assert math.isnan(result.estimates["std"].value)


@pytest.mark.parametrize("samples", [1, 2, 64])
def test_a_level_that_the_sample_cannot_support(samples):
    result = run(BOOK, samples=samples)
    assert any("var@0.99, es@0.99: the sample cannot support" in warning for warning in result.warnings)
    assert not math.isfinite(result.estimates["var@0.99"].high)


def test_the_known_mean_controls_a_net_figure():
    job = book(EXPONENTIAL | {"deductible": 0.5}, thresholds=[1])
    plain, controlled = (run(job, method=method).estimates for method in ("plain", "control"))
    assert_estimate(controlled["mean"], math.exp(-0.5), plain["mean"].stderr / 4)
    assert_estimate(controlled["exceed@1"], math.exp(-1.5), plain["exceed@1"].stderr / 1.5)
    assert controlled["es@0.99"].value == plain["es@0.99"].value


def test_limited_claims_follow_the_copula_into_the_tail():
    limited = CLAIMS | {"limit": 2}
    result = run(book(limited, limited | {"id": "twin"}), copula="comonotone", levels=[0.999])
    assert result.estimates["var@0.999"].value == pytest.approx(result.estimates["comonotone.var@0.999"].value)
    assert_estimate(result.estimates["mean"], 6 * (1 - math.exp(-2)), 0.01)
