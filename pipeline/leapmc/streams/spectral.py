"""The spectral test: how far apart are the hyperplanes that hold all of a linear generator's tuples?"""

import math
from collections.abc import Sequence
from typing import Any

from leapmc.errors import InputError
from leapmc.streams.lattice import constrain, shortest
from leapmc.streams.recurrence import Recurrence
from leapmc.streams.splitting import serial_form

# The determinants of the densest known lattices with a squared minimum of 4, in 1 to 16 dimensions (Conway and
# Sloane). Up to 8 dimensions they are proved the best, and give Hermite's constants.
_DETERMINANTS = (4, 12, 32, 64, 128, 192, 256, 256, 512, 768, 972, 729, 972, 768, 512, 256)


def _lattice_modulus(recurrence: Recurrence) -> int:
    """A multiplicative generator with a power of two for its modulus visits one residue in four."""
    m = recurrence.modulus
    return m // 4 if recurrence.order == 1 and not recurrence.increment and m > 4 and m & (m - 1) == 0 else m


def spectral_score(generator: Any, offsets: Sequence[int]) -> float:
    """For the tuples of outputs at these offsets. 1 is the best that any lattice of the same density can do."""
    size = len(offsets)
    if not 2 <= size <= len(_DETERMINANTS) or min(offsets) < 0:
        raise InputError(f"give 2 to {len(_DETERMINANTS)} offsets, none negative", "offsets")
    basis, points = [[int(i == j) for j in range(size)] for i in range(size)], 1
    for each in serial_form(generator).recurrences:
        powers, modulus = each.powers(), _lattice_modulus(each)
        rows = [powers.apply(int(offset), powers.identity)[-1, -each.order :] for offset in offsets]
        for weights in zip(*rows, strict=True):
            basis = constrain(basis, [int(weight) for weight in weights], modulus)
        points *= modulus ** min(each.order, size)
    log_best = math.log(4) + (2 * math.log(points) - math.log(_DETERMINANTS[size - 1])) / size
    return math.exp((math.log(shortest(basis)) - log_best) / 2)


def spectral_scores(generator: Any, leap: int = 1, dimensions: int = 8) -> dict[int, float]:
    """For outputs `leap` apart, in 2 to `dimensions` dimensions."""
    return {size: spectral_score(generator, [k * leap for k in range(size)]) for size in range(2, dimensions + 1)}
