import numpy as np
import pytest

from leapmc_pricing.trades.european import Terminal
from pricing_support import GBM, GREEKS, job, simulation, trade, values


def closed_forms(keys):
    return {mean.name: mean.details["closed_form"] for mean in simulation(keys).statistics()[0].quantities}


@pytest.mark.parametrize("volatility", [0.02, 0.2, 1.0])
@pytest.mark.parametrize("maturity", [0.01, 1, 10])
def test_wide_bumps_leave_next_to_no_bias_in_a_digital(monkeypatch, volatility, maturity):
    """Measured without noise: the closed form goes through the same differences."""
    spread = volatility * maturity**0.5
    strikes = [100 * 2.718 ** (0.05 * maturity + x * spread) for x in (-2, -1, -0.3, 0.3, 1, 2)]
    digitals = [trade("digital", str(k), strike=strike, maturity=maturity) for k, strike in enumerate(strikes)]
    keys = job(GBM | {"volatility": volatility}, *digitals, greeks=GREEKS)
    exact = closed_forms(keys)
    monkeypatch.setattr(Terminal, "derivatives", property(lambda _: 0, lambda *_: None))
    monkeypatch.setattr("leapmc_pricing.trades.digital._Digital.derivatives", Terminal.derivatives)
    wide = closed_forms(keys)
    for greek in GREEKS:
        names = [f"{k}.{greek}" for k in range(len(strikes))]
        error = max(abs(wide[name] - exact[name]) for name in names) / max(abs(exact[name]) for name in names)
        assert 0 < error < 5e-5, greek


@pytest.mark.slow
def test_the_intervals_of_greeks_hold_95_times_in_100():
    known = [
        trade("digital", "digital", strike=110),
        trade("barrier", "barrier", barrier=90, type="down-and-out"),
        trade("barrier", "rebated", barrier=120, type="up-and-in", rebate=3),
        trade("asian", "asian", fixings=4, average="geometric"),
    ]
    # The same digital by the likelihood ratio and, since it seems to depend on the path, by wide bumps.
    twins = trade("custom", "ratio", payoff="S > 110"), trade("custom", "wide", payoff="S_max > 110", fixings=1)
    truths, runs, size = closed_forms(job(GBM, *known, greeks=GREEKS)), 500, 4096
    for name, row in values(simulation(job(GBM, *known, *twins, greeks=GREEKS)), runs * size).items():
        if not name.startswith("total"):
            blocks, truth = row.reshape(runs, size), truths.get(name, truths["digital." + name.partition(".")[2]])
            held = np.abs(blocks.mean(axis=1) - truth) <= 1.96 * blocks.std(axis=1, ddof=1) / size**0.5
            assert held.mean() == pytest.approx(0.95, abs=0.04), name  # four standard errors
