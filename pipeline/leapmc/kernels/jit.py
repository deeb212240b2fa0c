"""The two decorators that set Numba's flags everywhere. No `fastmath`: it would let the bits vary by processor."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from leapmc.kernels.cache import KernelCache, cache_folder, compiled_modules

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **flags: bool) -> F:
    compiled_modules.add(function.__module__)
    dispatcher = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **flags)(function)
    if cache_folder() and hasattr(dispatcher, "_cache"):
        dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a loop over a tile, to be called from Python."""
    return _compile(function)


def inline(function: F) -> F:
    """Compile a scalar helper into its callers, so that their loops still vectorise."""
    return _compile(function, forceinline=True)
