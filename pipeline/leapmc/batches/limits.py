"""Limits on estimates, judged by the whole interval."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from leapmc.errors import InputError
from leapmc.inputs.numbers import Real
from leapmc.inputs.spec import Spec
from leapmc.statistics.estimate import Estimate

WITHIN, TOO_CLOSE, BREACHED = "within", "too_close", "breached"


class Limit(Spec):
    """A bare number is a `max`."""

    min: Real | None = None
    max: Real | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, keys: Any) -> Any:
        return keys if isinstance(keys, Mapping | Limit) else {"max": keys}

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("give max, min or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self

    def judge(self, estimate: Estimate) -> str:
        """An interval that does not exist is never within."""
        if (self.max is not None and estimate.low > self.max) or (self.min is not None and estimate.high < self.min):
            return BREACHED
        inside = (self.max is None or estimate.high <= self.max) and (self.min is None or estimate.low >= self.min)
        return WITHIN if inside else TOO_CLOSE


def flattened(limits: Any) -> Any:
    """TOML reads `call.price = 12` as a table in a table, and the user means the estimate call.price."""
    if not isinstance(limits, Mapping):
        return limits
    flat: dict[str, Any] = {}
    for name, limit in limits.items():
        if isinstance(limit, Mapping) and limit and not any(key[:3] in ("min", "max") for key in limit):
            flat |= {f"{name}.{rest}": inner for rest, inner in flattened(limit).items()}
        else:
            flat[name] = limit
    return flat
