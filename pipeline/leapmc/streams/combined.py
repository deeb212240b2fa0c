"""Combined generators: the alternating sum of several recurrences, after L'Ecuyer."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Whole
from leapmc.streams.catalogue import GENERATORS
from leapmc.streams.congruential import Lcg
from leapmc.streams.linear import Linear, alternating_sum
from leapmc.streams.modular import Residues
from leapmc.streams.recurrence import Recurrence
from leapmc.streams.recursive import Mrg, check_state


class _Combination(Linear):
    def output(self, values: Sequence[Residues]) -> Array:
        first = self.recurrences[0]
        # A multiplicative generator never gives 0, so it has one value fewer.
        return alternating_sum(values, first.modulus - (first.order == 1 and not first.increment))


def _component(table: Any) -> Any:
    if isinstance(table, dict) and "kind" not in table:
        table = table | {"kind": "mrg" if "multipliers" in table else "lcg"}
    component = GENERATORS.parse(table)
    if not isinstance(component, Lcg | Mrg):
        raise InputError(f"must be a single recurrence such as an lcg or an mrg, not {component.kind}")
    return component


class Combined(_Combination):
    """Combined congruential or multiple recursive generators."""

    kind: str = "combined"
    components: Annotated[list[Annotated[Lcg | Mrg, BeforeValidator(_component)]], Field(min_length=2, max_length=8)]

    @cached_property
    def recurrences(self) -> Sequence[Recurrence]:
        return [component.recurrences[0] for component in self.components]


class _Published(_Combination):
    """Two recurrences of full period, with prime moduli."""

    state: list[Whole] | None = Field(
        default=None, description="Each recurrence's words, oldest first; by default all 12345."
    )
    parts: ClassVar[Sequence[tuple[tuple[int, ...], int]]]  # multipliers and modulus

    @model_validator(mode="after")
    def _cycles(self) -> Self:
        words = 2 * len(self.parts[0][0])
        if self.state is not None and len(self.state) != words:
            raise InputError(f"needs {words} words, not {len(self.state)}", "state")
        for each in self.recurrences:
            check_state(each.state, each.modulus)
        return self

    @cached_property
    def recurrences(self) -> Sequence[Recurrence]:
        order = len(self.parts[0][0])
        words = tuple(self.state or [12345] * 2 * order)
        return [Recurrence(a, m, words[k * order : (k + 1) * order]) for k, (a, m) in enumerate(self.parts)]

    @property
    def period(self) -> int:
        first, second = (modulus ** len(multipliers) - 1 for multipliers, modulus in self.parts)
        return first * second // 2

    def jumped(self, steps: int) -> Self:
        """The generator that starts so many steps later."""
        return self.replace(state=list(self.state_after(steps)))


class Lecuyer1988(_Published):
    """Two multiplicative generators; the period is about 2^61."""

    kind: str = "lecuyer1988"
    parts = (((40014,), 2147483563), ((40692,), 2147483399))


class Lecuyer1996(_Published):
    """Two recurrences of order 3; the period is about 2^185."""

    kind: str = "lecuyer1996"
    parts = (((0, 63308, -183326), 2147483647), ((86098, 0, -539608), 2145483479))


class Mrg32k3a(_Published):
    """L'Ecuyer (1999); the period is about 2^191."""

    kind: str = "mrg32k3a"
    parts = (((0, 1403580, -810728), 4294967087), ((527612, 0, -1370589), 4294944443))

    def stream(self, number: int) -> Self:
        """The streams of L'Ecuyer, Simard, Chen and Kelton (2002). A job uses its own addresses instead."""
        return self.jumped(number << 127)

    def substream(self, number: int) -> Self:
        return self.jumped(number << 76)
