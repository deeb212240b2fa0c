"""Stochastic processes. Each is imported on first use: `from leapmc.processes import OrnsteinUhlenbeck`."""

from typing import Any

from leapmc.processes.catalogue import MEMBERS, PROCESSES
from leapmc.processes.process import Process

_KINDS = {place.partition(":")[2]: kind for kind, place in MEMBERS.items()}
__all__ = ["PROCESSES", "Process", *_KINDS]


def __getattr__(name: str) -> Any:
    if name not in _KINDS:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return PROCESSES[_KINDS[name]]


def __dir__() -> list[str]:
    return __all__
