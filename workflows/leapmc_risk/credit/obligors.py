"""The keys of an obligor."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from leapmc.errors import InputError, suggest
from leapmc.inputs.numbers import NonNegative, Probability, Real
from leapmc_risk.members import Member

MOST_VARIANCE = 1 + 1e-9
_CORRELATED = ContextVar("correlated", default=True)


@contextmanager
def correlated_factors(correlated: bool) -> Iterator[None]:
    """If they are not, a row can check its own loadings, and be reported with the table's other faults."""
    token = _CORRELATED.set(correlated)
    try:
        yield
    finally:
        _CORRELATED.reset(token)


def too_large(variance: float) -> str:
    return f"the loadings explain {variance:.4g} of a variance of 1; lower them"


class Obligor(Member):
    """Its other keys are `loading_<factor>`, or `loading` if there is one factor."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real] = Field(init=False)

    exposure: NonNegative
    pd: Probability = Field(description="The probability of default.")
    lgd: Probability = Field(1.0, description="The share of the exposure lost on default, or its mean.")
    lgd_std: NonNegative = Field(0.0, description="If above 0, the share is beta-distributed.")

    @model_validator(mode="before")
    @classmethod
    def _loadings_only(cls, keys: Any) -> Any:
        for key in keys.keys() - _OWN if isinstance(keys, Mapping) else ():
            if not str(key).startswith("loading_"):
                raise InputError(
                    f"unknown key; {suggest(str(key), [*_OWN - {'loading'}, 'loading_<factor>'])}", str(key)
                )
        return keys

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.lgd_std and self.lgd_std**2 >= (most := self.lgd * (1 - self.lgd)):
            problem = f"must be below {most**0.5:.4g} for a mean lgd of {self.lgd:g}, not {self.lgd_std:g}"
            raise InputError(problem, "lgd_std")
        loadings = self.__pydantic_extra__
        if not _CORRELATED.get() and (variance := sum(x * x for x in loadings.values())) > MOST_VARIANCE:
            raise InputError(too_large(variance), max(loadings, key=lambda key: abs(loadings[key])))
        return self

    def to_json(self) -> dict[str, Any]:
        """Sooner than the general way, which matters for a large book."""
        keys = {key: value for key, default in _DEFAULTS.items() if (value := getattr(self, key)) != default}
        return keys | self.__pydantic_extra__


_DEFAULTS = {name: field.default for name, field in Obligor.model_fields.items()}
_OWN = {*_DEFAULTS, "loading"}
