"""A distribution as the subject of a job, under importance sampling from the user's own `proposal`."""

from collections.abc import Collection

import numpy as np

from leapmc.distributions.coordinates import Coordinates
from leapmc.distributions.distribution import Distribution, Univariate, trial_draws
from leapmc.errors import InputError
from leapmc.kernels import vector
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Drawn
from leapmc_sampling.variates import Variates

_TRIAL = 1024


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
        self._source = Coordinates(proposal, size)
        self._check_cover()

    @property
    def draws(self) -> int:
        return self._source.draws

    @property
    def cost(self) -> float:
        return self._source.cost + 20.0 * self.variables["x"]

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        x = self._source.sample(draws)
        drawn = self._drawn(x if self.distribution.components else x[0])
        with np.errstate(invalid="ignore"):
            target = self.distribution.log_density(drawn.variables["x"])
            drawn.weights = vector.exp(target - self._source.log_density(x))
        return drawn

    def _check_cover(self) -> None:
        target, proposal = self.distribution, self.proposal
        try:
            x = target.sample(trial_draws(_TRIAL, target.draws))
            target.log_density(x)
            missed = np.isneginf(self._source.log_density(np.atleast_2d(x)))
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
