"""Control variates, with coefficients from least squares on a pilot. Frozen coefficients leave no bias."""

from collections import defaultdict
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.pilots import Pilots, settled
from leapmc.designs.sampler import Sampler
from leapmc.errors import RunError
from leapmc.statistics.means import THIN_SUPPORT
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split

_MOST_DOUBLES = 2**24


def _pilot(sampler: Sampler) -> tuple[Array, Array]:
    """Weighted values and controls."""
    sampler = sampler.on(Stream.CONTROL)
    size = min(sampler.affordable(5e7, 2048, 2**15), max(_MOST_DOUBLES // 2 // len(sampler.simulation.names), 256))
    values, controls = [], []
    for samples in split(range(size), sampler.tile_size):
        outcome = sampler.outcome(samples)
        weights = 1.0 if outcome.weights is None else outcome.weights
        values.append(outcome.values * weights)
        controls.append(np.empty((0, len(samples))) if outcome.controls is None else outcome.controls * weights)
        if not np.isfinite(values[-1]).all():
            sampler.tile(samples)  # names the sample
        if not np.isfinite(controls[-1]).all():
            raise RunError("a control is not finite in some samples of the pilot; define it wherever samples can fall")
    return np.hstack(values), np.hstack(controls)


def fit_controls(sampler: Sampler, pilots: Pilots) -> dict[str, Any]:
    simulation, (values, controls) = sampler.simulation, _pilot(sampler)
    size, means = controls.shape[1], controls.mean(axis=1)
    controls -= means[:, None]
    deviations = np.sqrt((controls * controls).mean(axis=1))
    varies = deviations > 1e-13 * np.abs(means)
    controls /= np.where(varies, deviations, np.inf)[:, None]
    # A coefficient fitted to a handful of samples is likelier to add variance than to remove it.
    usable = varies & (np.square(controls * controls).mean(axis=1) < size / 5)
    settled_enough = varies & (np.square(controls * controls).mean(axis=1) < size / THIN_SUPPORT)
    for k in np.flatnonzero(settled_enough & (np.abs(means) > 8 * deviations / np.sqrt(size))).tolist():
        pilots.warn(
            f"control {k + 1} averages {means[k]:+.3g} from its stated mean in the pilot, which chance cannot explain. "
            "Check that mean: a wrong one moves the estimate and not its interval."
        )
    terms: dict[int, dict[int, float]] = {}
    for row, y in enumerate(values):
        offered = range(len(controls)) if simulation.controls_of is None else simulation.controls_of.get(row, ())
        if (chosen := [k for k in offered if usable[k]]) and row not in simulation.sums:
            fitted = np.linalg.lstsq(controls[chosen].T, y - y.mean(), rcond=1e-7)[0]
            fitted[np.abs(fitted) < 1e-9 * np.abs(fitted).max()] = 0.0
            terms[row] = dict(zip(chosen, settled(fitted / deviations[chosen]), strict=True))
    for row, parts in simulation.sums.items():
        terms[row] = defaultdict(float)
        for part, multiple in parts.items():
            for k, coefficient in terms.get(part, {}).items():
                terms[row][k] += multiple * coefficient
    return {
        "pairs": np.array([(row, k) for row in terms for k in terms[row]], np.int64).reshape(-1, 2),
        "coefficients": np.array([coefficient for each in terms.values() for coefficient in each.values()], float),
    }
