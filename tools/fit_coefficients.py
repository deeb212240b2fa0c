"""Fit the coefficient tables of the vector kernels.

    python tools/fit_coefficients.py > pipeline/leapmc/kernels/coefficients.py

New coefficients change the last bits of every sample, so stores made with the old ones cannot be extended.
"""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 80
NODES = 160
Function = Callable[[mp.mpf], mp.mpf]


def chebyshev_nodes(low: float, high: float, warp: Function = lambda t: t) -> list[mp.mpf]:
    middle, half = (mp.mpf(low) + high) / 2, (mp.mpf(high) - low) / 2
    return [warp(middle + half * mp.cos(mp.pi * (k + 0.5) / NODES)) for k in range(NODES)]


def fit(name: str, target: Function, nodes: list[mp.mpf], top: int, bottom: int = 0) -> None:
    """Print P/Q of the given degrees, by least squares on the relative error, reweighted by the last Q."""
    values = [target(x) for x in nodes]
    p, q = [], [mp.mpf(1)]
    for _ in range(5 if bottom else 1):
        rows, sides = [], []
        for x, y in zip(nodes, values, strict=True):
            scale = 1 / (y * mp.polyval(q[::-1], x))
            rows.append([scale * x**k for k in range(top + 1)] + [-scale * y * x**k for k in range(1, bottom + 1)])
            sides.append(scale * y)
        matrix = mp.matrix(rows)
        with mp.workdps(200):
            solution = list(mp.lu_solve(matrix.T * matrix, matrix.T * mp.matrix(sides)))
        p, q = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
    p, q = [float(c) for c in p[::-1]], [float(c) for c in q[::-1]]
    error = max(abs(mp.polyval(p, x) / mp.polyval(q, x) / y - 1) for x, y in zip(nodes, values, strict=True))
    print(f"\n# {target.__doc__} Relative error {float(error):.1e}.")
    for suffix, table in (("_P", p), ("_Q", q)) if bottom else (("", p),):
        print(f"{name}{suffix} = (", *(f"    {c!r}," for c in table), ")", sep="\n")


def exp(r: mp.mpf) -> mp.mpf:
    """(exp(r) - 1 - r) / r^2 for |r| <= log(2) / 2."""
    return (mp.exp(r) - 1 - r) / r**2


def log(t: mp.mpf) -> mp.mpf:
    """(2 atanh(s) / s - 2) / t in t = s^2, for |s| <= 0.1716."""
    return (2 * mp.atanh(mp.sqrt(t)) / mp.sqrt(t) - 2) / t


def sin(t: mp.mpf) -> mp.mpf:
    """(sin(r) / r - 1) / t in t = r^2, for |r| <= pi / 2."""
    return (mp.sinc(mp.sqrt(t)) - 1) / t


def body(p: mp.mpf) -> mp.mpf:
    """The normal quantile over 2u - 1, in p = u (1 - u) >= 2^-10."""
    x = mp.sqrt(1 - 4 * p)
    return mp.sqrt(2) * mp.erfinv(x) / x


def tail(r: mp.mpf) -> mp.mpf:
    """Minus the normal quantile, in r = sqrt(-log(u)) from 2.6 to 27.3."""
    return mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + r**2, mp.sqrt(2) * r - 0.5)


def mills(x: mp.mpf) -> mp.mpf:
    """The normal tail probability times exp(x^2 / 2), for x from 0 to 40."""
    return mp.ncdf(-x) * mp.exp(x**2 / 2)


if __name__ == "__main__":
    print('"""Polynomial coefficients, highest degree first. Written by tools/fit_coefficients.py."""')
    fit("EXP", exp, chebyshev_nodes(-0.3467, 0.3467), 9)
    fit("LOG", log, chebyshev_nodes(0, 0.02945), 6)
    fit("SIN", sin, chebyshev_nodes(0, 2.48), 7)
    fit("BODY", body, chebyshev_nodes(mp.log(2**-10), mp.log(0.25), mp.exp), 14, 14)
    fit("TAIL", tail, chebyshev_nodes(mp.log(2.6), mp.log(27.3), mp.exp), 10, 9)
    fit("MILLS", mills, chebyshev_nodes(0, mp.log(21), lambda t: 2 * mp.expm1(t)), 9, 10)
