"""The keys of a risk, and of a reinsurance layer."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.distributions.compound import Compound
from leapmc.distributions.distribution import Univariate
from leapmc.errors import InputError
from leapmc.inputs.numbers import Extended, NonNegative, Probability, Real
from leapmc.inputs.schema import also_keys_of
from leapmc.inputs.spec import Spec, to_json
from leapmc_risk.insurance.terms import Terms
from leapmc_risk.members import Member, Name

Limit = Annotated[Extended, Field(gt=0)]


class Risk(Member):
    """Its other keys are those of a univariate distribution, from `kind` on."""

    model_config = ConfigDict(extra="allow", json_schema_extra=also_keys_of(DISTRIBUTIONS))

    deductible: NonNegative = Field(0.0, description="Taken off the loss, or off each claim of a compound risk.")
    limit: Limit = Field(math.inf, description="The most paid after the deductible.")
    aggregate_deductible: NonNegative = Field(0.0, description="Taken off the sum of what the claims cost.")
    aggregate_limit: Limit = math.inf

    @cached_property
    def loss(self) -> Univariate:
        """Before any terms."""
        keys = self.model_extra or {}
        try:
            loss = DISTRIBUTIONS.parse(keys)
        except InputError as error:
            meant = get_close_matches(error.key, Risk.model_fields, 1, 0.8) if error.key in keys else []
            raise InputError(f"unknown key; did you mean '{meant[0]}'?", error.key) if meant else error from None
        if not isinstance(loss, Univariate):
            raise InputError(f"must be a univariate distribution, not {loss.kind}", "kind")
        return loss

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if isinstance(self.loss, Compound) and self.loss.truncated and self.per_claim:
            raise InputError("terms on each claim cannot be joined to a truncated sum; use aggregate_limit", "limit")
        return self

    @property
    def per_claim(self) -> bool:
        return isinstance(self.loss, Compound) and bool(Terms(self.deductible, self.limit))

    @cached_property
    def claims(self) -> Univariate:
        """After the terms on each claim."""
        if not (self.per_claim and isinstance(self.loss, Compound)):
            return self.loss
        return self.loss.replace(severity=Terms(self.deductible, self.limit).cover(self.loss.severity))

    @property
    def terms(self) -> list[Terms]:
        """Those that then apply to the risk as a whole, in order."""
        whole = Terms() if self.per_claim else Terms(self.deductible, self.limit)
        return [terms for terms in (whole, Terms(self.aggregate_deductible, self.aggregate_limit)) if terms]

    @cached_property
    def net(self) -> Univariate:
        margin = self.claims
        for terms in self.terms:
            margin = terms.cover(margin)
        return margin

    def changed(self, changes: Mapping[str, Any]) -> "Risk":
        """A new `kind` replaces the whole distribution."""
        if changes.get("kind", self.loss.kind) == self.loss.kind:
            return self.replace(**changes)
        return Risk.parse({name: getattr(self, name) for name in Risk.model_fields} | dict(changes))

    def to_json(self) -> dict[str, Any]:
        """With any file that the distribution names read in."""
        own = {name: getattr(self, name) for name, each in Risk.model_fields.items()}
        given = {name: value for name, value in own.items() if value != Risk.model_fields[name].default}
        return to_json(given) | to_json(self.loss, defaults=False)


class Layer(Spec):
    """Reinsurance of the book's total: it pays `share` of the loss above `attachment`, up to `limit`."""

    id: Name | None = Field(None, description="By default layer1, layer2 and so on.")
    attachment: Real = 0.0
    limit: Limit = math.inf
    share: Probability = 1.0
