"""The error that bumps leave, measured without noise: the closed form goes through the same differences."""

import pytest
from pricing_support import GBM, GREEKS, job, simulation, trade

from leapmc_pricing.trades.european import Terminal


def closed_forms(keys):
    return {mean.name: mean.details["closed_form"] for mean in simulation(keys).statistics()[0].quantities}


@pytest.mark.parametrize("volatility", [0.02, 0.2, 1.0])
@pytest.mark.parametrize("maturity", [0.01, 1, 10])
def test_wide_bumps_leave_next_to_no_bias_in_a_digital(monkeypatch, volatility, maturity):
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
