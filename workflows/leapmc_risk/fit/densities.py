"""Log densities of the Archimedean copulas in any dimension, at uniforms (variables, observations).

The density is |psi^(d)(t)| / prod |psi'(t_i)|, with t_i the inverse of psi at u_i and t their sum. In each family
the derivative is a polynomial whose coefficients are positive and follow a recurrence, so it can be summed in logs.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from leapmc.arrays import Array
from leapmc.copulas.tails import complement, complement_of_log, log_complement

Weights = Callable[[int, Array], Array]


def _log_polynomial(log_x: Array, degree: int, stay: Weights, rise: Weights) -> Array:
    """From P[1] = x, where a term x^k of P[n] gives stay(n, k) x^k + rise(n, k) x^(k+1) in P[n+1]."""
    logs = np.zeros(1)
    for n in range(1, degree):
        k = np.arange(1.0, n + 1)
        logs = np.logaddexp(np.r_[logs + np.log(stay(n, k)), -np.inf], np.r_[-np.inf, logs + np.log(rise(n, k))])
    return logsumexp(logs[:, None] + np.arange(1, degree + 1)[:, None] * log_x, axis=0)


def clayton(u: Array, theta: float) -> Array:
    d, logs = len(u), -theta * np.log(u)
    log_sum = logsumexp(logs, axis=0)
    log_sum += np.log1p((1 - d) * np.exp(-log_sum))
    return np.log1p(theta * np.arange(d)).sum() + (1 + 1 / theta) * logs.sum(axis=0) - (d + 1 / theta) * log_sum


def gumbel(u: Array, theta: float) -> Array:
    d, e = len(u), -np.log(u)
    log_t = logsumexp(theta * np.log(e), axis=0)
    series = _log_polynomial(log_t / theta, d, lambda n, k: theta * n - k, lambda n, k: np.ones(n))
    return series - np.exp(log_t / theta) - d * log_t + (e + (theta - 1) * np.log(e)).sum(axis=0)


def joe(u: Array, theta: float) -> Array:
    d, e = len(u), -np.log1p(-u)
    log_t = logsumexp(logs := log_complement(theta * e), axis=0)
    rest = complement_of_log(log_t)  # -log(1 - exp(-t))
    series = _log_polynomial(rest - np.exp(log_t), d, lambda n, k: k, lambda n, k: k - 1 / theta)
    return series - rest / theta + (d - 1) * math.log(theta) + (np.exp(logs) - (theta - 1) * e).sum(axis=0)


def frank(u: Array, theta: float) -> Array:
    if theta < 0:
        return frank(np.array([u[0], 1 - u[1]]), -theta)
    d, each = len(u), complement(theta * u)
    t = each.sum(axis=0) - (d - 1) * complement(np.array([theta]))  # with -log(1 - exp(-theta)) added
    series = _log_polynomial(complement(t) - t, d, lambda n, k: k, lambda n, k: k)
    return series + (d - 1) * math.log(theta) + (each - theta * u).sum(axis=0)
