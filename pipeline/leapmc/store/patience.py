"""How long to wait for a store, a scheduler or a worker that does not answer."""

import math
import os
from contextlib import suppress

from leapmc.errors import InputError

_DEFAULT_SECONDS = 45.0


def timeout(default: float = _DEFAULT_SECONDS) -> float:
    if not (text := os.environ.get("LEAPMC_TIMEOUT")):
        return default
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"must be a positive number of seconds, not '{text}'", "LEAPMC_TIMEOUT")
