"""Richardson extrapolation: the job's steps and half of them, combined so that the leading bias cancels."""

from leapmc.designs.coupling import Halved, refinement
from leapmc.simulation import Simulation


class Extrapolated(Halved):
    def __init__(self, base: Simulation) -> None:
        super().__init__(base, own=1.0, gain=1 / (2**base.weak_order - 1))

    def refined(self, parts: int) -> Simulation:
        return Extrapolated(refinement(self.base, parts))
