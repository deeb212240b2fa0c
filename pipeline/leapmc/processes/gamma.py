"""The gamma process. Exact on any grid."""

from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Positive, Real
from leapmc.processes.increments import GammaIncrements
from leapmc.processes.process import Process
from leapmc.processes.walks import running_sum
from leapmc.streams.draws import Draws


class GammaProcess(Process):
    """Independent increments; over a time h, gamma of shape `shape` h."""

    kind: str = "gamma"
    start: Real = 0.0
    shape: Positive = Field(description="For a unit of time.")
    rate: Positive | None = None
    scale: Positive | None = Field(None, description="1 / rate; by default 1.")

    @property
    def draws(self) -> int:
        return self._increments.draws

    @property
    def open_ended(self) -> bool:
        return self._increments.open_ended

    @property
    def cost(self) -> float:
        return self._increments.cost

    def paths(self, draws: Draws) -> Array:
        return running_sum(self.start, self._increments.sample(draws))

    def expectation(self) -> Array:
        return self.start + self._speed * self.grid

    @property
    def _speed(self) -> float:
        return self.shape / self.rate if self.rate else self.shape * (self.scale or 1.0)

    @cached_property
    def _increments(self) -> GammaIncrements:
        return GammaIncrements(self.shape * self.spans, self._speed * self.spans)

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if self.rate and self.scale:
            raise InputError("give rate or scale, not both", "scale")
        return self
