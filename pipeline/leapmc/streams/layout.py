"""Where each sample's block lies in the period of a generator."""

import math

from leapmc.errors import InputError
from leapmc.streams.addresses import K_SAMPLE, K_SEED, SEEDS, position

ADDRESSES = SEEDS * K_SEED  # a period this long holds every standard position
_PILOT_STREAMS = 32


def open_block(period: int) -> int:
    """Draws for a sample whose need has no bound: about the cube root of the period, and prime to it."""
    block = max(1 << period.bit_length() // 3, 1024) + 1
    while math.gcd(block, period) > 1:
        block += 2
    return block


def place(period: int, seed: int, stream: int, last_sample: int, block: int) -> tuple[int, int]:
    """The position of the first draw of sample 0, and the leap from one sample to the next.

    In a short period the main stream starts at the seed's place and may run all the way round. The other streams
    have slots just behind that place, which it reaches only after half the period. No offset is a simple fraction
    of the period: half a period on, for one, a multiplicative generator gives 1 - u.
    """
    if period >= ADDRESSES:
        return position(seed, stream, 0, 0), K_SAMPLE
    slot = math.isqrt(period**2 // 4232)  # the period over 46 sqrt(2)
    room = period if stream == 0 else slot * (stream < _PILOT_STREAMS)
    if (last_sample + 1) * block > room:
        raise InputError(
            f"its period of {period:,} gives {'a pilot' if stream else 'a run'} a capacity of {room // block:,} "
            f"samples of {block:,} draw{'s' * (block > 1)}, and {last_sample + 1:,} are needed; "
            "use mcg128 or mrg32k3a" + ("" if stream else ", or fewer samples"),
            "generator",
        )
    golden = (math.isqrt(5 * period**2) - period) // 2
    while math.gcd(golden, period) > 1:
        golden += 1
    return (seed * golden - stream * slot) % period + 1, block
