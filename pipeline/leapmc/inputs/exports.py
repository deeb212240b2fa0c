"""Names that are imported on first use, so that a small job loads only what it needs."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def imported(place: str) -> Any:
    """What "module:name" stands for."""
    module, _, name = place.partition(":")
    return getattr(import_module(module), name)


def exports(package: str, *places: str) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """The `__all__`, `__getattr__` and `__dir__` of a package that offers each "module:name"."""
    by_name = {place.partition(":")[2]: place for place in places}

    def look_up(name: str) -> Any:
        if name not in by_name:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return imported(by_name[name])

    return sorted(by_name), look_up, lambda: sorted(by_name)
