"""Distributions: `from leapmc.distributions import Gamma`."""

from leapmc.distributions.members import MEMBERS
from leapmc.inputs.exports import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    *MEMBERS.values(),
    "leapmc.distributions.distribution:Distribution",
    "leapmc.distributions.distribution:Univariate",
)
