"""The parts of a batch's summary or of a comparison, as they are in JSON."""

from collections.abc import Mapping
from typing import Any

from leapmc.statistics.estimate import Estimate

Entry = Mapping[str, Any]


def estimate_in(entry: Entry, value: str = "value") -> Estimate:
    """Without its details. A figure that is absent is NaN."""
    return Estimate.from_json({"value": entry.get(value), **{key: entry.get(key) for key in ("stderr", "low", "high")}})
