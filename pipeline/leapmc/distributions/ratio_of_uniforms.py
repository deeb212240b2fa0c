"""The ratio of uniforms (Kinderman and Monahan, 1977), about the mode of any bounded density."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Sampler
from leapmc.distributions.laws.law import at
from leapmc.distributions.laws.quadrature import Quadrature
from leapmc.distributions.peak import peak
from leapmc.distributions.retry import LEAST_ACCEPTANCE, until_accepted
from leapmc.errors import InputError, RunError
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_MARGIN = 1 + 1e-6


@dataclass(frozen=True)
class _Rectangle:
    law: Quadrature
    mode: float
    height: float
    left: float
    right: float

    def attempt(self, draws: Draws, lanes: Any) -> tuple[Array, Any]:
        u, v = draws.uniforms(2)
        u *= self.height
        offset = (self.left + (self.right - self.left) * v) / u
        root = vector.exp(0.5 * self.law.log_density(self.mode + offset))
        if (broken := (root > self.height) | (offset * root < self.left) | (offset * root > self.right)).any():
            x = self.mode + offset[broken][0]
            raise RunError(f"the density at x = {x:g} is outside the bounds found for it; use inversion")
        return self.mode + offset, u <= root


def ratio_of_uniforms(law: Quadrature) -> Sampler:
    points = law.scan.points[None]
    step = np.gradient(points, axis=1)
    log_height, (mode,) = peak(lambda x: 0.5 * law.log_density(x[0]), points, step)

    def reach(sign: int) -> float:
        found, _ = peak(lambda x: 0.5 * law.log_density(x[0]) + vector.log(sign * (x[0] - mode)), points, step)
        return sign * _MARGIN * at(vector.exp, found)

    box = _Rectangle(law, mode, _MARGIN * at(vector.exp, log_height), reach(-1), reach(1))
    rate = 0.5 / (box.height * (box.right - box.left))
    if not rate >= 10 * LEAST_ACCEPTANCE:
        raise InputError("ratio_of_uniforms needs both pdf and x^2 pdf to be bounded; use inversion", "algorithm")
    return Sampler(partial(until_accepted, box.attempt), 2, True, round(40 / rate), rate)
