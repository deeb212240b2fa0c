"""Aggregate layers on the total of a book."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.rounding import Rounding, Ties
from leapmc.errors import InputError
from leapmc_risk.insurance.risks import Layer
from leapmc_risk.insurance.terms import Terms


def _share_of(share: float, terms: Terms, subject: Array) -> Array:
    return share * terms(subject)


class Tower:
    def __init__(self, layers: Sequence[Layer]) -> None:
        self.names = [layer.id or f"layer{k + 1}" for k, layer in enumerate(layers)]
        self._layers = [(layer.share, Terms(layer.attachment, layer.limit)) for layer in layers]
        spans = [(layer.attachment, layer.attachment + layer.limit, layer.share) for layer in layers]
        edges = sorted({math.inf, *(end for span in spans for end in span[:2])})
        self._bottom, self._retained = edges[0], []
        self._edges = edges[:-1]
        self._fully_ceded: list[float] = []  # where each stretch starts that the layers pay in full
        for low, high in pairwise(edges):
            kept = 1 - math.fsum(share for start, stop, share in spans if start <= low and high <= stop)
            if kept < -1e-9 and high - low > 1e-9 * abs(low):
                problem = f"between {low:g} and {high:g} they pay {1 - kept:.0%} of the loss"
                raise InputError(f"{problem}; move an attachment or lower a share", "layers")
            if kept > 1e-9:
                self._retained.append((kept, Terms(low, high - low)))
            else:
                self._fully_ceded.append(low)
        self.caps = not (edges[0] == math.inf or any(terms.limit == math.inf for _, terms in self._retained))

    def rounding(self, subject: Ties) -> Rounding | None:
        """What the net loss needs in order to tie, given the ties of the sum before the layers."""
        if not self._layers:
            return subject.rounding
        if subject.possible:
            shares = np.array([1.0, *(share for share, _ in self._layers)])
            amounts = np.outer(shares, np.r_[subject.amounts, self._edges]).ravel()
            return Ties(amounts, subject.probability, subject.terms + len(self._edges), subject.cancelled).rounding
        # Where the layers pay all of each further loss, the net loss has an atom.
        atoms = self.net(np.array(self._fully_ceded))
        return Rounding() if (Rounding()(atoms) != atoms).any() else None

    @property
    def payments(self) -> list[Callable[[Array], Array]]:
        """What each layer pays, as a function of the sum before the layers."""
        return [partial(_share_of, share, terms) for share, terms in self._layers]

    def recoveries(self, subject: Array) -> list[Array]:
        return [payment(subject) for payment in self.payments]

    def net(self, subject: Array) -> Array:
        """The sum of what is retained: taking the recoveries off would blur the atom at an attachment."""
        return sum((kept * terms(subject) for kept, terms in self._retained), np.minimum(subject, self._bottom))
