"""Importance sampling from the user's own `proposal`."""

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Univariate
from leapmc.errors import InputError
from leapmc.kernels import vector
from leapmc.simulation import Pilot
from leapmc.streams.draws import Draws
from leapmc_integrals.integrands import Integrands
from leapmc_integrals.points import Domain, Points, pilot_points
from leapmc_integrals.weight import Weight

_PILOT = 4096
_NEGLIGIBLE = 1e-12  # as a share of an end's size, or of the integral
_DENSITY_COST = 6.0  # a coordinate


def _atoms(sampler: Domain) -> list[bool | None]:
    """For each coordinate, whether it is discrete; None if that is not known."""
    if not isinstance(sampler, Weight):
        return [False] * sampler.dimensions
    return [each.has_atoms if isinstance(each, Univariate) else None for each in sampler.by_coordinate]


class Proposal:
    copies = 4

    def __init__(self, source: Weight, domain: Domain) -> None:
        self._source, self._domain = source, domain
        self.dimensions, self.draws, self.open_ended = source.dimensions, source.draws, source.open_ended
        self.cost = source.cost + _DENSITY_COST * (1 + 2 * self.dimensions)
        for key, each in (("weight", domain), ("proposal", source)):
            try:
                each.weigh(np.zeros((self.dimensions, 1)))
            except InputError as error:
                raise InputError(f"{error.problem}, and a proposal needs one for its weights", key) from None
        if any({ours, theirs} == {True, False} for ours, theirs in zip(_atoms(source), _atoms(domain), strict=True)):
            raise InputError("must be discrete where the weight is, and continuous everywhere else", "proposal")

    def points(self, draws: Draws) -> Points:
        x = self._source.points(draws).x
        target, inside = self._domain.weigh(x)
        with np.errstate(invalid="ignore"):
            ratio = vector.exp(target - self._source.log_density(x))
        return Points(x, self._domain.volume, inside, ratio)

    def _gaps(self) -> list[tuple[int, float, float]]:
        """The parts of the domain beyond the proposal's ends: a coordinate, the proposal's end, the domain's end."""
        found = []
        for side, ours, theirs in zip(
            (-1, 1), self._source.support.tolist(), self._domain.support.tolist(), strict=True
        ):
            for k, (near, far) in enumerate(zip(ours, theirs, strict=True)):
                if side * (far - near) > _NEGLIGIBLE * abs(near):
                    found.append((k, near, far))
        return found

    def check_cover(self, integrands: Integrands, pilot: Pilot, controlled: bool) -> None:
        """What the proposal never draws is silently left out of the integral, so the integrand must be 0 there."""
        plain, drawn = (list(pilot_points(each, pilot, _PILOT)) for each in (self._domain, self._source))
        self._check_holes(integrands, plain)
        if gaps := self._gaps():
            for points in plain + drawn:
                self._check_zero(integrands, _moved_into(gaps, points.x))
            k, near, far = gaps[0]
            gap = f"never draws x{k + 1} between {min(near, far):g} and {max(near, far):g}"
            if controlled:
                raise InputError(f"must cover the whole domain when there is a control, but {gap}", "proposal")
            pilot.warn(f"The proposal {gap}. The integrand was 0 wherever it was tried there, and counts as 0.")
        if not any(self._domain.weigh(points.x)[1].any() for points in drawn):
            raise InputError(f"none of {_PILOT} points from it fell in the domain; move it or narrow it", "proposal")

    def _check_holes(self, integrands: Integrands, plain: list[Points]) -> None:
        """A density may also underflow far out, where the integrand has as good as vanished."""
        sizes = np.hstack([np.abs(points.scaled(integrands(points))) for points in plain])
        sizes, x = np.nan_to_num(sizes, posinf=0.0) / _PILOT, np.hstack([points.x for points in plain])
        for size, missed in zip(sizes, sizes * (self._source.log_density(x) == -np.inf), strict=True):
            if missed.sum() > _NEGLIGIBLE * size.sum():
                raise _uncovered(x[:, np.argmax(missed)])

    def _check_zero(self, integrands: Integrands, x: Array) -> None:
        unreached = self._domain.weigh(x)[1] & (self._source.log_density(x) == -np.inf)
        hits = (np.abs(integrands(Points(x, inside=unreached))) > 0).any(axis=0)
        if hits.any():
            raise _uncovered(x[:, np.argmax(hits)])


def _moved_into(gaps: list[tuple[int, float, float]], x: Array) -> Array:
    """Each point with one coordinate moved into a gap: some evenly across it, some close to its near end."""
    lanes = np.arange(x.shape[1])
    coordinates, near, far = np.array(gaps)[lanes % len(gaps)].T
    share = (lanes + 0.5) / len(lanes)
    close = vector.exp(40 * share - 25) * np.maximum(np.abs(near), 1.0)
    with np.errstate(invalid="ignore"):
        even = lanes // len(gaps) % 2 * np.isfinite(far) > 0
        step = np.where(even, share * np.abs(far - near), np.minimum(close, np.abs(far - near)))
    moved = near + np.sign(far - near) * step
    # Whole numbers too, for a discrete weight.
    moved = np.where(lanes // len(gaps) % 3 == 2, np.round(moved), moved)
    x = x.copy()
    x[coordinates.astype(int), lanes] = moved
    return x


def _uncovered(x: Array) -> InputError:
    place = np.array2string(x if len(x) > 1 else x[0], threshold=8, precision=6, separator=", ")
    return InputError(
        f"does not cover the domain: it never draws x = {place}, where the integrand is not 0. "
        "Widen the proposal, or narrow the domain to match",
        "proposal",
    )
