"""A digest of what a Python function computes, so that a store is never resumed with another function."""

import copyreg
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_CLASS_NOISE = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def is_users(module: ModuleType | None) -> bool:
    """Whether it is the user's own, and not an installed library that workers have too."""
    if module is None or module.__name__ == "__main__":
        return True
    path = getattr(module, "__file__", None) or ""
    installed = path.startswith(_STANDARD_LIBRARY) or "site-packages" in path or "dist-packages" in path
    return path.endswith(".py") and not installed and not module.__name__.startswith("leapmc")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


class Survey:
    """Follows a callable through its code, defaults, closure and the globals that it names."""

    def __init__(self, function: Any) -> None:
        self.modules: set[str] = set()  # the user's own that it reaches
        self._seen: dict[int, Any] = {}  # holding each object keeps its id its own
        self._attributes: list[str] = []
        self._hash = hashlib.sha256()
        self._visit(function)
        self.digest = self._hash.hexdigest()[:16]

    def _write(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode(errors="backslashreplace"))

    def _own(self, module: ModuleType | None) -> bool:
        own = is_users(module)
        if own and module is not None:
            self.modules.add(module.__name__)
        return own

    def _visit(self, value: Any) -> None:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            self._write(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._write(value.dtype.str, value.shape)
            self._hash.update(value.tobytes())
        elif isinstance(value, tuple):
            self._items("tuple", value)
        elif isinstance(value, set | frozenset):
            self._write("set", sorted(Survey(item).digest for item in value))
        elif isinstance(value, ModuleType):
            self._module(value)
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._object(value)

    def _items(self, label: str, items: Any) -> None:
        self._write(label, len(items))
        for item in items:
            self._visit(item)

    def _module(self, module: ModuleType) -> None:
        self._write("module", module.__name__)
        if self._own(module):
            found = [(name, vars(module)[name]) for name in self._attributes if name in vars(module)]
            self._items("attributes", [item for item in found if not isinstance(item[1], ModuleType)])

    def _object(self, value: Any) -> None:
        if isinstance(value, list | dict):
            self._items(type(value).__name__, list(value.items()) if isinstance(value, dict) else value)
        elif isinstance(value, CodeType):
            self._visit((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        elif isinstance(value, FunctionType):
            self._function(value)
        elif isinstance(value, type):
            self._write(value.__qualname__)
            if self._own(sys.modules.get(value.__module__)):
                self._visit((value.__bases__, *[item for item in vars(value).items() if item[0] not in _CLASS_NOISE]))
        elif isinstance(value, property):
            self._visit(value.fget)
        elif hasattr(type(value), "__call__") and (inner := getattr(value, "__wrapped__", None)):  # noqa: B004
            self._visit(inner)  # compiled or cached: the wrapper's state differs from run to run
        elif value is not np.random.random.__self__:  # type: ignore[attr-defined]  # SciPy's distributions hold it
            self._state(value)

    def _function(self, function: FunctionType) -> None:
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:  # not yet assigned
                cells.append(None)
        if not self._own(sys.modules.get(function.__module__)):
            self._visit((function.__module__, function.__qualname__, *cells))
            return
        codes, space = list(_nested(function.__code__)), function.__globals__
        loads = [step.argval for code in codes for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
        outer, self._attributes = self._attributes, [name for code in codes for name in code.co_names]
        used = [(name, space[name]) for name in dict.fromkeys(loads) if name in space]
        self._visit((function.__code__, function.__defaults__, function.__kwdefaults__, *cells, *used))
        self._attributes = outer

    def _state(self, value: Any) -> None:
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # a lock or an open file: its type is all that can be said
            recipe = type(value)
        if isinstance(recipe, tuple):
            recipe = tuple(list(part) if isinstance(part, Iterator) else part for part in recipe)
        self._visit(recipe)
