"""How often 95% intervals hold the truth, over many seeds."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Problem:
    name: str
    job: dict[str, Any]
    truths: dict[str, float]
    methods: list[Any]  # each a value for `method`, or a dict of keys to change
