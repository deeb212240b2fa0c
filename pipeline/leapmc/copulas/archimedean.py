"""Archimedean copulas, C(u) = psi(sum of inverse psi(u_i)).

They are sampled as Marshall and Olkin (1988) do: U_i = psi(E_i / V), with independent exponentials E_i and one
frailty V whose Laplace transform is psi. Under strong dependence V spans thousands of decades, so it stays in logs.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.copulas.copula import Copula
from leapmc.copulas.fundamental import IndependentSampler, MonotoneSampler
from leapmc.copulas.sampler import Sampler
from leapmc.errors import InputError
from leapmc.inputs.numbers import Real
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

# Nearer to independence or to perfect dependence than this, no run could tell the difference.
_INDISTINCT = 1e-14


class FrailtySampler(Sampler):
    def __init__(self, theta: float, dimensions: int) -> None:
        self.theta, self.dimensions, self.draws = theta, dimensions, self.shocks + dimensions
        self.cost = 30.0 + 25.0 * dimensions

    @abstractmethod
    def _log_frailty(self, normals: Array) -> Array:
        """log V from the shocks (shocks, samples)."""

    @abstractmethod
    def _score(self, log_t: Array) -> Array:
        """The normal score of psi(t)."""

    def scores(self, draws: Draws) -> Array:
        return self._given(draws.normals(self.shocks), draws.normals(self.dimensions))

    def _given(self, shocks: Array, normals: Array) -> Array:
        log_t = vector.log(tails.exponential(normals))
        log_t -= self._log_frailty(shocks)
        return self._score(log_t)


class Archimedean(Copula):
    theta: Real | None = Field(default=None, description="The parameter of the family; give it or tau.")
    tau: Annotated[Real, Field(ge=-1, le=1)] | None = Field(default=None, description="Kendall's tau of each pair.")

    independence: ClassVar[float]  # the theta that gives it
    least: ClassVar[float]  # theta, for two variables

    @staticmethod
    @abstractmethod
    def tau_of(theta: float) -> float:
        """Kendall's tau."""

    @classmethod
    def theta_of(cls, tau: float) -> float:
        """For 0 < |tau| < 1."""
        from scipy.optimize import brentq

        # In every family here, tau >= 1 - 4 / theta.
        return brentq(lambda theta: cls.tau_of(theta) - tau, cls.independence, 8 / (1 - tau), xtol=1e-300, maxiter=500)

    @abstractmethod
    def _dependent(self, theta: float, dimensions: int) -> Sampler: ...

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if (self.theta is None) == (self.tau is None):
            raise InputError("give theta or tau" + ("" if self.tau is None else ", not both"), "theta")
        if self.theta is not None and self.theta < self.least:
            raise InputError(f"must be at least {self.least:g} for a {self.kind} copula, not {self.theta:g}", "theta")
        if self.tau is not None and self.tau < 0 and self.least == self.independence:
            raise InputError(f"must be at least 0: a {self.kind} copula has no negative dependence", "tau")
        return self

    @cached_property
    def parameter(self) -> float:
        """Theta, whichever key was given."""
        if self.theta is not None:
            return self.theta
        assert self.tau is not None
        if abs(self.tau) < _INDISTINCT:
            return self.independence
        return max(self.tau * float("inf"), self.least) if abs(self.tau) > 1 - _INDISTINCT else self.theta_of(self.tau)

    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        theta = self.parameter
        if dimensions == 1 or abs(theta - self.independence) < _INDISTINCT:
            return IndependentSampler(dimensions)
        if theta < 0 and dimensions > 2:
            raise InputError(
                f"a {self.kind} copula with negative dependence joins two variables, not {dimensions}",
                "theta" if self.tau is None else "tau",
            )
        if theta == self.least or theta < -1 / _INDISTINCT:
            return MonotoneSampler([1, -1])
        return MonotoneSampler([1] * dimensions) if theta > 1 / _INDISTINCT else self._dependent(theta, dimensions)
