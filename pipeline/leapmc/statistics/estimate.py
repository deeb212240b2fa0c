"""A figure with its confidence interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from statistics import NormalDist
from typing import Any, Self

__all__ = ["Estimate"]

_CORE = ("value", "stderr", "low", "high")


def _figure(x: float | None) -> float | None:
    return float(x) if x is not None and math.isfinite(x) else None


@dataclass(frozen=True)
class Estimate:
    """A figure that does not exist is NaN here and null in JSON. `details` holds others, such as `closed_form`."""

    value: float
    stderr: float
    low: float
    high: float
    details: Mapping[str, float] = field(default_factory=dict)

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def with_details(self, **details: float) -> Self:
        return replace(self, details={**self.details, **details})

    def to_json(self) -> dict[str, float | None]:
        return {key: _figure(x) for key, x in ({key: getattr(self, key) for key in _CORE} | dict(self.details)).items()}

    @classmethod
    def from_json(cls, figures: Mapping[str, Any]) -> Self:
        numbers = {key: math.nan if x is None else x for key, x in figures.items()}
        value, stderr, low, high = (numbers.pop(key) for key in _CORE)
        return cls(value, stderr, low, high, numbers)


@lru_cache(maxsize=64)
def critical_value(confidence: float, df: float = math.inf) -> float:
    """The two-sided quantile of Student's t."""
    if df < 1000:
        from scipy.special import stdtrit

        return -float(stdtrit(df, (1 - confidence) / 2))
    # The Cornish-Fisher expansion spares most runs the import of SciPy.
    z = -NormalDist().inv_cdf((1 - confidence) / 2)
    return z + (z**3 + z) / (4 * df) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * df * df)


def student(value: float, stderr: float, confidence: float, df: float = math.inf) -> Estimate:
    value, stderr = float(value), float(stderr)
    half_width = critical_value(confidence, float(df)) * stderr
    return Estimate(value, stderr, value - half_width, value + half_width)


def binomial(hits: int, trials: int, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's exact interval."""
    from scipy.special import betainccinv, betaincinv

    tail = (1 - confidence) / 2
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betainccinv(hits + 1, trials - hits, tail) if hits < trials else 1.0
    return float(low), float(high)
