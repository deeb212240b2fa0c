"""The base of everything that a job file can describe."""

import datetime
import math
from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from leapmc.errors import InputError, suggest
from leapmc.inputs.problems import combined, problems

_FORMULAS = ("integrand", "payoff", "pdf", "expression")  # the keys that `python = ...` may stand in for

if TYPE_CHECKING:
    _Explaining = type
else:

    class _Explaining(type(BaseModel)):
        """`Gamma(shape=-1)` raises InputError. Nested validation does not pass here, so keys keep their paths."""

        def __call__(cls, **keys):
            return cls.parse(keys)

    BaseModel = _Explaining("Explained", (BaseModel,), {"__module__": __name__, "model_config": {"defer_build": True}})


class Spec(BaseModel):
    """A validated, frozen table of keys. Derived data goes in `functools.cached_property`, and travels with it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

    @classmethod
    def parse(cls, keys: Any) -> Self:
        try:
            return cls.model_validate(keys)
        except ValidationError as error:
            raise combined(problems(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        known = _fields(cls)
        if (
            "python" in keys
            and (formula := next((key for key in _FORMULAS if key in known), None))
            and formula not in keys
        ):
            keys = {key: value for key, value in keys.items() if key != "python"} | {
                formula: {"python": keys["python"]}
            }
        for key in keys if cls.model_config.get("extra") == "forbid" else ():
            if key not in known:
                raise InputError(f"unknown key; {suggest(str(key), known)}", str(key))
        for key, choices in _choices(cls).items():
            if isinstance(word := keys.get(key), str):
                keys = {**keys, key: choices.get(folded(word), word)}
        return keys

    def replace(self, **changes: Any) -> Self:
        """A validated copy with other values. Unlike `model_copy`, it drops the derived data."""
        given = {
            key: getattr(self, name) for key, (name, _) in _fields(type(self)).items() if name in self.model_fields_set
        }
        return self.parse(given | (self.model_extra or {}) | changes)


@cache
def _fields(cls: type[Spec]) -> dict[str, tuple[str, Any]]:
    """Each key's attribute name and default."""
    fields = cls.model_fields.items()
    return {field.alias or name: (name, field.get_default(call_default_factory=True)) for name, field in fields}


def folded(word: str) -> str:
    """The one spelling of a kind or a choice, however it was typed."""
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def as_list(value: Any) -> Any:
    """A validator for a key that takes one item or a list of them."""
    return value if isinstance(value, list | tuple) else [value]


def _literals(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    nested = get_origin(annotation) in (Union, UnionType, Annotated)
    return [word for part in get_args(annotation) for word in _literals(part)] if nested else []


@cache
def _choices(cls: type[Spec]) -> dict[str, dict[str, str]]:
    """The words that each key may be, by their folded spellings."""
    words = {field.alias or name: _literals(field.annotation) for name, field in cls.model_fields.items()}
    return {key: {folded(word): word for word in each} for key, each in words.items() if each}


def to_json(value: Any, defaults: bool = True) -> Any:
    """Strict JSON that parses back to `value`. Other types take part by having a `to_json()` method."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "to_json"):
        return value.to_json()
    if isinstance(value, Spec):
        keys = {}
        for key, (name, default) in _fields(type(value)).items():
            item = to_json(getattr(value, name), defaults)
            if item is not None and (defaults or key in ("kind", "workflow") or not _is_default(item, default)):
                keys[key] = item
        return keys | to_json(value.model_extra or {}, defaults)
    if isinstance(value, Mapping):
        return {str(key): to_json(item, defaults) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json(item, defaults) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} cannot be written into a job")


def _is_default(item: Any, default: Any) -> bool:
    return isinstance(default, str | int | float | list | tuple | dict | Spec) and item == to_json(default, False)
