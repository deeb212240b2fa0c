"""Distributions: `from leapmc.distributions import Gamma`. Each class is loaded when it is first named."""

from importlib import import_module
from typing import Any

from leapmc.distributions.members import MEMBERS

_PLACES = (
    *MEMBERS.values(),
    *("leapmc.distributions.distribution:Distribution", "leapmc.distributions.distribution:Univariate"),
)
_MODULES = {name: module for module, _, name in (place.partition(":") for place in _PLACES)}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
