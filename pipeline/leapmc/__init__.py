"""Repeatable Monte Carlo on Dask. Names load on first use, so that the command answers `--help` at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from leapmc.errors import InputError, LeapmcError, RunError
from leapmc.version import __version__

if TYPE_CHECKING:
    from leapmc.api import open, replay, report, run
    from leapmc.batches.batch import batch
    from leapmc.batches.comparison import compare
    from leapmc.job import Job
    from leapmc.result import Result
    from leapmc.simulation import Outcome, Pilot, Simulation
    from leapmc.statistics.estimate import Estimate
    from leapmc.streams.draws import Draws

__all__ = [
    "Draws",
    "Estimate",
    "InputError",
    "Job",
    "LeapmcError",
    "Outcome",
    "Pilot",
    "Result",
    "RunError",
    "Simulation",
    "__version__",
    "batch",
    "compare",
    "open",
    "replay",
    "report",
    "run",
]

_HOMES = {
    "api": ("open", "replay", "report", "run"),
    "batches.batch": ("batch",),
    "batches.comparison": ("compare",),
    "job": ("Job",),
    "result": ("Result",),
    "simulation": ("Outcome", "Pilot", "Simulation"),
    "statistics.estimate": ("Estimate",),
    "streams.draws": ("Draws",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"leapmc.{module}"), name)
    raise AttributeError(f"module 'leapmc' has no attribute '{name}'")
