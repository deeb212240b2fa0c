"""Richardson extrapolation: the job's steps and half of them, combined so that the leading bias cancels."""

from collections.abc import Collection

from leapmc.designs.coupling import Combined, coupled, refinement
from leapmc.simulation import Outcome, Simulation
from leapmc.streams.draws import Draws


class Extrapolated(Combined):
    def __init__(self, base: Simulation) -> None:
        super().__init__(base)
        self.fine = refinement(base, 2)
        self.draws, self.open_ended = self.fine.draws, self.fine.open_ended
        self._gain = 1 / (2**base.weak_order - 1)

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        fine, coarse = coupled(self.fine, self.base, draws, keep)
        values = fine.values + self._gain * (fine.values - coarse.values)
        arrays = {
            name: x + self._gain * (x - coarse.arrays[name]) for name, x in fine.arrays.items() if name in self.arrays
        }
        return Outcome(values, arrays, controls=coarse.controls, inputs=fine.inputs)

    def refined(self, parts: int) -> Simulation:
        return Extrapolated(refinement(self.base, parts))

    @property
    def cost(self) -> float:
        return self.fine.cost + self.base.cost

    @property
    def width(self) -> int:
        return self.fine.width + self.fine.draws
