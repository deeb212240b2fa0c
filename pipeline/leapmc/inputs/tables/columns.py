"""Which columns a table is expected to have, and how headers are matched to them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from difflib import get_close_matches
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel

from leapmc.errors import InputError
from leapmc.inputs.catalogue import Catalogue


def normal(header: Any) -> str:
    """`Jump Mean ` and `jump-mean` are `jump_mean`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", str(header)).strip().casefold())


def squeezed(header: Any) -> str:
    return normal(header).replace("_", "")


def letters(header: Any) -> str:
    """`Buy/Sell`, `buy_sell` and `BuySell` are `buysell`."""
    return re.sub(r"[\W_]+", "", normal(header))


class Columns:
    """Built from names, patterns such as `loading_*`, row models, and catalogues of row models.

    Of a catalogue only the `kinds` in use count, so that no other is imported. The pattern `*` takes every
    column, under the name that the file gives it.
    """

    def __init__(self, expected: Iterable[Any], text: Iterable[str] = (), kinds: Collection[str] = ()) -> None:
        self.names: dict[str, str] = {}  # by squeezed spelling
        self.prefixes: list[str] = []
        self.text = {"id", "kind", *text}
        self.lists: set[str] = set()
        self.required: set[str] = set()
        self.has_kinds = False
        self._kinds = kinds
        for each in expected:
            self._add(each)
        for name in text:
            self._add(name)

    def _add(self, expected: Any) -> None:
        if isinstance(expected, str):
            if expected.endswith("*"):
                self.prefixes.append(expected[:-1])
            else:
                self.names[squeezed(expected)] = expected
        elif isinstance(expected, Catalogue):
            self.has_kinds = True
            self._add("kind")
            self._add(expected.base)
            for kind in self._kinds:
                with suppress(InputError):  # the row reports an unknown kind
                    member = expected[normal(kind)]
                    # One class may serve many kinds, each with keys of its own.
                    for each in (member, *getattr(member, "extra_keys", lambda _: ())(normal(kind))):
                        self._add(each)
        elif isinstance(expected, type) and issubclass(expected, BaseModel):
            for name, field in expected.model_fields.items():
                self._add_field(field.alias or name, field.annotation)
                if field.is_required():
                    self.required.add(field.alias or name)
        else:
            for part in get_args(expected):
                if not isinstance(part, str):
                    self._add(part)

    def _add_field(self, name: str, annotation: Any) -> None:
        self._add(name)
        types = _alternatives(annotation)
        if types == [str]:
            self.text.add(name)
        if any(get_origin(each) in (list, tuple) for each in types):
            self.lists.add(name)

    def find(self, header: Any) -> str | None:
        """The key that a header stands for. The `*` pattern is not tried."""
        if not isinstance(header, str) or len(header) > 200:
            return None
        name = normal(header).strip("#*:_")
        if squeezed(name) in self.names:
            return self.names[squeezed(name)]
        outer, dot, inner = name.partition(".")
        if dot and inner[:1].isalpha() and squeezed(outer) in self.names:
            return f"{self.names[squeezed(outer)]}.{inner}"
        return name if any(prefix and name.startswith(prefix) for prefix in self.prefixes) else None

    def near_miss(self, header: str, present: Collection[str]) -> str | None:
        """The absent column that an unknown header may have been meant as."""
        name = normal(header)[:200]
        for prefix in filter(None, self.prefixes):
            stem = prefix.rstrip("_")
            if name.startswith(stem) or get_close_matches(name.partition("_")[0], [stem], cutoff=0.8):
                return prefix + "NAME"
        absent = [each for each in self.names.values() if each not in present]
        words = re.findall(r"[^\W_]+", name)
        alike = [each for each in absent if each in words or sorted(each) == sorted(name)]
        return next(iter(alike or get_close_matches(name, absent, cutoff=0.75)), None)

    def is_text(self, name: str) -> bool:
        patterns = tuple(each[:-1] for each in self.text if each.endswith("*"))
        return name in self.text or name.endswith(".kind") or name.startswith(patterns)


def _alternatives(annotation: Any) -> list[Any]:
    """The types in a union, without None and without annotations."""
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if getattr(get_origin(annotation), "__name__", "") in ("Union", "UnionType"):
        return [each for part in get_args(annotation) for each in _alternatives(part)]
    return [] if annotation is type(None) else [annotation]
