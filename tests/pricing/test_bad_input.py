import pytest

from leapmc import InputError, RunError
from leapmc_pricing import PricingJob
from pricing_support import GBM, MODELS, job, trade
from support import run

CALL, TWO = trade("european"), GBM | {"spot": [100, 90], "correlation": 0.5}
CIR = {"kind": "cir", "r0": 0.03, "kappa": 1, "theta": 0.03, "volatility": 0.1}
ROWS = [{"id": name, "spot": 100, "rate": 0.05, "volatility": 0.2} for name in "XY"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (job(GBM | {"volatility": -0.2}, CALL), "model.volatility: must be at least 0"),
        (job(GBM | {"volatility": float("nan")}, CALL), "model.volatility: must be a finite number"),
        (job(TWO | {"volatility": [0.2, -1]}, CALL), "model.volatility[1]"),
        (job(TWO | {"volatility": [0.2] * 3}, CALL), "model.volatility: has 3 components"),
        (job(GBM | {"volatility": [[1, 0.3], [2, 0.1]]}, CALL), "model.volatility: the total variance falls"),
        (job(GBM | {"rate": [[2, 0.03], [1, 0.04]]}, CALL), "model.rate: the times of a curve must increase"),
        (job(GBM | {"rate": [["2030-01-01", 0.03]]}, CALL), "give as_of"),
        (job(GBM | {"rate": "0.05 * x"}, CALL), "model.rate"),
        (job(GBM | {"rate": "missing.csv"}, CALL), "missing.csv"),
        (job(GBM | {"spot": [1, 1, 1], "correlation": -0.9}, trade("basket")), "lowest eigenvalue"),
        (job(MODELS["cev"] | {"beta": 1.5}, CALL), "martingale"),
        (job(MODELS["variance_gamma"] | {"theta": 2, "nu": 1}, CALL), "martingale"),
        (
            job(MODELS["local_volatility"] | {"volatility": "0.2 - S"}, CALL),
            "model.volatility: must be finite and at least 0",
        ),
        (job(MODELS["heston"] | {"steps_per_year": 2**20}, trade("european", maturity=9)), "model.steps_per_year"),
        (job(CIR, CALL), "trades[0].kind: european needs a model of prices"),
        (job(GBM), "trades"),
        (job(None, CALL), "model: give one model"),
        (job(GBM, CALL, greeks=["vanna"]), "greeks[0]"),
        (job(GBM, CALL, day_count="bus/252"), "act/365"),
        (job(GBM, CALL, CALL), "duplicate"),
        (job(GBM, trade("european", "total")), "trades[0].id"),
        (job(GBM, trade("european", maturity=-1)), "trades[0].maturity"),
        (job(GBM, trade("european", maturity=2027)), "a date is written"),
        (job(GBM, trade("european", maturity="2026-01-01"), as_of="2027-01-01"), "in the past"),
        (job(GBM, trade("european", payment=0.5)), "trades[0].payment"),
        (job(GBM, trade("european", underlying="ACME")), "no underlying is called 'ACME'"),
        (job(GBM, trade("asian", fixings=0)), "trades[0].fixings"),
        (job(GBM, trade("asian", fixings=10**9)), "trades[0].fixings"),
        (job(GBM, trade("asian", fixings=[0.5, 1.5])), "after the maturity"),
        (job(GBM, trade("asian", fixings=[0.5, 0.2])), "must increase"),
        (job(GBM, trade("asian", fixings=[-0.5, 1])), "trades[0].past_fixings"),
        (job(GBM, trade("asian", fixings=[-0.5, 1], past_fixings=[1, 2])), "covers 2 fixings, but 1"),
        (job(GBM, trade("asian", fixings="continuous", past_average=90)), "trades[0].start"),
        (job(GBM, trade("barrier", barrier=90, type="sideways")), "down-and-out"),
        (job(GBM, trade("double_barrier", lower=110, upper=90)), "trades[0].upper"),
        (job(GBM, trade("custom", payoff="S + K")), "trades[0].payoff"),
        (job(GBM, trade("autocallable", observations=4, protection_barrier=70)), "70% is 0.7"),
        (job(GBM, trade("american", maturity=100)), "dates of exercise"),
        (job(TWO, CALL), "trades[0].underlying"),
        (job(TWO, trade("american")), "basket, best_of, worst_of"),
        (job(TWO, trade("basket", weights=[1])), "trades[0].weights"),
        (job(None, trade("basket"), underlyings=ROWS), "correlation"),
        (
            job(None, trade("basket"), underlyings=[ROWS[0], MODELS["heston"] | {"id": "Y"}], correlation=0),
            "must be a gbm",
        ),
    ],
)
def test_the_message_says_what_to_change(keys, words):
    with pytest.raises(InputError) as error:
        PricingJob.parse(keys)
    assert words in str(error.value)


@pytest.mark.parametrize(
    "keys",
    [
        job(GBM, trade("custom", payoff="log(S - 90)")),
        job(
            MODELS["local_volatility"] | {"volatility": "(S - 90) / 50 - 0.1 * (S > 110)^0.5 * 9"},
            trade("asian", fixings=4),
        ),
    ],
)
def test_a_sample_that_is_not_finite_stops_the_run(keys):
    with pytest.raises(RunError, match="not finite"):
        run(keys)
