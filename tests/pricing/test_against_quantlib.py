"""Randomly drawn contracts beside QuantLib's analytic and finite-difference engines."""

import datetime
import math

import numpy as np
import pytest
import QuantLib as ql

from pricing_support import GREEKS, price, trade
from support import assert_estimate

TODAY, DAYS = ql.Date(15, 1, 2027), ql.Actual365Fixed()
SEEDS = range(4)


@pytest.fixture(autouse=True)
def _today():
    ql.Settings.instance().evaluationDate = TODAY


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def black_scholes(spot, rate, dividend, volatility, **_):
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), curve(dividend), curve(rate), surface)


def heston(spot, rate, dividend, v0, kappa, theta, xi, rho, **_):
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.HestonModel(ql.HestonProcess(curve(rate), curve(dividend), quote, v0, kappa, theta, xi, rho))


def priced(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument


class Drawn:
    def __init__(self, seed):
        self.uniform = np.random.default_rng(seed).uniform
        self.market = {
            "spot": self.uniform(20, 200),
            "rate": self.uniform(-0.01, 0.08),
            "dividend": self.uniform(0, 0.05),
        }
        self.model = self.market | {"kind": "gbm", "volatility": self.uniform(0.15, 0.45)}
        self.spot, self.days = self.market["spot"], 12 * int(self.uniform(10, 50))
        self.option, self.strike = ("call", "put")[seed % 2], self.spot * self.uniform(0.9, 1.1)
        self.side = ql.Option.Call if self.option == "call" else ql.Option.Put
        self.payoff, self.process = ql.PlainVanillaPayoff(self.side, self.strike), black_scholes(**self.model)
        self.exercise = ql.EuropeanExercise(TODAY + self.days)

    def trade(self, kind, **keys):
        return trade(kind, **{"option": self.option, "strike": self.strike, "maturity": self.days / 365} | keys)

    def heston(self):
        keys = {"v0": (0.03, 0.1), "kappa": (1, 3), "theta": (0.03, 0.1), "xi": (0.2, 0.7), "rho": (-0.8, 0.2)}
        return self.market | {"kind": "heston", "steps_per_year": 48} | {k: self.uniform(*x) for k, x in keys.items()}

    def differenced(self, value, model):
        """The price and Greeks of value(model, days). Heston's vega is by the root of v0."""
        base, h = value(model, self.days), self.spot * 1e-3

        def pair(key, size):
            if key not in model:
                return [value(model | {"v0": (math.sqrt(model["v0"]) + x) ** 2}, self.days) for x in (size, -size)]
            return [value(model | {key: model[key] + x}, self.days) for x in (size, -size)]

        up, down = pair("spot", h)
        return {
            "price": base,
            "delta": (up - down) / (2 * h),
            "gamma": (up - 2 * base + down) / h**2,
            "vega": np.subtract(*pair("volatility", 1e-4)) / 2e-4,
            "rho": np.subtract(*pair("rate", 1e-4)) / 2e-4,
            "theta": (value(model, self.days - 1) - value(model, self.days + 1)) * 365 / 2,
        }

    def check(self, estimates, truths, precision, bias=0.0, closed=None):
        """Ceilings and slack are shares of each figure's size for an at-the-money option."""
        sizes = {"price": 0.1 * self.spot, "delta": 1.0, "gamma": 5 / self.spot, "theta": 0.2 * self.spot}
        for name, truth in truths.items():
            size, estimate = max(sizes.get(name, self.spot), abs(truth)), estimates[f"a.{name}"]
            assert_estimate(estimate, truth, precision * size, bias * size)
            if closed:
                assert estimate.details["closed_form"] == pytest.approx(truth, abs=closed * size), name


def greeks_of(option, names=GREEKS):
    return {"price": option.NPV()} | {name: getattr(option, name)() for name in names}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["european", "cash", "asset"])
def test_european_and_digital_options(seed, kind):
    d = Drawn(seed)
    ours, payoff = {
        "european": (d.trade("european"), d.payoff),
        "cash": (d.trade("digital", cash=d.spot / 5), ql.CashOrNothingPayoff(d.side, d.strike, d.spot / 5)),
        "asset": (d.trade("digital", pays="asset"), ql.AssetOrNothingPayoff(d.side, d.strike)),
    }[kind]
    truths = greeks_of(priced(ql.VanillaOption(payoff, d.exercise), ql.AnalyticEuropeanEngine(d.process)))
    d.check(price(d.model, ours, greeks=GREEKS, method="sobol"), truths, 1e-3, closed=2e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_custom_payoff_that_jumps_has_the_greeks_of_a_digital(seed):
    d = Drawn(seed)
    ours = trade("custom", payoff=f"{d.spot / 5} * (S {'><'[seed % 2]} {d.strike})", maturity=d.days / 365)
    option = ql.VanillaOption(ql.CashOrNothingPayoff(d.side, d.strike, d.spot / 5), d.exercise)
    truths = greeks_of(priced(option, ql.AnalyticEuropeanEngine(d.process)))
    d.check(price(d.model, ours, greeks=GREEKS, method="sobol"), truths, 2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_geometric_asians(seed):
    d = Drawn(seed)
    dates = [TODAY + d.days * i // 12 for i in range(1, 13)]
    option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, 1.0, 0, dates, d.payoff, d.exercise)
    truths = greeks_of(priced(option, ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(d.process)))
    ours = d.trade("asian", fixings=12, average="geometric")
    d.check(price(d.model, ours, greeks=GREEKS, method="sobol"), truths, 1e-2, closed=2e-6)

    option = ql.ContinuousAveragingAsianOption(ql.Average.Geometric, d.payoff, d.exercise)
    priced(option, ql.AnalyticContinuousGeometricAveragePriceAsianEngine(d.process))
    estimates = price(d.model, ours | {"fixings": "continuous"}, greeks=GREEKS[:4], method="sobol", samples=8192)
    d.check(estimates, greeks_of(option, GREEKS[:4]), 2e-2, 1e-5, closed=2e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_arithmetic_asians_with_past_fixings(seed):
    d = Drawn(seed)
    past, dates = list(d.spot * d.uniform(0.9, 1.1, seed)), [TODAY + d.days * i // 6 for i in range(1, 7)]
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, sum(past), seed, dates, d.payoff, d.exercise)
    truth = priced(option, ql.ChoiAsianEngine(d.process, 10, 2**16)).NPV()
    for method in (["control"], ["conditional", "control", "sobol"]):
        estimates = price(d.model, d.trade("asian", fixings=6, past_fixings=past), method=method)
        d.check(estimates, {"price": truth}, 1e-4, 2e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rebate", [0.0, 0.02])
def test_continuous_barriers(seed, rebate):
    d = Drawn(seed)
    side, knock = ("down", "up")[seed // 2 % 2], ("out", "in")[seed // 4]
    level, rebate = d.spot * d.uniform(1.1, 1.3) ** (1 if side == "up" else -1), rebate * d.spot

    def value(model, days):
        kind = getattr(ql.Barrier, side.title() + knock.title())
        option = ql.BarrierOption(kind, level, rebate, d.payoff, ql.EuropeanExercise(TODAY + days))
        return priced(option, ql.AnalyticBarrierEngine(black_scholes(**model))).NPV()

    ours = d.trade("barrier", type=f"{side}-and-{knock}", barrier=level, rebate=rebate)
    estimates = price(d.model | {"steps_per_year": 16}, ours, greeks=GREEKS, method="sobol", samples=2**14)
    d.check(estimates, d.differenced(value, d.model), 0.05, 1e-4, closed=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_double_barriers(seed):
    d = Drawn(seed)
    lower, upper, knock = d.spot * d.uniform(0.6, 0.8), d.spot * d.uniform(1.3, 1.6), ("out", "in")[seed // 2]

    def value(model, days):
        kind = getattr(ql.DoubleBarrier, f"Knock{knock.title()}")
        option = ql.DoubleBarrierOption(kind, lower, upper, 0.0, d.payoff, ql.EuropeanExercise(TODAY + days))
        return priced(option, ql.AnalyticDoubleBarrierEngine(black_scholes(**model))).NPV()

    estimates = price(
        d.model, d.trade("double_barrier", lower=lower, upper=upper, type=knock), greeks=GREEKS, method="sobol"
    )
    d.check(estimates, d.differenced(value, d.model), 0.01, 1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_running_lookbacks(seed):
    d, floating = Drawn(seed), seed < 2
    extreme = d.spot * d.uniform(1.05, 1.2) ** (1 if (d.option == "call") != floating else -1)

    def value(model, days):
        exercise, process = ql.EuropeanExercise(TODAY + days), black_scholes(**model)
        if floating:
            option = ql.ContinuousFloatingLookbackOption(extreme, ql.FloatingTypePayoff(d.side), exercise)
            return priced(option, ql.AnalyticContinuousFloatingLookbackEngine(process)).NPV()
        option = ql.ContinuousFixedLookbackOption(extreme, d.payoff, exercise)
        return priced(option, ql.AnalyticContinuousFixedLookbackEngine(process)).NPV()

    ours = d.trade("lookback", extreme=extreme, strike=None if floating else d.strike)
    d.check(price(d.model, ours, greeks=GREEKS, method="sobol"), d.differenced(value, d.model), 0.05, 1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_best_and_worst_of_two_with_greeks_by_asset(seed):
    d, best = Drawn(seed), seed < 2
    other, correlation = d.model | {"spot": d.spot * 1.05, "volatility": 0.3, "dividend": 0.0}, d.uniform(-0.5, 0.8)

    def value(model, days):
        payoff = (ql.MaxBasketPayoff if best else ql.MinBasketPayoff)(d.payoff)
        engine = ql.StulzEngine(black_scholes(**other), black_scholes(**model), correlation)
        return priced(ql.BasketOption(payoff, ql.EuropeanExercise(TODAY + days)), engine).NPV()

    both = {key: [other[key], d.model[key]] for key in ("spot", "volatility", "dividend")}
    model = d.model | both | {"correlation": correlation, "names": ["X", "Y"]}
    estimates = price(model, d.trade("best_of" if best else "worst_of"), greeks=GREEKS[:3], method="sobol")
    truths = d.differenced(value, d.model)
    second = {name.removesuffix("/Y"): estimate for name, estimate in estimates.items()}
    d.check(second, {name: truths[name] for name in ["price", *GREEKS[:3]]}, 5e-3, 1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_heston(seed):
    d = Drawn(seed)

    def value(model, days):
        option = ql.VanillaOption(d.payoff, ql.EuropeanExercise(TODAY + days))
        return priced(option, ql.AnalyticHestonEngine(heston(**model))).NPV()

    model = d.heston()
    estimates = price(model, d.trade("european"), greeks=GREEKS, method=["conditional", "sobol"], samples=2**14)
    d.check(estimates, d.differenced(value, model), 5e-3, 5e-4)


@pytest.mark.parametrize("seed", range(2))
def test_heston_barriers_and_bermudans(seed):
    d = Drawn(seed)
    model, level = d.heston(), d.spot * (0.85, 1.15)[seed]
    option = ql.BarrierOption((ql.Barrier.DownOut, ql.Barrier.UpOut)[seed], level, 0.0, d.payoff, d.exercise)
    truth = priced(option, ql.FdHestonBarrierEngine(heston(**model), 60, 120, 30)).NPV()
    ours = d.trade("barrier", barrier=level, type=("down-and-out", "up-and-out")[seed])
    d.check(price(model, ours, method=["control", "sobol"], samples=2**17), {"price": truth}, 4e-3, 3e-3)

    exercise = ql.BermudanExercise([TODAY + d.days * i // 6 for i in range(1, 7)])
    truth = priced(ql.VanillaOption(d.payoff, exercise), ql.FdHestonVanillaEngine(heston(**model), 60, 120, 30)).NPV()
    d.check(price(model, d.trade("bermudan", exercise=6), method=["control", "sobol"]), {"price": truth}, 4e-3, 2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_merton(seed):
    d = Drawn(seed)
    jumps = {"intensity": d.uniform(0.2, 2), "jump_mean": d.uniform(-0.2, 0.1), "jump_std": d.uniform(0.05, 0.2)}

    def value(model, days):
        """Merton's series of Black-Scholes prices."""
        time, growth, total = days / 365, jumps["jump_mean"] + jumps["jump_std"] ** 2 / 2, 0.0
        mean, drift = jumps["intensity"] * time, (model["rate"] - model["dividend"]) * time
        for n in range(40):
            forward = model["spot"] * math.exp(drift + n * growth - mean * math.expm1(growth))
            deviation = math.sqrt(model["volatility"] ** 2 * time + n * jumps["jump_std"] ** 2)
            total += (
                math.exp(-mean) * mean**n / math.factorial(n) * ql.blackFormula(d.side, d.strike, forward, deviation)
            )
        return total * math.exp(-model["rate"] * time)

    model = d.model | jumps | {"kind": "merton"}
    d.check(price(model, d.trade("european"), greeks=GREEKS, method="sobol"), d.differenced(value, model), 5e-3, 1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_variance_gamma(seed):
    d = Drawn(seed)
    model = d.model | {"kind": "variance_gamma", "theta": d.uniform(-0.3, 0), "nu": d.uniform(0.05, 0.25)}
    quote, curves = ql.QuoteHandle(ql.SimpleQuote(d.spot)), (curve(model["dividend"]), curve(model["rate"]))
    process = ql.VarianceGammaProcess(quote, *curves, model["volatility"], model["nu"], model["theta"])
    truth = priced(ql.VanillaOption(d.payoff, d.exercise), ql.VarianceGammaEngine(process)).NPV()
    d.check(price(model, d.trade("european"), method=["conditional", "sobol"]), {"price": truth}, 2e-4, 1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_cev_and_the_same_local_volatility(seed):
    d = Drawn(seed)
    beta = d.uniform(0.2, 0.9)
    scale = d.model["volatility"] * d.spot ** (1 - beta)
    model = d.market | {"kind": "cev", "dividend": d.market["rate"], "volatility": scale, "beta": beta}

    def value(model, days):
        engine = ql.AnalyticCEVEngine(model["spot"], model["volatility"], beta, curve(model["rate"]))
        return priced(ql.VanillaOption(d.payoff, ql.EuropeanExercise(TODAY + days)), engine).NPV()

    truths = d.differenced(value, model)
    del truths["rho"]  # the engine's forward does not move with the rate
    d.check(price(model, d.trade("european"), greeks=GREEKS, method="sobol"), truths, 0.02, 1e-4)
    del model["beta"], truths["vega"]
    local = model | {"kind": "local_volatility", "volatility": f"{scale} * S^{beta - 1}", "steps_per_year": 32}
    estimates = price(local, d.trade("european"), greeks=["delta", "gamma", "theta"], method="sobol", samples=8192)
    d.check(estimates, truths, 0.02, 2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_bonds(seed):
    uniform, kind = np.random.default_rng(seed).uniform, ("vasicek", "cir")[seed % 2]
    model = {"r0": uniform(0.01, 0.08), "kappa": uniform(0.3, 1), "theta": 0.06, "volatility": uniform(0.02, 0.15)}

    def value(r0, kappa, theta, volatility, time=3.0):
        peer = (
            ql.Vasicek(r0, kappa, theta, volatility)
            if kind == "vasicek"
            else ql.CoxIngersollRoss(r0, theta, kappa, volatility)
        )
        return peer.discountBond(0.0, time, r0)

    def slope(key):
        base = (model | {"time": 3.0})[key]
        return (value(**model | {key: base + 1e-5}) - value(**model | {key: base - 1e-5})) / 2e-5

    bond, keys = trade("bond", maturity=3), {"kind": kind, "steps_per_year": 16}
    estimates = price(model | keys, bond, greeks=GREEKS, method="sobol", samples=8192)
    truths = {"price": value(**model), "delta": slope("r0"), "vega": slope("volatility"), "theta": -slope("time")}
    for name, truth in (truths | {"rho": -3 * value(**model)}).items():
        assert_estimate(estimates[f"a.{name}"], truth, 2e-3, 1e-3 * abs(truth))
        assert estimates[f"a.{name}"].details["closed_form"] == pytest.approx(truth, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_early_exercise_with_greeks(seed):
    d, american = Drawn(seed), seed >= 2
    model = d.model | {"rate": 0.06, "dividend": 0.09 * (d.option == "call"), "steps_per_year": 48}

    def value(model, days):
        dates = [TODAY + days - d.days * i // 12 for i in range(12)][::-1]
        exercise = ql.AmericanExercise(TODAY, dates[-1]) if american else ql.BermudanExercise(dates)
        engine = ql.FdBlackScholesVanillaEngine(black_scholes(**model), 240, 400, 2)
        return priced(ql.VanillaOption(d.payoff, exercise), engine)

    option, truths = value(model, d.days), d.differenced(lambda *keys: value(*keys).NPV(), model)
    truths |= {"gamma": option.gamma(), "theta": option.theta()}
    ours = d.trade("american") if american else d.trade("bermudan", exercise=12)
    estimates = price(model, ours, greeks=GREEKS, method="conditional", samples=2**14)
    d.check(estimates, truths, 0.03, 4e-3 if american else 1e-3)


def test_zero_curves_and_term_volatilities_with_dates():
    d, days = Drawn(7), [60, 200, 500, 900]
    rates, volatilities = [0.01, 0.025, 0.03, 0.05], [0.35, 0.3, 0.26, 0.25]
    dates, nodes = [TODAY + each for each in days], [TODAY, *(TODAY + each for each in days)]
    discounts = [1.0] + [math.exp(-rate * each / 365) for rate, each in zip(rates, days, strict=True)]
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(d.spot)),
        curve(d.market["dividend"]),
        ql.YieldTermStructureHandle(ql.DiscountCurve(nodes, discounts, DAYS)),
        ql.BlackVolTermStructureHandle(ql.BlackVarianceCurve(TODAY, dates, volatilities, DAYS)),
    )
    stamps = [each.ISO() for each in dates]
    model = d.model | {
        "rate": {"dates": stamps, "discounts": discounts[1:]},
        "volatility": list(zip(stamps, volatilities, strict=True)),
    }
    keys = {"as_of": datetime.date(2027, 1, 15), "method": ["control", "sobol"], "greeks": ["delta", "vega", "theta"]}
    maturity = (TODAY + d.days).ISO()

    option = priced(ql.VanillaOption(d.payoff, d.exercise), ql.AnalyticEuropeanEngine(process))
    truths = greeks_of(option, ["delta"])
    # The pricing equation gives theta from today's short rate and volatility.
    drift = (rates[0] - d.market["dividend"]) * d.spot * option.delta()
    truths["theta"] = rates[0] * option.NPV() - drift - (volatilities[0] * d.spot) ** 2 * option.gamma() / 2
    d.check(price(model, d.trade("european", maturity=maturity), **keys), truths, 1e-3, closed=1e-6)

    option = ql.BarrierOption(ql.Barrier.UpOut, 1.2 * d.spot, 0.0, d.payoff, d.exercise)
    truth = priced(option, ql.FdBlackScholesBarrierEngine(process, 400, 400)).NPV()
    ours = d.trade("barrier", maturity=maturity, barrier=1.2 * d.spot, type="up-and-out")
    d.check(price(model, ours, **keys), {"price": truth}, 1e-3, 3e-4)
