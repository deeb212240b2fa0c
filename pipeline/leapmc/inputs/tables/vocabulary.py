"""The headers that a field uses for the keys of one kind of table. Each workflow describes its own."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from leapmc.inputs.tables.columns import letters

if TYPE_CHECKING:
    from leapmc.inputs.tables.rows import Rows


@dataclass(frozen=True)
class Vocabulary:
    """Lists of headers are separated by commas, the likeliest first. Case, spaces and punctuation do not count.

    A column that is headed by the key itself always wins, so no header here changes how such a table is read.
    """

    synonyms: Mapping[str, str] = field(default_factory=dict)  # by key, the headers that can mean nothing else
    # Headers that may mean a key. One is taken if its cells are all `words` of that key, or, with a warning, if the
    # key is required. Otherwise a warning gives the `rename` that would take it.
    guesses: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by key, the value of each spelling
    rivals: Sequence[Sequence[str]] = ()  # keys that say the same thing in different ways, so that one is enough
    amounts: Collection[str] = ()  # keys that add up, to a row of totals and to the control totals
    fractions: Collection[str] = ()  # keys that may be given in percent or basis points
    small: Collection[str] = ()  # those of them that are often below 1%
    levels: Collection[str] = ()  # keys that are prices, though a desk may quote them in percent of the spot
    times: Collection[str] = ()  # keys in years, which may be given in days, weeks or months
    implied: Mapping[str, Any] = field(default_factory=dict)  # defaults that the row's model does not state
    minor: Collection[str] = ()  # keys that most tables leave at their defaults
    derived: Collection[str] = ()  # columns that are no keys, such as `side`, and that `derive` turns into keys
    derive: Callable[["Rows"], None] | None = None

    @cached_property
    def _synonyms(self) -> dict[str, list[str]]:
        return _by_header(self.synonyms)

    @cached_property
    def _guesses(self) -> dict[str, list[str]]:
        return _by_header(self.guesses)

    def meaning(self, header: str) -> str | None:
        return next(iter(self._synonyms.get(letters(header), ())), None)

    def possible_meanings(self, header: str) -> list[str]:
        return self._guesses.get(letters(header), [])

    def rank(self, key: str, header: str) -> int:
        """The place of a header among those listed for a key."""
        listed = [letters(each) for each in f"{self.synonyms.get(key, '')},{self.guesses.get(key, '')}".split(",")]
        return listed.index(letters(header)) if letters(header) in listed else -1

    def word(self, key: str, cell: Any) -> str | None:
        """The value that a cell spells, such as call for `C`."""
        text = str(cell).strip().lower()
        return self.words.get(key, {}).get(text if text[1:].isdigit() else letters(text))

    def is_given(self, key: str, present: Collection[str]) -> bool:
        """Whether a key, or a rival of it, is among those present. `loading_x` gives `loading`."""
        same = {key}.union(*(group for group in self.rivals if key in group))
        return any(name in same or f"{name.partition('_')[0]}_*" in same for name in present)

    def is_fraction(self, key: str) -> bool:
        return key in self.fractions or f"{key.partition('_')[0]}_*" in self.fractions


def _by_header(headers: Mapping[str, str]) -> dict[str, list[str]]:
    keys: dict[str, list[str]] = {}
    for key, listed in headers.items():
        for header in listed.split(","):
            keys.setdefault(letters(header), []).append(key)
    return keys


def spellings(**values: str) -> dict[str, str]:
    """An entry of `Vocabulary.words`, from each value's other spellings, separated by commas."""
    found = {}
    for value, listed in values.items():
        for each in (value, *filter(None, map(str.strip, listed.split(",")))):
            found[each if each[1:].isdigit() else letters(each)] = value
    return found
