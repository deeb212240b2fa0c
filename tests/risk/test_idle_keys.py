"""Keys that can have no effect, and figures that cannot be right, are reported before any work."""

import pytest

from leapmc.designs.pilots import Pilots
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.errors import InputError
from leapmc.inputs.origin import reading
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source
from leapmc_risk.job import RiskJob
from support import run

GAUSSIAN = {"kind": "gaussian", "correlation": 0.2}
UNIFORM = {"id": "a", "kind": "uniform"}
RISKS = {"risks": [UNIFORM, {"id": "b", "kind": "uniform"}]}
LOANS = {"obligors": [{"id": k, "exposure": 1, "pd": 0.1} for k in range(3)]}
LOADED = {"obligors": [loan | {"loading": 0.4} for loan in LOANS["obligors"]]}
SECTORS = {"obligors": [loan | {f"loading_{loan['id']}": 0.4} for loan in LOANS["obligors"]]}
FACTORS = [{"id": name, "spot": 100, "volatility": 0.2} for name in "ab"]
HOLDING = {"id": "p", "factor": "a", "value": 100}
PUT = {"id": "q", "factor": "b", "kind": "european", "option": "put", "strike": 90, "maturity": 1}
MARKET = {"horizon": 0.1, "factors": FACTORS, "positions": [HOLDING]}


def warnings(keys):
    pilots = Pilots(Source(Mcg128(), 0))
    RiskJob.parse(keys).simulation(pilots)
    return pilots.warnings


def stressed(book, **keys):
    return book | {"scenarios": [{"id": "s", **keys}], **({"worst_case": False} if "risks" in book else {})}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (LOANS | {"copula": GAUSSIAN}, "no obligor has a loading"),
        (LOANS | {"copula": GAUSSIAN | {"kind": "t", "df": 5}}, "no obligor has a loading"),
        (LOANS | {"copula": "gaussian"}, "default independently"),
        (LOADED | {"copula": GAUSSIAN}, "the loadings name only one"),
        (LOANS | {"thresholds": [2, 3000]}, "3000 cannot be exceeded"),
        (LOANS | {"levels": [0.01]}, "give 0.99"),
        (LOANS | {"levels": [], "contributions": True}, "contributions has no effect"),
        (RISKS | {"copula": "gaussian"}, "no correlation"),
        ({"risks": [UNIFORM], "copula": GAUSSIAN}, "depends on only one"),
        ({"risks": [UNIFORM | {"deductible": 5}]}, "a: the loss cannot pass its deductible"),
        ({"risks": [{"id": "a", "kind": "lognormal", "mu": 100, "sigma": 2}]}, "of the log of the loss"),
        (RISKS | {"layers": [{"attachment": 2}]}, "layer1: this layer can never pay"),
        (RISKS | {"layers": [{"share": 0}]}, "layer1: this layer can never pay"),
        (MARKET | {"copula": GAUSSIAN}, "depends on only one"),
        (MARKET | {"period": 0.004}, "period has no effect"),
        (MARKET | {"rate": 0.03}, "rate: no effect"),
        (MARKET | {"factors": [FACTORS[0] | {"dividend": 0.02}]}, "dividend: no effect"),
        (MARKET | {"factors": [FACTORS[0] | {"returns": {"kind": "normal", "std": 0.1}}]}, "beside returns"),
        (MARKET | {"positions": [HOLDING | {"volatility": 0.3}]}, "p: volatility has no effect"),
        (MARKET | {"return_periods": [200]}, "count horizons"),
        (stressed(RISKS), "changes no key"),
        (stressed(RISKS | {"copula": GAUSSIAN}, correlation=0.2), "correlation has no effect"),
        (stressed(RISKS, copula="gaussian"), "copula has no effect"),
        (stressed(RISKS, risks=[{"id": "a", "high": 1, "segment": "x"}]), "risks has no effect"),
        (stressed(LOADED, correlation=0.5), "use loading_multiplier"),
        (stressed(LOANS, pd_multiplier=2, loading_multiplier=1.5), "loading_multiplier has no effect"),
        (stressed(LOANS, obligors=[{"id": 1, "pd": 0.1}]), "obligors has no effect"),
        (stressed(MARKET, factors=[{"id": "b", "volatility": 0.5}]), "factors has no effect"),
        (stressed(MARKET, factors=[{"id": "a", "spot": 70}]), "factors has no effect"),
    ],
)
def test_a_key_with_no_effect_is_named(keys, words):
    (warning,) = warnings(keys)
    assert words in warning


@pytest.mark.parametrize(
    "keys",
    [
        LOANS | {"copula": {"kind": "t", "df": 5}},
        LOADED | {"copula": "gaussian", "levels": [0.05, 0.95]},
        SECTORS | {"copula": GAUSSIAN},
        stressed(SECTORS, correlation=0.5),
        stressed(LOANS, copula={"kind": "t", "df": 5}),
        stressed(LOANS, obligors=[{"id": 0, "pd": 0.1}, {"id": 1, "loading": 0.3}], loading_multiplier=2),
        stressed(RISKS | {"copula": GAUSSIAN}, copula="independent"),
        stressed(MARKET | {"positions": [HOLDING, PUT], "rate": 0.03}, factors=[{"id": "b", "spot": 70}]),
        RISKS | {"layers": [{"attachment": 1}], "thresholds": [1.5]},
        {"horizon": 250, "period": 1, "factors": [{"id": "a", "spot": 1, "returns": {"kind": "normal", "std": 0.01}}]}
        | {"positions": [HOLDING]},
    ],
)
def test_keys_that_act_draw_no_warning(keys):
    assert not warnings(keys)


def test_a_threshold_that_only_the_gross_loss_can_pass_draws_no_warning():
    result = run(RISKS, workflow="risk", samples=20_000, layers=[{"attachment": 1}], thresholds=[1.5])
    assert result.estimates["exceed@1.5"].value == 0
    assert not result.warnings


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"horizon": 20271231}, "horizon"),
        ({"horizon": 250}, "horizon"),
        ({"period": 20271231}, "period"),
        ({"positions": [HOLDING, PUT | {"maturity": 20271231}]}, r"positions\[1\].maturity"),
    ],
)
def test_a_time_that_is_a_date_is_refused_at_planning(keys, key):
    job = RiskJob.parse(MARKET | keys)
    with pytest.raises(InputError, match=f"{key}: is in years"):
        job.simulation(Pilots(Source(Mcg128(), 0)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "maximum", "of": "normal"}, "give count"),
        ({"kind": "countable_mixture", "index": {"kind": "poisson", "mean": 2}, "component": "normal"}, "index has no"),
        ({"kind": "cdf", "cdf": "x^2", "pdf": "1", "lower": 0, "upper": 1}, "not the derivative"),
        ({"kind": "joint", "margins": ["normal"], "copula": GAUSSIAN}, "single margin"),
        ({"kind": "joint", "margins": ["normal", "normal"], "copula": "gaussian"}, "no correlation"),
    ],
)
def test_a_distribution_names_its_idle_keys(keys, words):
    with reading(warnings=[]) as origin:
        DISTRIBUTIONS.parse(keys)
    (warning,) = origin.warnings
    assert words in warning
