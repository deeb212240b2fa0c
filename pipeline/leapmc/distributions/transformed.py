"""Any function of another variate."""

import math
from functools import cached_property

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.catalogue import AnyDistribution
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import SCORE_REACH, Law
from leapmc.distributions.score_tables import by_quadrature
from leapmc.inputs.expressions import Formula, Function
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_FURTHEST = 37.0  # the last score whose tail is a normal double
_TAIL_SCORES = (16.0, 20.0)


class _MonotoneLaw(Law):
    """function(X), where it rises (`sign` 1) or falls (-1) for scores within `reach`."""

    slow, by_score = False, True

    def __init__(self, of: Law, function: Function, sign: int, reach: float, flat: bool) -> None:
        self.of, self.function, self.sign, self.reach = of, function, sign, reach
        self.has_atoms, self.jagged = of.has_atoms or flat, of.jagged
        ends, inner = function(x=np.array(of.support[::sign])), self.from_normal(np.array([-reach, reach]))
        self.support = ends[0] if ends[0] <= inner[0] else -math.inf, ends[1] if ends[1] >= inner[1] else math.inf

    def from_normal(self, z: Array) -> Array:
        return self.function(x=self.of.from_normal(z if self.sign > 0 else -z))

    def quantile(self, u: Array) -> Array:
        return self.from_normal(vector.normal_quantile(u))

    def isf(self, q: Array) -> Array:
        return self.from_normal(-vector.normal_quantile(q))

    def _score(self, y: Array) -> Array:
        """The greatest score whose value is at most y."""
        low, high = np.full(y.size, -self.reach), np.full(y.size, self.reach)
        for _ in range(60):
            middle = (low + high) / 2
            within = self.from_normal(middle) <= y
            low, high = np.where(within, middle, low), np.where(within, high, middle)
        return np.where(low == -self.reach, -np.inf, np.where(high == self.reach, np.inf, low))

    def cdf(self, x: Array) -> Array:
        return vector.normal_cdf(self._score(x))

    def sf(self, x: Array) -> Array:
        return vector.normal_cdf(-self._score(x))

    def log_density(self, x: Array) -> Array:
        if self.has_atoms:
            return super().log_density(x)
        z = self._score(x)
        inner = self.of.from_normal(self.sign * z)
        logs = self.of.log_density(inner) - vector.log(np.abs(self.function.derivative("x")(x=inner)))
        return np.where(np.isinf(z), -np.inf, logs)


class Transformed(Univariate):
    """`expression` in x, a variate of the distribution `of`. If that is a vector, x1, x2, ... are its components."""

    kind: str = "transformed"
    of: AnyDistribution
    expression: Formula

    algorithms = ("transformation",)

    @cached_property
    def _function(self) -> Function:
        size = self.of.components
        return self.expression.bind(() if size else ("x",), {"x": size} if size else None, key="expression")

    def _law(self) -> Law | None:
        """Known if `of` is a list of values, or if the expression is monotone."""
        if not (isinstance(self.of, Univariate) and self.of.exact):
            return None
        law = self.of.law
        if isinstance(law, Atoms):
            values = self._function(x=law.values)
            return Atoms(values, law.probabilities) if np.isfinite(values).all() else None
        for reach in (_FURTHEST, SCORE_REACH):
            z = np.r_[np.linspace(-reach, -8, 30), np.linspace(-8, 8, 8193), np.linspace(8, reach, 30)]
            y = self._function(x=law.from_normal(z))
            rises, rounding = np.diff(y), 1e-14 * np.abs(y[1:])
            for sign in (1, -1):
                if np.isfinite(y).all() and (sign * rises >= -rounding).all():
                    return _MonotoneLaw(law, self._function, sign, reach, not rises[np.abs(z[1:]) < 6].all())
        return None

    def _law_by_construction(self) -> Law | None:
        if not (isinstance(self.of, Univariate) and self.of.computed_law):
            return None
        return by_quadrature(self._at_score)

    def _moments_by_construction(self) -> int:
        """From how fast the expression grows, far into each tail of `of`. A pole within its range goes unseen."""
        if not (isinstance(self.of, Univariate) and self.of.exact):
            return 2
        with np.errstate(all="ignore"):
            near, far = (self._function(x=self.of.exact_law.from_normal(np.array([-z, z]))) for z in _TAIL_SCORES)
            growth = vector.log(far / near)
        growth = growth[np.isfinite(growth) & self._within(far)].max(initial=1e-9)
        tails = vector.normal_cdf(-np.array(_TAIL_SCORES))
        index = math.log(tails[0] / tails[1]) / growth
        return int(index > 1.001) + int(index > 2.001)

    def _at_score(self, z: Array) -> Array:
        assert isinstance(self.of, Univariate)
        return self._function(x=self.of.at_scores(z))

    def _transform(self, draws: Draws) -> Array:
        return self._function(x=self.of.sample(draws))

    def _sampler(self) -> Sampler:
        return Sampler(self._transform, self.of.draws, self.of.open_ended, self.of.cost + self._function.cost)
