"""A process that steps by the user's own transition sampler."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.distributions.catalogue import AnyDistribution
from leapmc.errors import InputError
from leapmc.inputs.numbers import Real
from leapmc.processes.process import Process
from leapmc.processes.rates import Terms
from leapmc.processes.state_function import WIDER_TILES, StateFunction
from leapmc.streams.draws import Draws


class Markov(Process):
    """X(t + dt) = transition(x, t, dt, z, u, noise).

    Each step has new standard normals z and uniforms u, one for each component, and a new variate of `noise`.
    """

    kind: str = "markov"
    start: Real | Annotated[list[Real], Field(min_length=1)]
    transition: Terms
    noise: AnyDistribution | None = None

    @property
    def components(self) -> int | None:
        return len(self.start) if isinstance(self.start, list) else None

    @property
    def draws(self) -> int:
        each = len(self._step.names & {"z", "u"}) * (self.components or 1) + (self.noise.draws if self.noise else 0)
        return len(self.spans) * each

    @property
    def open_ended(self) -> bool:
        return self.noise is not None and self.noise.open_ended

    @property
    def cost(self) -> float:
        return 5.0 * self.draws + len(self.spans) * (self._step.cost + (self.noise.cost if self.noise else 0.0))

    @property
    def width(self) -> int:
        return super().width // WIDER_TILES + 1

    def paths(self, draws: Draws) -> Array:
        size, steps = self.components or 1, len(self.spans)
        shocks = {"z": draws.brownian(self.grid, size)} if "z" in self._step.names else {}
        if "u" in self._step.names:
            shocks["u"] = draws.uniforms(steps * size).reshape(steps, size, -1)
        out = np.empty((steps + 1, size, draws.size))
        out[0] = np.reshape(self.start, (-1, 1))
        for j in range(steps):
            now = {name: shock[j] for name, shock in shocks.items()}
            if self.noise:
                now["noise"] = np.atleast_2d(self.noise.sample(draws))
            out[j + 1] = self._step(x=out[j], t=self.grid[j], dt=self.spans[j], **now)
        return out if self.components else out[:, 0]

    @cached_property
    def _step(self) -> StateFunction:
        size = self.components or 1
        vectors = dict.fromkeys("xzu", size) | ({"noise": self.noise.components or 1} if self.noise else {})
        return StateFunction(self.transition, size, "transition", ("t", "dt"), vectors)

    @model_validator(mode="after")
    def _uses_its_noise(self) -> Self:
        if ("noise" in self._step.names) != (self.noise is not None):
            raise InputError("is given, but the transition does not use it", "noise")
        return self
