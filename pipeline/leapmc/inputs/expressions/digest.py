"""A digest of what a Python function computes, so that a store is never resumed with another function."""

import copyreg
import dis
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_CLASS_NOISE = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def _is_installed(path: str) -> bool:
    return path.startswith(_STANDARD_LIBRARY) or "site-packages" in path or "dist-packages" in path


def is_users(module: ModuleType | None) -> bool:
    """Whether it is the user's own, and not an installed library that workers have too."""
    if module is None or module.__name__ == "__main__":
        return True
    path = getattr(module, "__file__", None) or ""
    return path.endswith(".py") and not _is_installed(path) and not module.__name__.startswith("leapmc")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_users_folder(module: ModuleType) -> bool:
    """Whether it is a package of the user's with no `__init__.py`."""
    folders = [] if getattr(module, "__file__", None) else list(vars(module).get("__path__", ()))
    return bool(folders) and not any(map(_is_installed, folders))


def _local_imports(code: CodeType, space: dict[str, Any]) -> Iterator[ModuleType]:
    """Import what the code will import when it runs, if that is the user's own."""
    steps = list(dis.get_instructions(code))
    for k, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        level, names = [each.argval for each in steps[:k] if each.opname == "LOAD_CONST"][-2:]
        with suppress(Exception):  # the call itself will report it
            spec = None if level else find_spec(step.argval.partition(".")[0])
            places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
            if level or any(place and os.path.exists(place) and not _is_installed(place) for place in places):
                yield __import__(step.argval, space, None, names or (), level)


class Survey:
    """Follows a callable through its code, defaults, closure and the globals that it names."""

    def __init__(self, function: Any, names: frozenset[str] | None = None) -> None:
        """Given `names`, it follows them in every module of the user's, into submodules and through local imports."""
        self.modules: set[str] = set()  # the user's own that it reaches
        self.names: set[str] = set()  # those in its code, and any text there that could be one
        self.attributes_read: set[tuple[str, str]] = set()  # each a module and a name in it
        self._names = names
        self._seen_modules: set[str] = set()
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
        if self._names is not None:
            self._whole_module(module, self._names)
        elif self._own(module):
            found = [(name, vars(module)[name]) for name in self._attributes if name in vars(module)]
            found = [item for item in found if not isinstance(item[1], ModuleType)]
            self.attributes_read.update((module.__name__, name) for name, _ in found)
            self._items("attributes", found)

    def _whole_module(self, module: ModuleType, names: frozenset[str]) -> None:
        if module.__name__ in self._seen_modules or not (self._own(module) or _is_users_folder(module)):
            return
        self._seen_modules.add(module.__name__)
        found = [(name, vars(module)[name]) for name in sorted(names.intersection(vars(module))) if name[:2] != "__"]
        self.attributes_read.update((module.__name__, name) for name, x in found if not isinstance(x, ModuleType))
        self._items("attributes", found)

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
        self.names.update(self._attributes)
        self.names.update(text for code in codes for text in code.co_consts if isinstance(text, str))
        if self._names is not None:
            self._items("imports", [module for code in codes for module in _local_imports(code, space)])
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


def identify(function: Any) -> tuple[str, set[str]]:
    """Return the function's digest, and the names of the user's modules that it reaches.

    What it reads from submodules, by local imports or by computed names adds a second part to the digest. The first
    part alone is what older stores recorded, so they can still be recognised.
    """
    first = whole = Survey(function)
    names: frozenset[str] = frozenset()
    while not whole.names <= names:  # each function that is reached brings names of its own
        names = names.union(whole.names)
        whole = Survey(function, names)
    if whole.attributes_read <= first.attributes_read:
        return first.digest, first.modules
    return f"{first.digest}-{whole.digest}", first.modules | whole.modules


def without_submodules(digest: str) -> str:
    return digest.partition("-")[0]
