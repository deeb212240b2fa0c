"""The field type for anything that a job computes from variables."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from pydantic_core import core_schema

from leapmc.errors import InputError
from leapmc.inputs.expressions.code import Code
from leapmc.inputs.expressions.expression import Expression, check_calls
from leapmc.inputs.expressions.function import Function, Scope
from leapmc.inputs.expressions.python_function import PythonFunction
from leapmc.inputs.origin import origin


def _source(value: Any) -> str | float | Code:
    if isinstance(value, str):
        check_calls(value)
        return value
    if isinstance(value, Real) and not isinstance(value, bool) and value == value:
        with suppress(OverflowError):
            return float(value)
    if isinstance(value, Mapping):
        return Code.from_table(value)
    if callable(value):
        return Code(value)
    raise InputError(f"must be an expression in quotes, a number or a Python function, not {reprlib.repr(value)}")


class Formula:
    """An expression, a number, a Python callable or `{"python": "module:function"}`, with the job's constants."""

    def __init__(self, value: Any) -> None:
        self._source: str | float | Code = value._source if isinstance(value, Formula) else _source(value)
        inherited = value._constants if isinstance(value, Formula) else {}
        self._constants: Mapping[str, float | list[float]] = {**inherited, **origin().constants}

    @property
    def is_code(self) -> bool:
        return isinstance(self._source, Code)

    def bind(
        self,
        scalars: Iterable[str] = (),
        vectors: Mapping[str, int] | None = None,
        key: str = "",
        components: int | None = None,
    ) -> Function:
        """The function of these variables. It gives one number a sample, or a vector of `components`.

        A Python function whose parameters have other names gets the vectors and then the scalars, in order.
        """
        scope = Scope(tuple(scalars), dict(vectors or {}), {**self._constants, **origin().constants}, components, key)
        if isinstance(self._source, Code):
            return PythonFunction(self._source, scope)
        return Expression(str(self._source), scope)

    def to_json(self) -> str | float | dict[str, str]:
        if isinstance(self._source, Code):
            return self._source.to_json()
        return self._source if isinstance(self._source, float) and math.isfinite(self._source) else str(self._source)

    def __str__(self) -> str:
        return self._source.name if isinstance(self._source, Code) else str(self._source)

    def __repr__(self) -> str:
        return f"Formula({self.to_json()!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (self.to_json(), self._constants) == (other.to_json(), other._constants)

    def __hash__(self) -> int:
        return hash(str(self))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(cls)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        properties = {"python": {"type": "string", "description": "module:function"}, "digest": {"type": "string"}}
        code = {"type": "object", "properties": properties, "required": ["python"], "additionalProperties": False}
        return {"anyOf": [{"type": "string"}, {"type": "number"}, code]}
