"""One quantile of a curve: its interval, and the samples around it."""

import math
from dataclasses import dataclass

from leapmc.statistics.estimate import Estimate, critical_value
from leapmc.statistics.quantiles import Curve, Window
from leapmc.statistics.tail_counts import COUNT, HIGH, SQUARES, WEIGHT

FEWEST_BEYOND = 20
_FAR = 4.0  # standard errors
_GAP = 3.0  # a step this many times the slope's is no smooth tail


@dataclass(frozen=True)
class ValueAtRisk:
    """The least sample with at most the weight `tail` above it. Until the curve is resolved, only `noise` holds."""

    curve: Curve
    tail: float

    def _cell(self, row: int) -> float:
        return float(self.curve.cells[row, self.curve.place(self.tail)])

    @property
    def value(self) -> float:
        return self._cell(HIGH)

    @property
    def _above(self) -> float:
        return self.curve.above(self.curve.place(self.tail))

    @property
    def atom_share(self) -> float:
        return min((self.tail - self._above) / self._cell(WEIGHT), 1.0) if self._cell(WEIGHT) else 0.0

    @property
    def samples_beyond(self) -> float:
        """Of equal weight, that would know the tail as well."""
        return self.tail / self.curve.typical_weight(self.tail)

    @property
    def noise(self) -> float:
        """The standard deviation that the weight above the quantile would have if the samples were independent."""
        typical, share = self.curve.typical_weight(self.tail), self.tail / self.curve.samples
        return math.sqrt(self.tail) * math.sqrt(max(typical - share, 0.1 * typical * (1 - share)))

    @property
    def unsupported(self) -> bool:
        """Many ties at VaR support it as well as many samples on either side."""
        ties = self._cell(WEIGHT) ** 2 / self._cell(SQUARES) if self._cell(SQUARES) else 0.0
        below = ((self.curve.samples - self.tail) / self.noise) ** 2 if self.noise else 0.0
        return max(min(self.samples_beyond, below), ties) < FEWEST_BEYOND

    @property
    def smooth(self) -> bool:
        """Whether the noise spans many distinct values."""
        return not self.unsupported and (self._cell(COUNT) == 1 or self._cell(WEIGHT) < self.noise / 2)

    @property
    def sparsity(self) -> float:
        """How far the quantile moves for each unit of weight."""
        reach = min(max(2 * self.noise, 0.02 * self._scale), self._scale)
        return (self.curve.roughly(self.tail - reach) - self.curve.roughly(self.tail + reach)) / (2 * reach)

    @property
    def _scale(self) -> float:
        return min(self.tail, self.curve.samples - self.tail) or self.tail

    def neighbours(self, row: int) -> Window:
        """For a local regression. Its share of the tail shrinks as the fifth root of the samples there."""
        reach = min(0.5, 0.9 * self.samples_beyond**-0.2) * self._scale
        if self._cell(WEIGHT) >= reach / 2:
            return Window(row, self.value, self.value)
        low, high = self.curve.roughly(self.tail + reach), self.curve.roughly(self.tail - reach)
        return Window(row, min(max(low, self.curve.first_noted), self.value), high)

    def estimate(self, deviation: float, df: float, confidence: float) -> Estimate:
        """Woodruff's interval: the quantiles at both ends of the interval for the tail's probability.

        `deviation` is the design's standard error of the weight above the value. At an atom that weight is less than
        the tail's, so it is scaled up.
        """
        above, samples = self._above, self.curve.samples
        if 0 < above < samples and deviation:
            deviation *= math.sqrt(self.tail / above * (samples - self.tail) / (samples - above))
        else:
            deviation = self.noise
        z, value = critical_value(confidence, float(df)), self.value
        # A design may fix the count all but exactly; the gap between two samples is left.
        reach = max(z * deviation, min(self._cell(WEIGHT) / self._cell(COUNT), self.noise))
        low, high = self.curve.least(self.tail + reach), self.curve.most(self.tail - reach)
        stderr = (high - low) / (2 * z)
        # The truth may be a whole step away, past an atom or a gap, though the interval is one point or narrow.
        far = _FAR * deviation
        step = max(value - self.curve.roughly(self.tail + far), self.curve.roughly(self.tail - far) - value)
        if self._cell(COUNT) > 1 or (_GAP * _FAR * stderr < step < math.inf):
            stderr = max(stderr, step / _FAR)
        return Estimate(value, stderr, min(low, value), high)
