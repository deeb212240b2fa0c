"""The allocator's settings."""

import ctypes
import sys
from contextlib import suppress
from functools import cache


@cache
def keep_freed_memory() -> None:
    """Stop glibc from returning each tile's arrays to the system: faulting them back in can double a run's time."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            mallopt, trim_threshold, mmap_threshold = ctypes.CDLL(None).mallopt, -1, -3
            mallopt(mmap_threshold, 32 << 20)
            mallopt(trim_threshold, 96 << 20)
