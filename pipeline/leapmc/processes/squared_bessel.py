"""The squared Bessel process. Exact on any grid."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, Self

from pydantic import model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.processes.bessel_steps import DRAWS_A_STEP, BesselSteps
from leapmc.processes.process import Process
from leapmc.streams.draws import Draws


class SquaredBessel(Process):
    """dX = dimension dt + 2 sqrt(X) dW. It reaches 0 if the dimension is under 2."""

    kind: str = "squared_bessel"
    start: NonNegative = 0.0
    dimension: Real
    boundary: Literal["reflect", "absorb"] = "reflect"

    @property
    def draws(self) -> int:
        return DRAWS_A_STEP * len(self.spans)

    @property
    def cost(self) -> float:
        return self._steps.cost

    @property
    def extras(self) -> Sequence[str]:
        return ("hitting_time",) if self.boundary == "absorb" else ()

    def paths(self, draws: Draws) -> Array:
        return self._steps.simulate(self.start, self.grid, draws)[0]

    def paths_with_extras(self, draws: Draws) -> tuple[Array, dict[str, Array]]:
        if not self.extras:
            return self.paths(draws), {}
        paths, chi_squares = self._steps.simulate(self.start, self.grid, draws)
        step, share = self._steps.deaths(paths, chi_squares)
        return paths, {"hitting_time": self.grid[step] + share * self.spans[step]}

    def expectation(self) -> Array | None:
        return None if self._steps.absorb else self.start + self.dimension * self.grid

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.boundary == "absorb" and self.dimension >= 2:
            yield "boundary has no effect: from dimension 2 up, the process never returns to 0."
        elif self.boundary == "absorb" and self.start == 0:
            yield "start is 0, where the process is absorbed at once. Give a start above 0."

    @cached_property
    def _steps(self) -> BesselSteps:
        return BesselSteps(self.dimension, self.spans, 1.0, self.dimension * self.spans, self.boundary == "absorb")

    @model_validator(mode="after")
    def _can_leave_zero(self) -> Self:
        if self.dimension < 0 and self.boundary == "reflect":
            raise InputError('a negative dimension needs boundary = "absorb"', "dimension")
        return self
