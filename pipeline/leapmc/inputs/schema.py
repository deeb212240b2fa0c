"""The JSON schema of job files, for editors. It describes keys and types; `leapmc check` tests the rest."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from leapmc.inputs.catalogue import CATALOGUES, Catalogue
from leapmc.inputs.spec import Spec

Schema = dict[str, Any]
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


class _AsWritten(GenerateJsonSchema):
    """Pydantic describes values once validated. A job may also give one item for a list, and "inf" for a number."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}  # Python objects, which no file holds

    def function_before_schema(self, schema: Any) -> Schema:
        inner: Schema = super().function_before_schema(schema)
        if inner.get("type") == "array" and "items" in inner:
            return {"anyOf": [inner, inner["items"]]}
        return inner

    def float_schema(self, schema: Any) -> Schema:
        number: Schema = super().float_schema(schema)
        return {"anyOf": [number, {"enum": ["inf", "-inf"]}]} if schema.get("allow_inf_nan") else number


def also_keys_of(catalogue: Catalogue[Any]) -> Schema:
    """The `json_schema_extra` of a model whose further keys are those of a member of the catalogue."""
    CATALOGUES[catalogue.noun] = catalogue
    return {"x-keys-of": catalogue.noun}


def job_schema(workflows: Mapping[str, type[Spec]]) -> Schema:
    definitions = _Definitions()
    root = definitions.choice("workflow", workflows, extra={"$schema": {"type": "string"}})
    about = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "leapmc job"}
    return about | root | {"definitions": definitions.found}


class _Definitions:
    def __init__(self) -> None:
        self.found: dict[str, Schema] = {}

    def choice(self, key: str, members: Mapping[str, type[Spec]], extra: Schema) -> Schema:
        """A table whose `key` picks its model. With if and then, editors report the faults of that model alone."""
        names = [name for name in members if not name.endswith(".")]
        cases = []
        for name, member in members.items():
            schema = self._model(member)
            schema["properties"] = schema.get("properties", {}) | extra | {key: {}}
            condition = {"properties": {key: {"pattern": _spellings(name)}}, "required": [key]}
            cases.append({"if": condition, "then": schema})
        known = [{"enum": names}, {"pattern": "|".join(map(_spellings, members))}]
        return {
            "type": "object",
            "properties": {key: {"type": "string", "anyOf": known}},
            "required": [key],
            "allOf": cases,
        }

    def _model(self, model: type[Spec]) -> Schema:
        schema = model.model_json_schema(schema_generator=_AsWritten)
        inner = schema.pop("$defs", {})
        # Classes of different packages may share a name.
        prefix = model.__module__.partition(".")[0]
        for name, definition in inner.items():
            if f"{prefix}.{name}" not in self.found:
                self.found[f"{prefix}.{name}"] = self._resolved(definition, prefix)
        resolved: Schema = self._resolved(schema, prefix)
        return resolved

    def _resolved(self, node: Any, prefix: str) -> Any:
        if isinstance(node, list):
            return [self._resolved(item, prefix) for item in node]
        if not isinstance(node, dict):
            return node
        schema: Schema = {}
        for key, value in node.items():
            if key == "x-catalogue":
                schema["allOf"] = [self._catalogue(value)]
            elif key == "x-keys-of":
                own = dict.fromkeys(node["properties"], True)
                schema["allOf"] = [self.choice("kind", _members(value), own)]
            elif key == "oneOf":  # pydantic tells them apart by a function
                schema["anyOf"] = self._resolved(value, prefix)
            elif key == "$ref":
                schema["allOf"] = [{"$ref": value.replace("#/$defs/", f"#/definitions/{prefix}.")}]
            elif key in _BOUNDS and isinstance(value, int | float):
                schema[_BOUNDS[key]] = value
            elif key == "prefixItems":
                schema["items"] = self._resolved(value, prefix)
            elif not (key == "default" and (value is None or re.search(r"\b(inf|nan)\b", repr(value)))):
                schema[key] = self._resolved(value, prefix)
        return schema

    def _catalogue(self, noun: str) -> Schema:
        name = noun.replace(" ", "_")
        if name not in self.found:
            self.found[name] = {}  # its members may refer to it
            table = self.choice("kind", _members(noun), extra={})
            self.found[name] = {"if": {"type": "string"}, "then": table["properties"]["kind"], "else": table}
        return {"$ref": f"#/definitions/{name}"}


def _members(noun: str) -> dict[str, type[Spec]]:
    return {kind: CATALOGUES[noun][kind] for kind in CATALOGUES[noun]}


def _spellings(name: str) -> str:
    """A pattern for the name in any case. One that ends in a dot is a prefix."""
    letters = (f"[{c}{c.upper()}]" if c.isalpha() else "[-_ ]" if c == "_" else re.escape(c) for c in name)
    return "^" + "".join(letters) + ("" if name.endswith(".") else "$")
