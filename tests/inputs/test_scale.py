"""Figures that are only plausible as percentages draw a warning, and large but ordinary ones draw none."""

import pytest

from leapmc.errors import InputError
from leapmc.loading import examples, load
from leapmc_pricing import PricingJob
from tables_support import CALL, GBM, MARKET, PRICING

HESTON = {"kind": "heston", "spot": 50, "rate": 0.03, "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.3, "rho": -0.5}
MERTON = GBM | {"kind": "merton", "intensity": 0.1, "jump_mean": -0.1, "jump_std": 0.2}
VASICEK = {"kind": "vasicek", "r0": 0.03, "kappa": 0.2, "theta": 0.04, "volatility": 0.01}
BOND = [{"id": "b", "kind": "bond", "maturity": 1}]
CLIQUET = {"id": "c", "kind": "cliquet", "maturity": 1, "resets": 4}
NOTE = {"id": "n", "kind": "autocallable", "maturity": 1, "observations": 4}
PATHS = {"kind": "gbm", "horizon": 1, "steps": 4}


def pricing(model=GBM, trades=(CALL,), **keys):
    return PRICING | {"model": model | keys, "trades": list(trades)}


def market(**keys):
    return MARKET | {"factors": [MARKET["factors"][0] | keys]}


def credit(*pds):
    return {"workflow": "risk", "obligors": [{"id": f"L{k}", "exposure": 1, "pd": pd} for k, pd in enumerate(pds)]}


def about_scale(job):
    return [warning for warning in load(job).warnings if "is meant" in warning]


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (pricing(rate=3), "model.rate: 3 is read as a rate of 300%; if 3% is meant, write 0.03"),
        (pricing(rate=-0.5), "-50%"),
        (pricing(dividend=[[0.25, 1.5], [0.75, 1.5]]), "a dividend yield of 150%"),
        (pricing(volatility=20), "2,000%"),
        (pricing(spot=[50, 50], volatility=[0.2, 30], trades=BOND, correlation=0), "model.volatility[1]"),
        (pricing(kind="local_volatility", volatility=20), "2,000%"),
        (pricing(kind="cev", beta=1, volatility=20), "2,000%"),
        (pricing(HESTON, v0=4), "model.v0"),
        (pricing(MERTON, jump_mean=-10), "model.jump_mean"),
        (pricing(VASICEK, BOND, r0=3), "model.r0"),
        (pricing(VASICEK, BOND, volatility=1), "model.volatility"),
        (pricing(trades=[CLIQUET | {"local_cap": 5}]), "trades[0].local_cap"),
        (pricing(trades=[NOTE | {"coupon": 8}]), "trades[0].coupon"),
        ({"workflow": "pricing", "rate": 4, "model": {"spot": 50, "volatility": 0.2}, "trades": [CALL]}, "400%"),
        (MARKET | {"rate": 5}, "500%"),
        (market(volatility=25), "factors[0].volatility"),
        (market(drift=7), "700%"),
        (market(returns={"kind": "normal", "std": 2}), "factors[0].returns"),
        (MARKET | {"scenarios": [{"id": "s", "factors": [{"id": "acme", "volatility": 40}]}]}, "scenarios[0]"),
        (credit(0.2, 0.5, 0.8, 0.35), "probability of default of 35%"),
        ({"workflow": "sample", "process": PATHS | {"volatility": 20}}, "process.volatility"),
    ],
)
def test_a_percentage_is_named_once(job, words):
    (warning,) = about_scale(job)
    assert words in warning


@pytest.mark.parametrize(
    "job",
    [
        pricing(rate=0.12, volatility=0.8, dividend=0.15),
        pricing(rate=0.45, volatility=2),
        pricing(rate={"times": [1, 2], "discounts": [1.01, 0.9]}),
        pricing(kind="cev", beta=0, volatility=10),
        pricing(HESTON, xi=2),
        pricing(trades=[CLIQUET | {"local_floor": -1, "global_cap": 1.5}]),
        market(volatility=1.5, drift=0.6),
        credit(0.01, 0.02, 0.6, 1, 1, 1),
        credit(0.5, 0.5, 0.5),
        {"workflow": "sample", "process": PATHS | {"kind": "brownian", "volatility": 20}},
        *(f"example:{name}" for name in examples()),
    ],
)
def test_ordinary_figures_draw_no_warning(job):
    assert not about_scale(job)


def test_a_job_built_in_python_is_checked_too():
    assert about_scale(PricingJob(**pricing(rate=3)))


def test_the_rows_of_a_table_share_one_warning():
    rows = [{"id": name, "spot": 50, "volatility": 20} for name in "ABC"]
    (warning,) = about_scale(
        {"workflow": "pricing", "rate": 0, "underlyings": rows, "trades": [CALL | {"underlying": "A"}]}
    )
    assert "and 2 more" in warning


@pytest.mark.parametrize("job", [credit(2), credit(0.01) | {"levels": [99]}, credit(0.01) | {"confidence": 95}])
def test_a_probability_above_one_is_refused_as_a_percentage(job):
    with pytest.raises(InputError, match=r"\d% is written 0\."):
        load(job)
