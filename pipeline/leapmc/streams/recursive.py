"""Multiple recursive generators."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count, Whole
from leapmc.streams.linear import Linear, alternating_sum
from leapmc.streams.modular import Residues
from leapmc.streams.recurrence import Recurrence


def check_state(state: Sequence[int], modulus: int) -> None:
    if max(state) >= modulus or not any(state):
        raise InputError(f"the words of a recurrence must be less than its modulus, {modulus}, and not all 0", "state")


class Mrg(Linear):
    """x[n] = (a1 x[n-1] + ... + ak x[n-k]) mod modulus."""

    kind: str = "mrg"
    multipliers: Annotated[list[int], Field(min_length=1, max_length=8)] = Field(description="a1 to ak.")
    modulus: Annotated[Count, Field(ge=2, le=2**64)]
    state: list[Whole] | None = Field(default=None, description="The last k values, oldest first; by default all 1.")

    @model_validator(mode="after")
    def _cycles(self) -> Self:
        if math.gcd(self.multipliers[-1], self.modulus) > 1:
            raise InputError("the last must have no factor in common with the modulus", "multipliers")
        if self.state is not None:
            if len(self.state) != len(self.multipliers):
                raise InputError(f"needs {len(self.multipliers)} values, one for each multiplier", "state")
            check_state(self.state, self.modulus)
        return self

    @cached_property
    def recurrences(self) -> Sequence[Recurrence]:
        return [Recurrence(tuple(self.multipliers), self.modulus, tuple(self.state or [1] * len(self.multipliers)))]

    def output(self, values: Sequence[Residues]) -> Array:
        return alternating_sum(values, self.modulus)
