"""Integrals that mislead adaptive methods. Every truth is a closed form, or SciPy's quadrature in one dimension.

The peaks on a diagonal follow Lepage (1978, 2021), the families on the cube follow Genz (1984), and the limit states
are the usual ones of structural reliability. The others are variations on them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import integrate, special, stats

tail = stats.norm.sf
density = stats.norm.pdf


@dataclass(frozen=True)
class HardProblem:
    name: str
    job: dict[str, Any]
    truth: float
    methods: Sequence[Any]


def quadrature(function: Callable[[float], float], *edges: float) -> float:
    """Integrate piece by piece between the edges, which mark the peaks and kinks."""
    pieces = pairwise(edges)
    return sum(integrate.quad(function, low, high, epsabs=0, epsrel=1e-11, limit=400)[0] for low, high in pieces)


def on_cube(name: str, integrand: str, dimensions: int, truth: float, *others: Any, **keys: Any) -> HardProblem:
    """Every problem runs under `auto`, and under the `others`."""
    job = {"workflow": "integral", "integrand": integrand, "dimensions": dimensions, "bounds": [0, 1]}
    return HardProblem(name, job | keys, truth, ["auto", *others])


def under_weight(name: str, integrand: str, dimensions: int, truth: float, *others: Any, **keys: Any) -> HardProblem:
    """The weight is the standard normal unless the keys give another."""
    job = {"workflow": "integral", "integrand": integrand, "dimensions": dimensions, "weight": {"kind": "normal"}}
    return HardProblem(name, job | keys, truth, ["auto", *others])


def gaussian_mass(centre: float, sharpness: float) -> float:
    """The integral of exp(-sharpness (x - centre)^2) from 0 to 1."""
    root = math.sqrt(sharpness)
    return math.sqrt(math.pi) / (2 * root) * (math.erf(root * centre) + math.erf(root * (1 - centre)))


def peaks(name: str, dimensions: int, terms: Sequence[tuple], *others: Any, plateau: float = 0.0) -> HardProblem:
    """A sum of Gaussian peaks. A term is a height, a sharpness, and a centre on the diagonal or anywhere."""
    texts, constants, truth = [repr(plateau)], {}, plateau
    for k, (height, sharpness, centre) in enumerate(terms):
        constants[f"c{k}"] = np.broadcast_to(centre, dimensions).tolist()
        texts.append(f"{height!r} * exp(-{sharpness} * sum((x - c{k})^2))")
        truth += height * math.prod(gaussian_mass(each, sharpness) for each in constants[f"c{k}"])
    return on_cube(name, " + ".join(texts), dimensions, truth, *others, constants=constants)


def scattered(count: int, dimensions: int, sharpness: float) -> list[tuple]:
    """Equal peaks at irregular places: the multiples of the square roots of the primes, modulo 1."""
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29][:dimensions])
    return [(1.0, sharpness, 0.1 + 0.8 * (k * roots % 1)) for k in range(1, count + 1)]


def lorentzian_mass(centre: float, sharpness: float) -> float:
    return (math.atan(sharpness * centre) + math.atan(sharpness * (1 - centre))) / sharpness


def cusp_mass(centre: float, rate: float) -> float:
    return (2 - math.exp(-rate * centre) - math.exp(-rate * (1 - centre))) / rate


def ball(dimensions: int, radius: float) -> float:
    return math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1) * radius**dimensions


def any_of(*chances: float) -> float:
    """The chance that at least one of some independent events happens."""
    return -math.expm1(sum(math.log1p(-chance) for chance in chances))


def ring(dimensions: int, radius: float, sharpness: float) -> HardProblem:
    def profile(r: float) -> float:
        return math.exp(-sharpness * (r - radius) ** 2) * stats.chi.pdf(r, dimensions)

    truth = quadrature(profile, 0, radius - 0.5, radius, radius + 0.5, radius + 5)
    return under_weight(f"ring, {dimensions}", f"exp(-{sharpness} * (norm(x) - {radius})^2)", dimensions, truth)


def banana(v: float) -> float:
    """The expectation of exp(-50 (x2 - v^2 + 4)^2) over x2, times the density of v."""
    return density(v) * math.exp(-50 * (v * v - 4) ** 2 / 101) / math.sqrt(101)


def four_branch(reach: float, side: float) -> HardProblem:
    """Waarts's series system. In axes turned by 45 degrees it fails if |u| > reach + v^2 / 5 or |v| > side."""
    curved = f"abs(x1 + x2) / sqrt(2) > {reach} + 0.1 * (x1 - x2)^2"
    flat = f"abs(x1 - x2) / sqrt(2) > {side}"
    truth = 2 * tail(side) + quadrature(lambda v: 2 * tail(reach + 0.2 * v * v) * density(v), -side, 0, side)
    return under_weight(f"four branches at {reach}", f"{curved} or {flat}", 2, truth, "importance")


def series(dimensions: int, level: float, *others: Any) -> HardProblem:
    truth = any_of(*[tail(level)] * dimensions)
    return under_weight(f"series of {dimensions}", f"max(x) > {level}", dimensions, truth, *others)


def parallel(dimensions: int, level: float) -> HardProblem:
    truth = tail(level) ** dimensions
    return under_weight(f"parallel of {dimensions}", f"min(x) > {level}", dimensions, truth, "importance")


def outside_sphere(dimensions: int, chance: float) -> HardProblem:
    level = float(stats.chi2.isf(chance, dimensions))
    return under_weight(f"outside a sphere, {dimensions}", f"sum(x^2) > {level!r}", dimensions, chance, "importance")


def block_sums(blocks: int, size: int) -> list[str]:
    """Independent standard normals, each a scaled sum of `size` coordinates."""
    names = [[f"x{block * size + k + 1}" for k in range(size)] for block in range(blocks)]
    return [f"({' + '.join(block)}) / sqrt({size})" for block in names]


DIAGONAL = [(1.0, 100, 1 / 3), (1.0, 100, 2 / 3)]
THREE = [(1.0, 100, 0.23), (1.0, 100, 0.39), (1.0, 100, 0.74)]
LEVELS = [4.0 + 0.15 * k for k in range(12)]

PEAKS = [
    peaks("two peaks, 2", 2, DIAGONAL, "vegas", "importance"),
    peaks("two peaks, 4", 4, DIAGONAL, "vegas", "importance"),
    peaks("two peaks, 8", 8, DIAGONAL, "vegas", "importance"),
    peaks("two peaks, 16", 16, DIAGONAL, "importance"),
    peaks("two peaks, 30", 30, [(1.0, 50, 0.3), (1.0, 50, 0.7)]),
    peaks("three peaks, 4", 4, THREE, "vegas"),
    peaks("three peaks, 8", 8, THREE, "importance"),
    peaks("a wide and a narrow peak, 6", 6, [(1.0, 50, 0.3), (512.0, 400, 0.75)], "vegas"),
    peaks("a peak and its hundredth, 8", 8, [(1.0, 100, 0.3), (0.01, 100, 0.7)], "importance"),
    peaks("peaks of both signs, 6", 6, [(1.0, 150, 0.25), (-0.5, 150, 0.7)]),
    peaks("peaks in two corners, 10", 10, [(1.0, 30, 0.0), (1.0, 30, 1.0)]),
    peaks("five scattered peaks, 6", 6, scattered(5, 6, 200), "importance"),
    peaks("ten scattered peaks, 10", 10, scattered(10, 10, 100)),
    peaks("twenty scattered peaks, 3", 3, scattered(20, 3, 2000), "vegas"),
    peaks("a needle, 5", 5, [(1.0, 2500, 0.61)], "vegas"),
    peaks("one peak, 50", 50, [(1.0, 25, 0.45)]),
    peaks("a peak on a plateau, 8", 8, [(1e6, 100, 0.6)], "plain", plateau=1.0),
    on_cube(
        "two product peaks, 6",
        "prod(1 / (1 + (40 * (x - 0.2))^2)) + prod(1 / (1 + (40 * (x - 0.7))^2))",
        6,
        lorentzian_mass(0.2, 40) ** 6 + lorentzian_mass(0.7, 40) ** 6,
        "vegas",
    ),
    on_cube(
        "two cusps, 8",
        "exp(-20 * sum(abs(x - 0.3))) + exp(-20 * sum(abs(x - 0.8)))",
        8,
        cusp_mass(0.3, 20) ** 8 + cusp_mass(0.8, 20) ** 8,
    ),
    on_cube("a lattice of 81 peaks, 4", "prod(sin(3 * pi * x)^8)", 4, (35 / 128) ** 4, "vegas"),
    under_weight("two exponential tails, 10", "cosh(4 * sum(x) / sqrt(10))", 10, math.exp(8), "importance"),
    under_weight("twenty exponential tails, 20", "sum(exp(4 * x))", 20, 20 * math.exp(8)),
]

RIDGES = [
    under_weight("diagonal ridge, 4", "exp(-50 * sum((x - mean(x))^2))", 4, 101**-1.5, "importance"),
    under_weight("diagonal ridge, 8", "exp(-10 * sum((x - mean(x))^2))", 8, 21**-3.5),
    under_weight("a plane, 30", "exp(-200 * (sum(x) / sqrt(30) - 3)^2)", 30, math.exp(-1800 / 401) / math.sqrt(401)),
    under_weight("banana", "exp(-50 * (x2 - x1^2 + 4)^2)", 2, quadrature(banana, -6, -2, 0, 2, 6), "vegas"),
    ring(2, 4.0, 100),
    ring(5, 5.5, 20),
    on_cube(
        "a cross",
        "exp(-1e4 * (x1 - x2)^2) + exp(-1e4 * (x1 + x2 - 1)^2)",
        2,
        4 * quadrature(lambda t: (1 - t) * math.exp(-1e4 * t * t), 0, 0.05, 1),
        "vegas",
        "sobol",
    ),
]

SYSTEMS = [
    series(2, 5.0, "importance"),
    series(5, 5.0, "importance"),
    series(20, 4.5, "importance"),
    series(50, 5.0, "importance"),
    series(100, 4.8),
    under_weight("two-sided series of 30", "max(abs(x)) > 5", 30, any_of(*[2 * tail(5)] * 30)),
    under_weight(
        "unequal series of 12", "max(x - b) > 0", 12, any_of(*tail(LEVELS)), "importance", constants={"b": LEVELS}
    ),
    under_weight("series of 8 planes, 40", f"max({', '.join(block_sums(8, 5))}) > 4.5", 40, any_of(*[tail(4.5)] * 8)),
    under_weight("a plane, 100", "sum(x) / 10 > 5", 100, tail(5), "importance"),
    under_weight("two planes, 100", "abs(sum(x)) / 10 > 4.5", 100, 2 * tail(4.5), "importance"),
    under_weight("a far plane, 10", "sum(x) / sqrt(10) > 7", 10, tail(7)),
    under_weight(
        "a misleading slope",
        "max(0, -min(where(x1 <= 4, 0.9 - 0.1 * x1, 4.5 - x1), where(x2 <= 2, 2.3 - x2, 0.52 - 0.1 * x2))) > 0",
        2,
        any_of(tail(4.5), tail(5.2)),
        "importance",
    ),
    four_branch(3.0, 3.5),
    four_branch(5.0, 5.0),
    under_weight(
        "four hyperbolas",
        "abs(x1 * x2) > 12.5",
        2,
        quadrature(lambda t: 2 * special.k0(t) / math.pi, 12.5, 60),
        "importance",
    ),
    under_weight(
        "inside a paraboloid, 100",
        "0.1 * (sum(x^2) - x1^2) - 4.5 < x1",
        100,
        quadrature(lambda t: stats.chi2.cdf(45 + 10 * t, 99) * density(t), -4.5, 2, 9),
    ),
    outside_sphere(2, 1e-7),
    outside_sphere(10, 1e-6),
    outside_sphere(100, 1e-5),
    parallel(2, 3.5),
    parallel(5, 1.5),
    parallel(10, 0.6),
    under_weight(
        "three parallel pairs in series",
        "min(x1, x2) > 3 or min(x3, x4) > 3 or min(x5, x6) > 3.2",
        6,
        any_of(tail(3) ** 2, tail(3) ** 2, tail(3.2) ** 2),
        "importance",
    ),
    under_weight("two out of eight", "sum(x > 3.3) >= 2", 8, stats.binom.sf(1, 8, tail(3.3))),
    under_weight(
        "a small sum of 20 exponentials",
        "sum(x) < 6",
        20,
        stats.gamma.cdf(6, 20),
        "importance",
        weight={"kind": "exponential"},
    ),
    under_weight(
        "weakest of 10 lognormal links",
        "min(x) < 0.01",
        10,
        any_of(*[tail(math.log(100))] * 10),
        weight={"kind": "lognormal"},
    ),
    under_weight("survival of a series of 5", "max(x) < 4.5", 5, 1 - any_of(*[tail(4.5)] * 5)),
]

POLES = [
    on_cube("root poles at both ends", "1 / sqrt(x * (1 - x))", 1, math.pi, "sobol", "vegas"),
    on_cube("a root pole at 1", "1 / sqrt(x - 1)", 1, 2.0, "plain", bounds=[1, 2]),
    on_cube("a cube-root pole", "x^(-1 / 3)", 1, 1.5, "plain", "sobol"),
    on_cube("a pole of order 0.7", "x^-0.7", 1, 1 / 0.3, "importance"),
    on_cube("root poles, 3", "1 / sqrt(prod(x))", 3, 8.0, "vegas"),
    on_cube("logarithms, 4", "prod(log(x))", 4, 1.0, "sobol"),
    on_cube("a pole inside", "1 / sqrt(abs(x - 0.3))", 1, 2 * (math.sqrt(0.3) + math.sqrt(0.7))),
    on_cube("a pole on the diagonal", "abs(x1 - x2)^-0.25", 2, 2 / (0.75 * 1.75)),
    on_cube("a pole in a corner, 2", "1 / norm(x)", 2, 2 * math.asinh(1), "sobol"),
    on_cube(
        "Watson's integral, 3",
        "1 / (1 - prod(cos(pi * x)))",
        3,
        math.gamma(0.25) ** 4 / (4 * math.pi**3),
    ),
    under_weight("a Coulomb pole, 3", "1 / norm(x)", 3, math.sqrt(2 / math.pi), "plain"),
    under_weight("a lognormal mean", "exp(3 * x)", 1, math.exp(4.5), "lhs"),
    on_cube("a slow tail", "(1 + x)^-1.6", 1, 1 / 0.6, bounds=[0, math.inf]),
]

JUMPS = [
    on_cube("a ball, 10", "sum((x - 0.5)^2) < 0.25", 10, ball(10, 0.5), "vegas"),
    on_cube("a simplex, 8", "sum(x) < 1", 8, 1 / math.factorial(8), "importance"),
    on_cube(
        "two small balls, 4",
        "(norm(x - 0.25) < 0.1) + 3 * (norm(x - 0.7) < 0.07)",
        4,
        ball(4, 0.1) + 3 * ball(4, 0.07),
        "vegas",
    ),
    on_cube("a thin shell, 3", "0.4 < norm(x - 0.5) < 0.402", 3, ball(3, 0.402) - ball(3, 0.4), "sobol"),
    on_cube(
        "a cut exponential, 6",
        "(x1 < 0.3 and x2 < 0.6) * exp(5 * sum(x))",
        6,
        math.expm1(1.5) * math.expm1(3) * math.expm1(5) ** 4 / 5**6,
        "vegas",
    ),
    on_cube("a chequerboard", "mod(floor(7 * x1) + floor(7 * x2), 2)", 2, 24 / 49, "sobol", "stratified"),
    on_cube("a step near the end", "x + 1000 * (x > 0.99999)", 1, 0.5 + 1000 * (1 - 0.99999)),
    under_weight("a rare bonus, 5", "sum(x^2) + 1e6 * (x3 > 4.7)", 5, 5 + 1e6 * tail(4.7)),
]

SMOOTH = [
    on_cube("oscillatory, 6", "cos(1 + 4 * sum(x))", 6, math.cos(13) * (math.sin(2) / 2) ** 6, "sobol"),
    on_cube(
        "corner peak, 8",
        "(1 + 3 * sum(x))^-9",
        8,
        1 / math.prod(1 + 3 * k for k in range(1, 9)),
        "vegas",
        "importance",
    ),
    on_cube("a product of roots, 100", "prod(1.01 * x^0.01)", 100, 1.0, "sobol"),
    on_cube("a product of kinks, 12", "prod(abs(4 * x - 2))", 12, 1.0, "sobol"),
    on_cube("a sum, 100", "sum(x)", 100, 50.0, "sobol", "lhs"),
    under_weight("Keister's integral, 25", "cos(norm(x) / sqrt(2))", 25, special.hyp1f1(12.5, 0.5, -0.25), "sobol"),
]

FAMILIES = {"peaks": PEAKS, "ridges": RIDGES, "systems": SYSTEMS, "poles": POLES, "jumps": JUMPS, "smooth": SMOOTH}
