"""The keys of a market factor, and of a position on one."""

from typing import Literal, Self

from pydantic import Field, model_validator

from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Positive, Real
from leapmc.inputs.spec import Spec
from leapmc_risk.members import Member, Name


class Factor(Spec):
    id: Name
    spot: Positive
    returns: AnyUnivariate | None = Field(None, description="The log return over the job's `period`.")
    volatility: NonNegative | None = Field(None, description="Annual. Without `returns`, the price is lognormal.")
    drift: Real = Field(0.0, description="Of a lognormal price: the annual growth of its mean.")
    dividend: Real = Field(0.0, description="The yield with which options are valued.")

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if self.returns is None and self.volatility is None:
            raise InputError("give returns (a distribution of the log return) or volatility")
        if self.returns is not None and self.drift:
            raise InputError("is for a lognormal price; put the mean into returns", "drift")
        return self


class Position(Member):
    factor: Name
    kind: Literal["holding", "european"] = "holding"
    quantity: Real | None = Field(None, description="Units, negative if short; by default 1.")
    value: Real | None = Field(None, description="Of a holding today, in place of quantity.")
    option: Literal["call", "put"] | None = None
    strike: Positive | None = None
    maturity: Positive | None = None
    volatility: NonNegative | None = Field(None, description="Implied; by default the factor's.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.value is not None and (self.quantity is not None or self.kind != "holding"):
            raise InputError("is for a holding that has no quantity; give quantity alone", "value")
        for key in ("option", "strike", "maturity"):
            if self.kind == "european" and getattr(self, key) is None:
                raise InputError("is required for a european option", key)
            if self.kind == "holding" and getattr(self, key) is not None:
                raise InputError('is for an option; add kind = "european"', key)
        return self
