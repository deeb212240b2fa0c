"""`method = "auto"` beside vegas, QMCPy and SciPy, on Genz's six families and on narrow peaks.

Quasi-random points gain with the length of a run, so each tool doubles its samples until a run takes about the same
time. The cost is that run's squared relative error times its wall time, pilots and set-up included. The error is the
one that the tool reports; if the closed form lies more than six of them away, the true error replaces it. Scrambled
points have heavy-tailed errors, so each figure is the median over five seeds. A row shows the best peer.
"""

import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from harness import Comparison, run
from scipy.special import erf

from leapmc.arrays import Array

BUDGET = 0.3  # seconds a run, at least
C, W = np.array([0.5, 1, 1.5, 2, 2.5]), np.array([0.3, 0.4, 0.5, 0.6, 0.7])
BLOCK = 2**13  # points a call, so that NumPy's temporaries stay in the cache


@dataclass(frozen=True)
class Problem:
    name: str
    expression: str
    function: Callable[[Array], Array]  # of (dimensions, points)
    truth: float
    dimensions: int = len(C)

    def __call__(self, x: Array) -> Array:
        return np.concatenate([self.function(x[:, k : k + BLOCK]) for k in range(0, x.shape[1], BLOCK)])


Tool = Callable[[Problem, int, int], tuple[float, float]]  # to a value and its standard error


def gaussian_integral(c: Array | float, w: Array | float) -> Array:
    """Of exp(-c^2 (x - w)^2) over (0, 1)."""
    return math.sqrt(math.pi) / (2 * c) * (erf(c * (1 - w)) + erf(c * w))


def problems() -> list[Problem]:
    c, w, d = C[:, None], W[:, None], len(C)
    corners = np.array(list(itertools.product((0, 1), repeat=d)))
    return [
        Problem(
            "Genz oscillatory",
            "cos(2 * pi * w1 + sum(c * x))",
            lambda x: np.cos(2 * np.pi * W[0] + C @ x),
            math.cos(2 * math.pi * W[0] + C.sum() / 2) * np.prod(2 * np.sin(C / 2) / C),
        ),
        Problem(
            "Genz product peak",
            "1 / prod(c^-2 + (x - w)^2)",
            lambda x: 1 / (c**-2 + (x - w) ** 2).prod(axis=0),
            np.prod(C * (np.arctan(C * (1 - W)) + np.arctan(C * W))),
        ),
        Problem(
            "Genz corner peak",
            "(1 + sum(c * x))^-6",
            lambda x: (1 + C @ x) ** -6,
            np.sum((-1.0) ** corners.sum(axis=1) / (1 + corners @ C)) / (math.factorial(d) * C.prod()),
        ),
        Problem(
            "Genz Gaussian",
            "exp(-sum(c^2 * (x - w)^2))",
            lambda x: np.exp(-(C**2) @ (x - w) ** 2),
            np.prod(gaussian_integral(C, W)),
        ),
        Problem(
            "Genz continuous",
            "exp(-sum(c * abs(x - w)))",
            lambda x: np.exp(-C @ np.abs(x - w)),
            np.prod((2 - np.exp(-C * W) - np.exp(-C * (1 - W))) / C),
        ),
        Problem(
            "Genz discontinuous",
            "where(x1 < w1 and x2 < w2, exp(sum(c * x)), 0)",
            lambda x: np.exp(C @ x) * ((x[0] < W[0]) & (x[1] < W[1])),
            np.prod(np.expm1(C * np.append(W[:2], np.ones(d - 2))) / C),
        ),
        Problem(
            "narrow peak, 8 dimensions",
            "exp(-100 * sum((x - 0.5)^2))",
            lambda x: np.exp(-100 * ((x - 0.5) ** 2).sum(axis=0)),
            gaussian_integral(10, 0.5) ** 8,
            8,
        ),
        Problem(
            "two peaks on a diagonal, 4 dimensions",
            "exp(-100 * sum((x - 1/3)^2)) + exp(-100 * sum((x - 2/3)^2))",
            lambda x: sum(np.exp(-100 * ((x - centre) ** 2).sum(axis=0)) for centre in (1 / 3, 2 / 3)),
            2 * gaussian_integral(10, 1 / 3) ** 4,
            4,
        ),
    ]


def with_leapmc(problem: Problem, samples: int, seed: int) -> tuple[float, float]:
    job = {"workflow": "integral", "integrand": problem.expression, "dimensions": problem.dimensions, "bounds": [0, 1]}
    result = run(job, samples=samples, seed=seed, method="auto", constants={"c": C.tolist(), "w": W.tolist()})
    return result.estimates["integral"].value, result.estimates["integral"].stderr


def with_vegas(problem: Problem, samples: int, seed: int) -> tuple[float, float]:
    """A fifth of the samples adapt the map and are thrown away, as its tutorial advises."""
    import gvar
    import vegas

    gvar.ranseed(seed)
    integrator, function = vegas.Integrator([[0, 1]] * problem.dimensions), vegas.rbatchintegrand(lambda x: problem(x))
    integrator(function, nitn=8, neval=samples // 40)
    result = integrator(function, nitn=4, neval=samples // 5, alpha=0.2)
    return result.mean, result.sdev


def with_scipy(problem: Problem, samples: int, seed: int) -> tuple[float, float]:
    """Sobol points, which are better here than its default of Halton's, in its default of 8 randomisations."""
    from scipy.integrate import qmc_quad
    from scipy.stats import qmc

    d = problem.dimensions
    function = lambda x: problem(x.reshape(d, -1)).reshape(x.shape[1:])  # noqa: E731
    return qmc_quad(function, np.zeros(d), np.ones(d), n_points=samples // 8, qrng=qmc.Sobol(d, rng=seed))


def with_qmcpy(lattice: bool) -> Tool:
    """16 randomisations of its digital net, or of its lattice with the baker's transform."""

    def integrate(problem: Problem, samples: int, seed: int) -> tuple[float, float]:
        import qmcpy

        warnings.filterwarnings("ignore", ".*n_min and n_max")  # the blocks add up to a power of 2
        family = qmcpy.Lattice if lattice else qmcpy.DigitalNetB2
        points = family(problem.dimensions, replications=16, seed=seed, order="GRAY")
        size, totals = samples // 16, np.zeros(16)
        for start in range(0, size, BLOCK):
            for k, u in enumerate(points(n_min=start, n_max=min(start + BLOCK, size))):
                x = np.ascontiguousarray(u.T)
                totals[k] += problem(1 - np.abs(2 * x - 1) if lattice else x).sum()
        return totals.mean() / size, totals.std(ddof=1) / size / 4

    return integrate


PEERS = {"vegas": with_vegas, "qmc_quad": with_scipy, "QMCPy net": with_qmcpy(False), "QMCPy lattice": with_qmcpy(True)}


def timed(tool: Tool, problem: Problem, samples: int, seed: int) -> tuple[float, float]:
    """The seconds, and the squared relative error."""
    start = time.perf_counter()
    value, stderr = tool(problem, samples, seed)
    seconds, error = time.perf_counter() - start, abs(value - problem.truth)
    return seconds, ((error if error > 6 * stderr else stderr) / problem.truth) ** 2


def cost(tool: Tool, problem: Problem) -> float:
    samples = 2**16
    tool(problem, samples, 1)  # imports and compiles
    while (seconds := timed(tool, problem, samples, 1)[0]) < BUDGET:
        samples *= 4 if seconds < BUDGET / 4 else 2
    return float(np.median([math.prod(timed(tool, problem, samples, seed)) for seed in range(1, 6)]))


def comparisons() -> Iterator[Comparison]:
    for problem in problems():
        theirs, name = min((cost(peer, problem), name) for name, peer in PEERS.items())
        yield Comparison(problem.name, "relative variance x s", cost(with_leapmc, problem), name, theirs)
