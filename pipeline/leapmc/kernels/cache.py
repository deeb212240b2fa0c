"""The compile cache: for one user and one host, and keyed by source, so it works from a read-only install."""

import hashlib
import os
import platform
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

compiled_modules: set[str] = set()


@cache
def cache_folder() -> Path | None:
    """The first folder that is ours and writable. With none, kernels compile in every process."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("LEAPMC_CACHE"), f"{home}/leapmc", f"{tempfile.gettempdir()}/leapmc-cache-{user}"):
        if not root or root.startswith("~"):
            continue
        folder = Path(root, platform.node() or "host")
        try:
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
            # The cache holds machine code: never load it from a folder that another user made.
            if Path(root).stat().st_uid == user and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None


def _callee_modules(module: ModuleType) -> set[str]:
    """The modules from which `module` imports compiled code or its constants."""
    names = set()
    for value in list(vars(module).values()):
        name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        if isinstance(name, str) and (name.startswith("leapmc.kernels.") or name in compiled_modules):
            names.add(name)
    return names - {module.__name__}


@cache
def source_digest(name: str) -> str:
    """Numba watches only a function's own file; this also covers the files of its callees."""
    module = sys.modules[name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    for callee in sorted(_callee_modules(module)):
        digest.update(source_digest(callee).encode())
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._function = function
        self._py_file = function.__code__.co_filename

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func)

    def get_cache_path(self) -> str:
        return f"{cache_folder()}/{self._function.__module__}-{self.get_source_stamp()}"

    def get_source_stamp(self) -> str:
        return source_digest(self._function.__module__)

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]


class _Files(caching.IndexDataCacheFile):
    """One file for each signature and no shared index, so that processes compiling at once cannot mix entries."""

    def _name(self, key: Any) -> str:
        digest = hashlib.sha256(repr((self._version, key)).encode()).hexdigest()[:16]
        return str(self._data_name_pattern.replace("{number:d}", digest))

    def save(self, key: Any, data: Any) -> None:
        self._save_data(self._name(key), data)

    def load(self, key: Any) -> Any:
        try:
            return self._load_data(self._name(key))
        except Exception:  # missing or damaged: compile again
            return None


class KernelCache(caching.FunctionCache):
    _impl_class = _Implementation

    def __init__(self, py_func: Any) -> None:
        super().__init__(py_func)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp())

    def _index_key(self, sig: Any, codegen: Any) -> tuple[str, Any]:
        return str(sig), codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import all that it knows how to compile, which takes half of a small job's time.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:  # a full disk costs only the next compilation
            return
