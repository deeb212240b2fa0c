"""Where each draw lies in the one stream. These numbers are fixed for good.

The leaps are odd, and were chosen by the spectral test: with a power of two, neighbouring samples would satisfy
a short linear relation.
"""

from enum import IntEnum

K_SAMPLE = 5194163973
K_STREAM = 1541658381846981428566485
K_SEED = 1594124755981655766903518623

SAMPLES, STREAMS, SEEDS = 2**48, 2**10, 2**32


class Stream(IntEnum):
    """Every stream number in use."""

    MAIN = 0
    PILOT = 1  # centres, brackets and bounds that a workflow needs
    CONTROL = 2
    IMPORTANCE = 3
    ALLOCATION = 4  # of samples to strata or levels
    VEGAS = 5
    TRIAL = 6  # the comparison of methods
    REGRESSION = 7  # exercise rules
    BIAS = 8
    SURVEY = 14  # the spare draws of the search for what a run may miss
    SURVEY_MOVES = 15
    SCRAMBLE = 16  # plus the stream whose points are scrambled, up to 31


def position(seed: int, stream: int, sample: int, draw: int) -> int:
    return seed * K_SEED + stream * K_STREAM + sample * K_SAMPLE + draw + 1
