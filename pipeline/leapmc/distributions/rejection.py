"""Acceptance-rejection, from a box (von Neumann) or from any proposal."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.catalogue import AnyDistribution
from leapmc.distributions.components import dimensions_of
from leapmc.distributions.coordinates import Coordinates
from leapmc.distributions.distribution import Sampler, Univariate, trial_draws
from leapmc.distributions.laws.law import SCORE_REACH, at
from leapmc.distributions.peak import peak
from leapmc.distributions.retry import LEAST_ACCEPTANCE, until_accepted
from leapmc.distributions.target import Unnormalised, shown
from leapmc.errors import InputError, RunError
from leapmc.inputs.expressions import Formula, Function
from leapmc.inputs.numbers import Positive
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_ROUNDED = 1e-4  # a bound that falls short by less than this was rounded, and is raised


class Rejection(Unnormalised):
    """Needs pdf <= bound * (the proposal's density), or with no proposal pdf <= bound between lower and upper.

    A univariate proposal serves every coordinate. `squeeze` is a cheap function that never exceeds pdf.
    """

    kind: str = "rejection"
    proposal: AnyDistribution | None = None
    bound: Positive | None = None
    squeeze: Formula | None = None

    @property
    def size(self) -> int:
        proposed = self.proposal.components if self.proposal else None
        return dimensions_of(self.dimensions or proposed, self.lower, self.upper)

    @cached_property
    def _source(self) -> Coordinates | None:
        return Coordinates(self.proposal, self.size) if self.proposal else None

    @property
    def _fixed(self) -> int:
        """Draws for one candidate."""
        return self._source.draws if self._source else self.size

    def _propose(self, draws: Draws) -> Array:
        if self._source:
            return self._source.sample(draws)
        return self.target.lower + (self.target.upper - self.target.lower) * draws.uniforms(self.size)

    def _log_proposal(self, x: Array) -> Array:
        return self._source.log_density(x) if self._source else np.zeros(x.shape[1])

    def _log_ratio(self, x: Array) -> Array:
        below = self._log_proposal(x)
        return np.where(below == -np.inf, below, self.target.log_density(x) - below)

    @cached_property
    def _squeeze(self) -> Function | None:
        return self.target.bind(self.squeeze, "squeeze") if self.squeeze else None

    @cached_property
    def _survey(self) -> tuple[float, float]:
        """The log of the bound in use, and the acceptance rate."""
        if self.proposal is None and np.isinf(self.target.upper - self.target.lower).any():
            raise InputError("give a proposal, or finite lower and upper for a box", "proposal")
        if self.proposal and self.proposal.components not in (None, self.size):
            raise InputError(f"has {self.proposal.components} components, not {self.size}", "proposal")
        x = self._propose(trial_draws(min(2**17, 2**22 // self.size), self._fixed))
        ratios = self._log_ratio(x)
        if np.isnan(ratios).any():
            if np.isnan(self._log_proposal(x)).any():
                raise InputError("must have a known density", "proposal")
            raise InputError(
                f"is negative or undefined at x = {shown(x[:, np.isnan(ratios).argmax()])}", self.target.key
            )
        if ratios.max() == -np.inf:
            raise InputError("is zero wherever the proposal was tried", self.target.key)
        if self._squeeze:
            over = vector.log(self.target.evaluate(self._squeeze, x, 0)) > self.target.log_density(x) + 1e-9
            if over.any():
                raise InputError(f"exceeds the density at x = {shown(x[:, over.argmax()])}", "squeeze")
        step = np.diff(np.quantile(x, [0.45, 0.55], axis=1), axis=0).T
        if isinstance(self.proposal, Univariate) and self.proposal.exact and self.size == 1:
            x = np.hstack([x, self.proposal.from_normal(np.linspace(-SCORE_REACH, SCORE_REACH, 2049))[None]])
        found, where = peak(self._log_ratio, x, step)
        used = found + (1e-6 if self.size == 1 else 1e-2)
        if self.bound is not None:
            if found > math.log(self.bound) + _ROUNDED:
                raise InputError(f"must be at least {at(vector.exp, found):.6g}, as at x = {shown(where)}", "bound")
            used = max(math.log(self.bound), found) + 1e-9
        rate = math.fsum(vector.exp(ratios - used)) / ratios.size
        if not rate >= LEAST_ACCEPTANCE:
            problem = f"only {rate:.2g} of the candidates would be accepted; the least allowed is {LEAST_ACCEPTANCE:g}"
            if self.bound is not None and used > found + 1:
                raise InputError(f"{problem}. A bound of {at(vector.exp, found):.6g} is enough", "bound")
            raise InputError(f"{problem}. Use a proposal with more weight near x = {shown(where)}", "proposal")
        return used, rate

    @property
    def bound_used(self) -> float:
        """As given, or else as found."""
        return at(vector.exp, self._survey[0])

    def _attempt(self, draws: Draws, lanes: Any) -> tuple[Array, Any]:
        x = self._propose(draws)
        ceiling = self._survey[0] + self._log_proposal(x)
        height = ceiling + vector.log(draws.uniforms(1)[0])
        accepted, unsure = np.zeros(draws.size, bool), slice(None)
        if self._squeeze:
            accepted = height <= vector.log(self.target.evaluate(self._squeeze, x, 0))
            unsure = np.flatnonzero(~accepted)  # type: ignore[assignment]
        logs = self.target.log_density(x[:, unsure])
        if (broken := ~(logs <= ceiling[unsure])).any():
            fault = (
                "is negative or undefined" if np.isnan(logs[broken][0]) else "exceeds the bound; give a larger bound"
            )
            raise RunError(f"at x = {shown(x[:, unsure][:, broken.argmax()])} the density {fault}")
        accepted[unsure] = height[unsure] < logs
        return x if self.components else x[0], accepted

    def _sampler(self) -> Sampler:
        rate = self._survey[1]
        cost = (25 + 8 * self._fixed + self.target.function.cost) / rate
        return Sampler(partial(until_accepted, self._attempt), self._fixed + 1, True, round(cost), rate)
