"""The distributions that a job can name."""

from typing import Annotated

from pydantic import AfterValidator

from leapmc.distributions.distribution import Distribution, Univariate
from leapmc.distributions.members import MEMBERS
from leapmc.errors import InputError
from leapmc.inputs.catalogue import Catalogue

DISTRIBUTIONS: Catalogue[Distribution] = Catalogue("distribution", Distribution, MEMBERS)


def _univariate(distribution: Distribution) -> Distribution:
    if not isinstance(distribution, Univariate):
        raise InputError(f"must be a univariate distribution, not {distribution.kind}", "kind")
    return distribution


AnyDistribution = Annotated[Distribution, DISTRIBUTIONS]
AnyUnivariate = Annotated[Univariate, DISTRIBUTIONS, AfterValidator(_univariate)]
