"""Finite mixtures and piecewise densities."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.discrete import MOST_VALUES, shares
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import Law
from leapmc.distributions.laws.mixed import Polygon, Spliced, mix, mixed_moments
from leapmc.distributions.laws.truncated import truncate
from leapmc.distributions.score_tables import by_mixing
from leapmc.errors import InputError
from leapmc.inputs.numbers import Extended, NonNegative
from leapmc.streams.draws import Draws

MOST_PARTS = 1000
_MAX_TABULATED = 16
Parts = Annotated[list[AnyUnivariate], Field(min_length=1, max_length=MOST_PARTS)]


class Mixture(Univariate):
    """One of the `components`, chosen with probabilities in proportion to `weights`."""

    kind: str = "mixture"
    parts: Parts = Field(alias="components")
    weights: list[NonNegative] | None = None

    algorithms = ("composition", "inversion")

    @cached_property
    def _choice(self) -> Atoms:
        return Atoms(np.arange(len(self.parts), dtype=np.float64), self.shares)

    @property
    def shares(self) -> Array:
        """The probability of each component."""
        return shares(self.weights, len(self.parts), "weights")

    def _law(self) -> Law | None:
        weights = self.shares
        return mix([part.exact_law for part in self.parts], weights) if all(p.exact for p in self.parts) else None

    def _law_by_construction(self) -> Law | None:
        if len(self.parts) > _MAX_TABULATED:
            return None
        laws = [part.computed_law for part in self.parts if part.computed_law]
        return by_mixing(laws, self.shares) if len(laws) == len(self.parts) else None

    @property
    def mean_terms(self) -> float:
        return math.fsum(share * part.mean_terms for share, part in zip(self.shares, self.parts, strict=True))

    def _compose(self, draws: Draws) -> Array:
        chosen, z, out = self._choice.quantile(draws.uniforms(1)[0]), draws.normals(1)[0], np.empty(draws.size)
        for k, part in enumerate(self.parts):
            lanes = np.flatnonzero(chosen == k)
            if lanes.size:
                out[lanes] = part.from_normal(z[lanes]) if _one_draw(part) else part.sample(draws.spare(lanes))
        return out

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "inversion":
            return None
        cost = 10.0 + 2.0 * len(self.parts) + max(part.cost for part in self.parts)
        return Sampler(self._compose, 2, not all(map(_one_draw, self.parts)), cost)

    def _moments_by_construction(self) -> int:
        return min(part.finite_moments for part, share in zip(self.parts, self.shares, strict=True) if share)

    def moments(self) -> tuple[float, float]:
        if self.exact or self.truncated:
            return super().moments()
        return mixed_moments([part.moments() for part in self.parts], self.shares)


def _one_draw(part: Univariate) -> bool:
    return part.exact and part.draws == 1 and not part.open_ended


class Piecewise(Univariate):
    """Each interval between `edges` has probability in proportion to its weight.

    Within it the variate is uniform, or else follows that one of the `pieces`, truncated to the interval.
    """

    kind: str = "piecewise"
    edges: Annotated[list[Extended], Field(min_length=2, max_length=MOST_VALUES)]
    weights: list[NonNegative] | None = None
    pieces: Parts | None = None

    def _law(self) -> Law:
        edges, weights = np.array(self.edges), shares(self.weights, len(self.edges) - 1, "weights")
        if not (np.diff(edges) > 0).all():
            raise InputError("must increase", "edges")
        if self.pieces is None:
            if np.isinf(edges[-1] - edges[0]):
                raise InputError("must be finite, unless pieces are given", "edges")
            return Polygon(edges, weights)
        if len(self.pieces) != weights.size:
            raise InputError(
                f"must have {weights.size} entries, one for each interval, not {len(self.pieces)}", "pieces"
            )
        parts = []
        for k, (piece, (low, high)) in enumerate(zip(self.pieces, pairwise(self.edges), strict=True)):
            try:
                parts.append(truncate(piece.exact_law, low, high))
            except InputError as error:
                raise InputError(error.problem, f"pieces[{k}]") from None
        return Spliced(parts, weights)
