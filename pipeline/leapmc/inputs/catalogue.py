"""Families chosen by `kind`: distributions, copulas, processes, models and the like."""

from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from pydantic_core import core_schema

from leapmc.errors import InputError, suggest
from leapmc.inputs.exports import imported
from leapmc.inputs.problems import combined, problems
from leapmc.inputs.spec import Spec, folded

T = TypeVar("T", bound=Spec)


class Catalogue(Generic[T]):
    """Kinds, and the "module:Class" of each, imported on first use so that a small job starts quickly.

    `Annotated[Base, catalogue]` is the field type for any member. A member has the field `kind`, with its name as
    the default. A kind that ends in a dot stands for every name with that prefix. A bare name is a table with
    no other keys.
    """

    def __init__(self, noun: str, base: type[T], members: Mapping[str, str | type[T]]) -> None:
        self.noun, self.base, self._members = noun, base, dict(members)

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __getitem__(self, kind: str) -> type[T]:
        member = self._members.get(kind) or self._members.get(kind.partition(".")[0] + ".")
        if member is None:
            raise InputError(f"unknown {self.noun} '{kind}'; {suggest(kind, self)}", "kind")
        return imported(member) if isinstance(member, str) else member

    def parse(self, table: Any) -> T:
        """The member that `table` describes."""
        try:
            return self._validate(table)
        except ValidationError as error:
            raise combined(problems(error)) from None

    def _validate(self, table: Any) -> T:
        if isinstance(table, self.base):
            return table
        if isinstance(table, str):
            table = {"kind": table}
        if not isinstance(table, Mapping) or not isinstance(table.get("kind"), str):
            raise InputError(f"a {self.noun} is a table with a 'kind'; {suggest('', self)}")
        kind = folded(table["kind"])
        return self[kind].model_validate({**table, "kind": kind})

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self._validate)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        # Members may contain one another, so the schema of a job defines each family once and refers to it.
        CATALOGUES[self.noun] = self
        return {"x-catalogue": self.noun}


CATALOGUES: dict[str, Catalogue[Any]] = {}
