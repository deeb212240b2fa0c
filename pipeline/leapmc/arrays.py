"""Array types. In memory the sample is always the last, contiguous axis."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]
Indices = range | Integers


def as_integers(indices: Indices) -> Integers:
    return np.arange(indices.start, indices.stop, indices.step) if isinstance(indices, range) else indices
