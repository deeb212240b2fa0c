"""Users' own Python functions: found, identified, and carried to workers that cannot import them."""

import importlib
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs.expressions.digest import identify, is_users, without_submodules
from leapmc.inputs.origin import origin

_REFERENCE = re.compile(r"(\w+(?:\.\w+)*?)(?:\.py)?:(\w+(?:\.\w+)*)")


class Code:
    def __init__(self, function: Callable[..., Any], reference: str | None = None) -> None:
        self.function, self.reference = function, reference
        self.name = reference or getattr(function, "__name__", type(function).__name__)
        try:
            self.digest, self._modules = identify(function)
        except RecursionError:
            raise InputError(f"the function {self.name} refers to data that is nested too deeply") from None

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Code":
        if "callable" in table:
            raise InputError(
                f"this was the Python function {str(table['callable'])[:80]!r}, which a file cannot hold; "
                'run the job from Python again, or name the function as {python = "module:function"}'
            )
        reference = table.get("python")
        match = _REFERENCE.fullmatch(reference.strip()) if isinstance(reference, str) else None
        if not match or set(table) - {"python", "digest"}:
            raise InputError('write an expression in quotes, or a Python function as {python = "module:function"}')
        if not origin().allow_code:
            raise InputError(f"'{match[0]}' is Python code; if you trust it, add --allow-code")
        code = cls(_find(match[1], match[2]), match[0])
        if table.get("digest", code.digest) not in (code.digest, without_submodules(code.digest)):
            raise InputError(f"the function '{match[0]}' has changed since this job was written")
        return code

    def to_json(self) -> dict[str, str]:
        return {"python" if self.reference else "callable": self.name, "digest": self.digest}

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        added = [
            sys.modules[name]
            for name in self._modules - cloudpickle.list_registry_pickle_by_value()
            if name in sys.modules
        ]
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            return bytes(cloudpickle.dumps(self.function))
        except Exception as error:
            raise InputError(
                f"the function {self.name} cannot be sent to workers ({error}); "
                "let it refer only to data that pickles, or run with 0 workers"
            ) from None
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("_pickled", "name", "reference", "digest")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, function=pickle.loads(state["_pickled"]))


@contextmanager
def _importing_from(folder: Path, package: str) -> Iterator[None]:
    """The job's own modules come first and are forgotten afterwards, since two folders may each have a `model.py`."""

    def is_shadowed(name: str) -> bool:
        top = name.partition(".")[0]
        if top == "__main__" or not (top == package or is_users(sys.modules[name])):
            return False
        return (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file()

    hidden = {name: sys.modules.pop(name) for name in list(sys.modules) if is_shadowed(name)}
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in set(sys.modules) - before:
            file, top = Path(getattr(sys.modules[name], "__file__", None) or ""), name.partition(".")[0]
            if file == folder / f"{top}.py" or file.is_relative_to(folder / top):
                del sys.modules[name]
        sys.modules.update(hidden)


def _find(module_name: str, name: str) -> Callable[..., Any]:
    folder = origin().folder.resolve()
    try:
        with _importing_from(folder, module_name.partition(".")[0]):
            module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        problem = f"cannot import '{module_name}' from {folder} or the installed packages"
        absent = isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}.")
        remedy = "; run a stored job from the folder that holds the module, or add that to PYTHONPATH" if absent else ""
        raise InputError(f"{problem}: {type(error).__name__}: {error}{remedy}") from None
    try:
        function = reduce(getattr, name.split("."), module)
    except AttributeError:
        known = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"'{module_name}' has no function '{name}'; {suggest(name, known)}") from None
    if not callable(function):
        raise InputError(f"'{module_name}:{name}' is a {type(function).__name__}, not a function")
    return function
