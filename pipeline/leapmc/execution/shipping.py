"""Pickles that carry users' own classes and functions to workers that cannot import them."""

import sys
from contextlib import suppress
from types import ModuleType

import cloudpickle

from leapmc.errors import InputError
from leapmc.inputs.expressions.digest import is_users


def _by_value(value: object) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and name not in registered and is_users(module)
    ]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(value))
    finally:
        for module in modules:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


def dumps(value: object) -> bytes:
    """What is not installed goes by value. If that cannot be done it goes by name, and workers must import it."""
    with suppress(Exception):
        return _by_value(value)
    try:
        return bytes(cloudpickle.dumps(value))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"the simulation cannot be sent to workers ({error}); let it hold only data that pickles, "
            "or run with 0 workers"
        ) from None
