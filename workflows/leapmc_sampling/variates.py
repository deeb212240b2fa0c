"""A distribution as the subject of a job."""

from collections.abc import Collection, Mapping

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Distribution, Univariate, trial_draws
from leapmc.errors import InputError
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Drawn, Subject

_TRIAL = 1024


class Variates(Subject):
    exact_means = False  # some come from quadrature

    def __init__(self, distribution: Distribution) -> None:
        self.distribution, self.open_ended = distribution, distribution.open_ended
        self.variables = {"x": distribution.components or 1}
        if distribution.components:
            self.labels = [f"x{k + 1}" for k in range(distribution.components)]
            self.variables |= {"x_max": 1, "x_min": 1, "x_mean": 1}
        if distribution.acceptance_rate is not None:
            self.details = {"acceptance_rate": distribution.acceptance_rate}
        self.is_indicator = distribution.kind == "bernoulli"
        self._means = np.atleast_1d(np.asarray(distribution.moments()[0], dtype=np.float64))
        self.finite_moments = distribution.finite_moments

    @property
    def draws(self) -> int:
        return self.distribution.draws

    @property
    def cost(self) -> float:
        return self.distribution.cost

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        return self._drawn(self.distribution.sample(draws))

    def _drawn(self, x: Array) -> Drawn:
        rows = x if x.ndim == 2 else x[None]
        variables = {"x": x}
        if "x_max" in self.used:
            variables["x_max"] = rows.max(axis=0)
        if "x_min" in self.used:
            variables["x_min"] = rows.min(axis=0)
        if "x_mean" in self.used:
            variables["x_mean"] = matmul(np.ones(len(rows)), rows) / len(rows)
        return Drawn(rows, variables)

    def known_means(self) -> Mapping[str, Array]:
        return {"x": self._means} if np.isfinite(self._means).all() else {}


class Proposed(Variates):
    """Drawn from a proposal, and weighted by the likelihood ratio. A univariate proposal serves every component."""

    weighted = True

    def __init__(self, distribution: Distribution, proposal: Distribution) -> None:
        super().__init__(distribution)
        self.proposal, self.open_ended = proposal, proposal.open_ended
        self.details = {} if proposal.acceptance_rate is None else {"acceptance_rate": proposal.acceptance_rate}
        size = distribution.components or 1
        if proposal.components not in (None, size):
            raise InputError(f"has {proposal.components} components, but the distribution has {size}", "proposal")
        self._copies = 1 if proposal.components else size
        self._check_cover()

    @property
    def draws(self) -> int:
        return self._copies * self.proposal.draws

    @property
    def cost(self) -> float:
        return self._copies * self.proposal.cost + 20.0 * self.variables["x"]

    def _log_proposal(self, x: Array) -> Array:
        if self.proposal.components:
            return self.proposal.log_density(np.atleast_2d(x))
        return sum(map(self.proposal.log_density, np.atleast_2d(x)), np.zeros(1))

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        x = np.vstack([self.proposal.sample(draws) for _ in range(self._copies)])
        drawn = self._drawn(x if self.distribution.components else x[0])
        with np.errstate(invalid="ignore"):
            drawn.weights = vector.exp(self.distribution.log_density(drawn.variables["x"]) - self._log_proposal(x))
        return drawn

    def _check_cover(self) -> None:
        target, proposal = self.distribution, self.proposal
        try:
            x = target.sample(trial_draws(_TRIAL, target.draws))
            target.log_density(x)
            missed = np.isneginf(self._log_proposal(x))
        except InputError as error:
            raise InputError(f"importance needs both densities, and {error.problem}", "proposal") from None
        if isinstance(target, Univariate) and isinstance(proposal, Univariate):
            if target.has_atoms != proposal.has_atoms:
                raise InputError(f"must be {'discrete' if target.has_atoms else 'continuous'}, as x is", "proposal")
            (low, high), (least, most) = target.support(), proposal.support()
            # A list of counts ends where their probabilities vanish, so its bounds say little.
            if not target.has_atoms and (least > low or most < high):
                raise InputError(f"covers only {least:g} to {most:g}, but x runs from {low:g} to {high:g}", "proposal")
        if missed.any():
            value = np.array2string(x[..., missed.argmax()], threshold=6)
            raise InputError(f"never gives {value}, which the distribution does; it must cover it all", "proposal")
