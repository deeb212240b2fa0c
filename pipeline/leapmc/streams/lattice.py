"""The shortest vector of an integer lattice, exactly."""

import math
import operator
from collections.abc import Sequence

Basis = list[list[int]]


def _dot(a: Sequence[int], b: Sequence[int]) -> int:
    return sum(map(operator.mul, a, b))


def constrain(basis: Basis, weights: Sequence[int], modulus: int) -> Basis:
    """A basis of the vectors h in the lattice for which h . weights is a multiple of the modulus."""
    pivot, value, kept = basis[0], _dot(basis[0], weights) % modulus, []
    for row in basis[1:]:
        other = _dot(row, weights) % modulus
        while other:  # Euclid's algorithm, carried out on the vectors too
            times = value // other
            pivot, row = row, [a - times * b for a, b in zip(pivot, row, strict=True)]
            value, other = other, value - times * other
        kept.append(row)
    return [*kept, [modulus // math.gcd(modulus, value) * a for a in pivot]]


def _reduce(basis: Basis) -> tuple[list[int], Basis]:
    """Lenstra, Lenstra and Lovasz, in integers and in place.

    Returns the Gram determinants d, from d[0] = 1, and the Gram-Schmidt coefficients mu[k][j] times d[j + 1].
    """
    n = len(basis)
    d, mu = [1] * (n + 1), [[0] * n for _ in range(n)]
    for k in range(n):
        for j in range(k + 1):
            u = _dot(basis[k], basis[j])
            for i in range(j):
                u = (d[i + 1] * u - mu[k][i] * mu[j][i]) // d[i]
            mu[k][j] = u
        d[k + 1] = mu[k][k]

    def shorten(k: int, j: int) -> None:
        if times := (2 * mu[k][j] + d[j + 1]) // (2 * d[j + 1]):
            basis[k] = [a - times * b for a, b in zip(basis[k], basis[j], strict=True)]
            mu[k][j] -= times * d[j + 1]
            for i in range(j):
                mu[k][i] -= times * mu[j][i]

    k = 1
    while k < n:
        for j in reversed(range(k)):
            shorten(k, j)
        m = mu[k][k - 1]
        swapped = (d[k - 1] * d[k + 1] + m * m) // d[k]
        if 100 * swapped >= 99 * d[k]:
            k += 1
            continue
        basis[k], basis[k - 1] = basis[k - 1], basis[k]
        mu[k][: k - 1], mu[k - 1][: k - 1] = mu[k - 1][: k - 1], mu[k][: k - 1]
        for i in range(k + 1, n):
            old = mu[i][k]
            mu[i][k] = (d[k + 1] * mu[i][k - 1] - m * old) // d[k]
            mu[i][k - 1] = (swapped * old + m * mu[i][k]) // d[k + 1]
        d[k], k = swapped, max(k - 1, 1)
    return d, mu


def shortest(basis: Basis) -> int:
    """The squared length of the shortest vector that is not zero, by Fincke and Pohst's enumeration."""
    basis = sorted(basis, key=lambda row: _dot(row, row))
    d, scaled = _reduce(basis)
    n, best = len(basis), _dot(basis[0], basis[0])
    squares = [d[k + 1] / d[k] for k in range(n)]
    mu = [[scaled[k][j] / d[j + 1] for j in range(k)] for k in range(n)]
    x = [0] * n

    def search(level: int, used: float) -> None:
        nonlocal best
        if level < 0:
            vector = [_dot(x, column) for column in zip(*basis, strict=True)]
            best = min(best, _dot(vector, vector) or best)
            return
        centre = -sum(x[k] * mu[k][level] for k in range(level + 1, n))
        reach = math.sqrt(max(best * (1 + 1e-9) - used, 0.0) / squares[level])
        # A vector and its negative are one case.
        for x[level] in range(math.ceil(centre - reach) if used else 0, math.floor(centre + reach) + 1):
            search(level - 1, used + (x[level] - centre) ** 2 * squares[level])

    search(n - 1, 0.0)
    return best
