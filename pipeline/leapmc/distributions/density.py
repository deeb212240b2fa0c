"""Distributions that users write down: a density, or a distribution function."""

import math
from functools import cached_property

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.law import Law, at
from leapmc.distributions.laws.quadrature import Quadrature
from leapmc.distributions.laws.scan import ladder
from leapmc.distributions.laws.solve import solve
from leapmc.distributions.target import Target
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula, Function
from leapmc.inputs.numbers import Positive
from leapmc.inputs.origin import origin
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_REJECTION_KEYS = ("proposal", "bound", "squeeze")


class Density(Univariate):
    """`pdf`, or `log_pdf`, is an expression in x. It need not integrate to 1."""

    kind: str = "density"
    pdf: Formula | None = None
    log_pdf: Formula | None = None
    proposal: AnyUnivariate | None = None
    bound: Positive | None = None
    squeeze: Formula | None = None

    algorithms = ("inversion", "rejection", "ratio_of_uniforms", "metropolis")

    def _check(self) -> None:
        if self.lower == self.upper:
            raise InputError(f"must be above lower ({self.lower:g})", "upper")
        for key in _REJECTION_KEYS:
            if getattr(self, key) is not None and self.algorithm != "rejection":
                raise InputError("is used only with algorithm = 'rejection'", key)

    @cached_property
    def _quadrature(self) -> Quadrature:
        target = Target(self.pdf, self.log_pdf, None, -math.inf, math.inf)
        try:
            return Quadrature(target.log_density, self.lower, self.upper, fine=True)
        except InputError as error:
            raise InputError(error.problem, error.key or target.key) from None

    def _law(self) -> Law:
        return self._quadrature

    def _sampler(self) -> Sampler | None:
        keys = {"pdf": self.pdf, "log_pdf": self.log_pdf, "lower": self.lower, "upper": self.upper}
        law = self._quadrature
        if self.algorithm == "ratio_of_uniforms":
            from leapmc.distributions.ratio_of_uniforms import ratio_of_uniforms

            return ratio_of_uniforms(law)
        if self.algorithm == "metropolis":
            from leapmc.distributions.metropolis import Metropolis

            return Metropolis.parse(keys | {"start": at(law.quantile, 0.5)}).sampler
        if self.algorithm == "rejection":
            from leapmc.distributions.rejection import Rejection

            low, high = self.proposal.support() if self.proposal else law.support
            if (missed := at(law.cdf, low) + at(law.sf, high)) > 1e-10:
                raise InputError(
                    f"lies between {low:g} and {high:g}, and misses {missed:.2g} of the density", "proposal"
                )
            return Rejection.parse(keys | {key: getattr(self, key) for key in _REJECTION_KEYS}).sampler
        return None


class _WrittenLaw(Law):
    """A CDF, taken to be 0 below `lower` and rescaled to reach 1 at `upper`."""

    noise = 1e-15

    def __init__(self, function: Function, slope: Function | None, lower: float, upper: float) -> None:
        self._function, self._slope, self.support = function, slope, (lower, upper)
        reach = ladder(-60, 1000, 8)
        anchors = {a for a in (lower, 0.0, upper) if math.isfinite(a)}
        x = np.concatenate([a + sign * reach for a in anchors for sign in (1, -1)])
        x = np.unique(np.r_[x, np.linspace(lower, upper, 1025) if math.isfinite(upper - lower) else []])
        x = np.unique(np.clip(x, lower, upper))
        values = function(x=x)
        # A formula may overflow far out, or be 0 / 0 at an end.
        known = ~np.isnan(values)
        if not known.any() or (~known & (np.abs(x) < 30) & (x > lower + 0.01) & (x < upper - 0.01) & (x != 0)).any():
            raise InputError(f"is undefined at x = {x[~known][np.argmin(np.abs(np.abs(x[~known]) - 1))]:g}", "cdf")
        x, values = x[known], values[known]
        ones = np.flatnonzero(values == 1)
        if ones.size and math.isinf(upper) and (values[ones[0] :] <= 1).all():
            x, values = x[: ones[0] + 1], values[: ones[0] + 1]
        faulty = (values < -1e-12) | (values > 1 + 1e-12) | (values < np.maximum.accumulate(values) - 1e-12)
        if faulty.any():
            k = np.flatnonzero(faulty)[np.argmin(np.abs(np.abs(x[faulty]) - 1))]
            advice = "it must rise from 0 to 1; lower and upper bound where the formula applies"
            raise InputError(f"is {values[k]:.6g} at x = {x[k]:g}, but {advice}", "cdf")
        if (math.isinf(lower) and values[0] > 1e-9) or (math.isinf(upper) and values[-1] < 1 - 1e-9):
            raise InputError(f"must rise from 0 to 1, not from {values[0]:.6g} to {values[-1]:.6g}", "cdf")
        before = at(lambda y: function(x=y), math.nextafter(lower, -math.inf)) if math.isfinite(lower) else 0.0
        self._ends, self._first = (x[0], x[-1]), before if 0 <= before <= values[0] else 0.0
        self._mass = values[-1] - self._first
        if not self._mass > 1e-4 * values[-1]:
            raise InputError(
                "gives too little probability between lower and upper to keep its digits; give the density instead",
                "cdf",
            )
        self.noise *= values[-1] / self._mass
        u = (np.arange(512) + 0.5) / 512
        self.has_atoms = bool((self.cdf(solve(self.cdf, None, u, 1, self.bracket(u, 1))) - u > 1e-6).any())

    def cdf(self, x: Array) -> Array:
        values = (self._function(x=np.clip(x, *self._ends)) - self._first) / self._mass
        return np.where(x < self._ends[0], 0.0, np.clip(values, 0, 1))

    def sf(self, x: Array) -> Array:
        return 1 - self.cdf(x)

    def isf(self, q: Array) -> Array:
        """1 - cdf has no digits below 1e-16, so the tail stops there."""
        return np.where(q > 0, self.quantile(1 - np.maximum(q, 2.0**-53)), self.support[1])

    def log_density(self, x: Array) -> Array:
        if self._slope is None:
            return super().log_density(x)
        inside = (x >= self._ends[0]) & (x <= self._ends[1])
        return np.where(inside, vector.log(self._slope(x=np.clip(x, *self._ends)) / self._mass), -np.inf)

    def quantile(self, u: Array) -> Array:
        newton = self._slope is not None and not self.has_atoms
        return solve(self.cdf, self.log_density if newton else None, u, 1, self.bracket(u, 1), self.noise)


class Cdf(Univariate):
    """`cdf` is an expression in x, which may have jumps and flats. `pdf` is its derivative, if it is a function."""

    kind: str = "cdf"
    formula: Formula = Field(alias="cdf")
    pdf: Formula | None = None

    algorithms = ("inversion", "newton")

    def _law(self) -> Law:
        function = self.formula.bind(("x",), key="cdf")
        if self.pdf is not None:
            return _WrittenLaw(function, self.pdf.bind(("x",), key="pdf"), self.lower, self.upper)
        return _WrittenLaw(function, None if self.formula.is_code else function.derivative("x"), self.lower, self.upper)

    def _check(self) -> None:
        if self.pdf is None or self.exact_law.has_atoms:
            return
        law = self.exact_law
        levels = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
        low, x, high = (law.quantile(levels + step) for step in (-1e-3, 0.0, 1e-3))
        ratios = vector.exp(law.log_density(x)) * (high - low) / 2e-3
        if np.count_nonzero(np.abs(ratios - 1) > 0.05) > 2:  # a kink may spoil one or two
            origin().warnings.append(
                "pdf is not the derivative of cdf. Samples follow cdf, and only densities use pdf; correct one of them"
            )

    def _solve(self, draws: Draws) -> Array:
        return self.exact_law.quantile(draws.uniforms(1)[0])

    def _sampler(self) -> Sampler | None:
        return Sampler(self._solve, 1, cost=1000.0) if self.algorithm == "newton" else None
