"""A fitted model, and how models are ranked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from scipy.optimize import minimize_scalar


@dataclass(frozen=True)
class Candidate:
    name: str
    keys: dict[str, Any]  # as a job has them
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * (self.parameters - self.log_likelihood)


def ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.aic)


def maximise(function: Callable[[float], float], low: float, high: float) -> float:
    return float(minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-4}).x)
