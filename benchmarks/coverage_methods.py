"""Coverage problems for every method: smooth, kinked, jumping and rare. The truths are closed forms."""

import math
from statistics import NormalDist

from coverage_study import Problem

PHI = NormalDist().cdf
NORMAL = {"kind": "normal", "mean": 0, "std": 1}
CUBE = {"workflow": "integral", "samples": 2**14, "dimensions": 3, "bounds": [0, 1]}
GAUSSIAN = {"workflow": "integral", "samples": 2**15, "dimensions": 4, "weight": NORMAL}
NEYMAN = {"method": "stratified", "allocation": "neyman"}


def every_method(mean_of_sum: float) -> list:
    control = {"method": "control", "control": {"expression": "sum(x)", "mean": mean_of_sum}}
    return ["plain", "antithetic", control, "importance", "stratified", NEYMAN, "lhs", "sobol", "vegas", "auto"]


def to_target(method: str, relative: float) -> dict:
    return {"method": method, "samples": 10**8, "target": {"relative": relative}}


def down_and_out_call(spot: float, strike: float, barrier: float, rate: float, volatility: float) -> float:
    """Over one year, with the barrier below the strike, by the method of images."""

    def call(s: float) -> float:
        d = (math.log(s / strike) + rate) / volatility + volatility / 2
        return s * PHI(d) - strike * math.exp(-rate) * PHI(d - volatility)

    return call(spot) - (barrier / spot) ** (2 * rate / volatility**2 - 1) * call(barrier**2 / spot)


BARRIER = {
    "workflow": "pricing",
    "samples": 2**14,
    "model": {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2},
    "trades": [
        {"id": "a", "kind": "barrier", "option": "call", "strike": 100, "maturity": 1.0}
        | {"type": "down-and-out", "barrier": 90, "monitoring": "continuous"}
    ],
}
EULER = {
    "workflow": "sample",
    "samples": 16_000,
    "process": {"kind": "sde", "start": 1, "drift": "0.3 * x", "diffusion": "0.4 * x", "horizon": 1, "steps": 4},
}

PROBLEMS = [
    Problem(
        "smooth",
        CUBE | {"integrand": "exp(sum(x))"},
        {"integral": (math.e - 1) ** 3},
        [*every_method(1.5), "hit_or_miss", to_target("plain", 0.003), to_target("sobol", 1e-5)],
    ),
    Problem(
        "kinked",
        CUBE | {"integrand": "max(sum(x) - 1.5, 0)"},
        {"integral": 13 / 64},
        [*every_method(1.5), "hit_or_miss", to_target("plain", 0.01), to_target("sobol", 2e-4)],
    ),
    Problem(
        "one jump",
        CUBE | {"integrand": "exp(x) * (x > 0.25001)", "dimensions": 1},
        {"integral": math.e - math.exp(0.25001)},
        ["lhs", "sobol"],
    ),
    Problem("rare, 6e-3", GAUSSIAN | {"integrand": "sum(x) > 5"}, {"integral": PHI(-2.5)}, every_method(0)),
    Problem(
        "rare, 1e-9",
        GAUSSIAN | {"integrand": "sum(x) > 12"},
        {"integral": PHI(-6)},
        ["plain", "importance", "auto", to_target("importance", 0.02)],
    ),
    Problem("rare, two sides", GAUSSIAN | {"integrand": "abs(sum(x)) > 10"}, {"integral": 2 * PHI(-5)}, ["importance"]),
    Problem("barrier option", BARRIER, {"a.price": down_and_out_call(100, 100, 90, 0.05, 0.2)}, ["conditional"]),
    Problem("Euler scheme", EULER, {"mean": math.exp(0.3)}, ["richardson", "multilevel"]),
]
