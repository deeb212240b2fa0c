"""Aggregate layers on the total of a book."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc_risk.insurance.risks import Layer
from leapmc_risk.insurance.terms import Terms


class Tower:
    def __init__(self, layers: Sequence[Layer]) -> None:
        self.names = [layer.id or f"layer{k + 1}" for k, layer in enumerate(layers)]
        self._layers = [(layer.share, Terms(layer.attachment, layer.limit)) for layer in layers]
        spans = [(layer.attachment, layer.attachment + layer.limit, layer.share) for layer in layers]
        edges = sorted({math.inf, *(end for span in spans for end in span[:2])})
        self._bottom, self._retained = edges[0], []
        for low, high in pairwise(edges):
            kept = 1 - math.fsum(share for start, stop, share in spans if start <= low and high <= stop)
            if kept < -1e-9 and high - low > 1e-9 * abs(low):
                problem = f"between {low:g} and {high:g} they pay {1 - kept:.0%} of the loss"
                raise InputError(f"{problem}; move an attachment or lower a share", "layers")
            if kept > 1e-9:
                self._retained.append((kept, Terms(low, high - low)))
        self.caps = not (edges[0] == math.inf or any(terms.limit == math.inf for _, terms in self._retained))

    def recoveries(self, subject: Array) -> list[Array]:
        return [share * terms(subject) for share, terms in self._layers]

    def net(self, subject: Array) -> Array:
        """The sum of what is retained: taking the recoveries off would blur the atom at an attachment."""
        return sum((kept * terms(subject) for kept, terms in self._retained), np.minimum(subject, self._bottom))
