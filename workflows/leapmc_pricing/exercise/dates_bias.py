"""What an American option loses by being exercised only on the dates of a grid.

Waiting in the region of exercise costs the carry: the interest on the strike less the dividends, for a put. A holder
who waits for the next date therefore loses at most one step's carry on each path that is exercised. Under a diffusion
the best rule loses a quarter of that as the steps shrink; with jumps it loses up to a half.

A payoff with a ridge is best exercised on the ridge, which the dates miss by the root of their spacing. Its loss is
measured by fitting a second rule for other dates, and following both on the same paths.

Very many dates cost value too, since the regression then has few paths and every date is a chance to exercise wrongly.
A rule for a few of the dates shows this: less its own bias, it is worth more than ours.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.processes.process import subdivide
from leapmc.simulation import Pilot
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split, tile_size
from leapmc_pricing.exercise.regression import fit, least_squares
from leapmc_pricing.exercise.right import Right
from leapmc_pricing.exercise.rule import Rule
from leapmc_pricing.grid import SAME_TIME, rows_of
from leapmc_pricing.models.model import Dynamics, Frame, Model
from leapmc_pricing.paths import Path
from leapmc_pricing.trades.trade import DatesBias, vanilla

_FIRST_SAMPLE = 2**32 + 2**31  # past those of the regression and the nested simulation
_DRAWS = 2**21  # of all the paths
_MIN_PATHS, _MAX_PATHS = 2**10, 2**14
_RATIO = 4  # between the spacings of the two sets of dates
_MIN_DATES_TO_THIN = 48
_COMPARISON_EFFORT = 16  # the difference of two rules is noisy, so it gets this many times the draws
_MAX_WELL_FITTED = 400  # dates times assets; past this the regression has under about 20,000 paths
_FEW_DATES = 24
_MAX_RIVALS = 16  # in a larger book, a trade's share of the paths could not tell two rules apart


@dataclass(frozen=True)
class Exercise:
    """An American trade, with the rule that was fitted for its dates."""

    right: Right
    rule: Rule
    model: Model
    dates: Array
    frame_for: Callable[[Array], Frame]  # the frame that simulates given dates

    def dates_bias(self, pilot: Pilot, rivals: int) -> DatesBias:
        """The trades of a large book get fewer paths each."""
        found = self._of_dates_alone(pilot, rivals)
        if len(self.dates) * len(self.model.spots) <= _MAX_WELL_FITTED:
            return found
        if len(self.dates) < 2 * _FEW_DATES or rivals > _MAX_RIVALS:
            return found
        sparse = self._on(self._thinned(len(self.dates) // _FEW_DATES), pilot, rivals)
        change, noise = self._advantage_over(sparse, pilot, rivals)
        theirs = sparse._of_dates_alone(pilot, rivals)
        bias, noise = change + theirs.bias, math.hypot(noise, theirs.stderr)
        if bias > found.bias - 3 * math.hypot(noise, found.stderr):
            return found
        return DatesBias(bias, noise, found.allowance, has_poor_rule=True)

    def _of_dates_alone(self, pilot: Pilot, rivals: int) -> DatesBias:
        return self._by_second_rule(pilot, rivals) if self.right.has_ridge else self._by_carry(pilot, rivals)

    def _by_carry(self, pilot: Pilot, rivals: int) -> DatesBias:
        frame = self.frame_for(self.dates)
        rows = rows_of(self.dates, frame.grid)
        carries, waiting, exercised_today = [], [], False
        for paths in self._tiles(frame, pilot, rivals):
            prices, features = self.right.state(paths, rows)
            stops, payoffs = self.rule.stop(features)
            carries.append(self._carry(paths, rows, prices, stops))
            exercised_today = rows[0] == 0 and stops[0] == 0
            if exercised_today:
                value, gains = self.right.follow(self.rule, paths, rows[1:], hedged=True, first=1)
                assert gains is not None
                waiting.append(np.vstack([gains, value - payoffs]))
        carry, noise = _mean(np.concatenate(carries))
        if not exercised_today or not carry:
            return DatesBias(-carry / 4, noise / 4, carry + 3 * noise)
        # The rule beats waiting by a whole carry deep in the region, by about 2/3 of it on the true boundary, and by
        # nothing on its own boundary, where the loss is a third of the carry. The loss is quadratic in between.
        margin, noise = _mean(-_hedged(np.hstack(waiting)))
        share = max(1 - 1.5 * max(margin, 0.0) / carry, 0.0)
        allowance = min(max(carry - margin + 3 * noise, 0.0), carry)
        return DatesBias(min(margin, 0.0) - carry * share * share / 3, noise * share, allowance)

    def _carry(self, paths: Sequence[Path], rows: Integers, prices: Sequence[Array], stops: Integers) -> Array:
        """The discounted cost of waiting through the step that ends at each path's exercise, or else the first step."""
        steps = np.maximum(stops, 1)
        start, end, lanes = rows[steps - 1], rows[steps], np.arange(len(stops))
        taken = [price[stops, lanes] for price in prices]
        growths = [path.outlook.growths[end] - path.outlook.growths[start] for path in paths]
        forwards = [price * vector.exp(growth) for price, growth in zip(taken, growths, strict=True)]
        now, later = (vanilla(self.right.blend(x), self.right.sign, self.right.strike) for x in (taken, forwards))
        discounts = paths[0].outlook.discounts
        return np.maximum(discounts[start] * now - discounts[end] * later, 0.0)

    def _by_second_rule(self, pilot: Pilot, rivals: int) -> DatesBias:
        finer = len(self.dates) < _MIN_DATES_TO_THIN
        other = self._on(subdivide(self.dates, _RATIO) if finer else self._thinned(_RATIO), pilot, rivals)
        change, noise = self._advantage_over(other, pilot, rivals)
        their_loss = math.sqrt(1 / _RATIO if finer else _RATIO)  # as a multiple of ours
        bias, noise = change / (1 - their_loss), noise / abs(1 - their_loss)
        return DatesBias(bias, noise, 2 * max(-bias, 0.0) + 3 * noise)

    def _thinned(self, stride: int) -> Array:
        return np.union1d(self.dates[::stride], self.dates[-1:])

    def _on(self, dates: Array, pilot: Pilot, rivals: int) -> "Exercise":
        """The same trade, with a rule for other dates."""
        frame = self.frame_for(dates)
        rule = fit(self.right, self.model, frame, rows_of(dates + SAME_TIME, frame.grid), pilot, rivals)
        return replace(self, rule=rule, dates=dates)

    def _advantage_over(self, other: "Exercise", pilot: Pilot, rivals: int) -> tuple[float, float]:
        """Our value less theirs on the same paths, and its standard error. One set of dates holds the other."""
        frame = self.frame_for(max(self.dates, other.dates, key=len))
        differences = []
        for paths in self._tiles(frame, pilot, rivals, _COMPARISON_EFFORT):
            results = []
            for each in (self, other):
                rows = rows_of(each.dates + SAME_TIME, frame.grid)
                value, gains = self.right.follow(each.rule, paths, rows, hedged=True)
                assert gains is not None
                results.append(np.vstack([gains, value]))
            differences.append(results[0] - results[1])
        return _mean(_hedged(np.hstack(differences)))

    def _tiles(self, frame: Frame, pilot: Pilot, rivals: int, effort: int = 1) -> Iterator[list[Path]]:
        dynamics = Dynamics(self.model, frame)
        draws = dynamics.process.draws
        size = min(max(effort * _DRAWS // (draws * max(rivals // 4, 1)), _MIN_PATHS), effort * _MAX_PATHS)
        for samples in split(range(_FIRST_SAMPLE, _FIRST_SAMPLE + size), tile_size(2 * draws)):
            yield dynamics.paths(pilot.draws(samples, draws, stream=Stream.REGRESSION))


def _hedged(rows: Array) -> Array:
    """The last row, less its regression on the others, which have mean 0."""
    design = np.vstack([np.ones(rows.shape[1]), rows])
    ratios = np.empty(len(rows))
    least_squares(design, np.ones(rows.shape[1]), ratios)
    return np.asarray(rows[-1] - matmul(ratios[1:], rows[:-1]))


def _mean(values: Array) -> tuple[float, float]:
    """The mean and its standard error."""
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))
