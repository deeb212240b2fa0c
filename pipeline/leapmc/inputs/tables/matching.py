"""Which column of a file gives which key: by the key's own name, by a usual header, or by what its cells hold."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import numerals, units
from leapmc.inputs.tables.columns import Columns, letters, squeezed
from leapmc.inputs.tables.header import is_figure, is_time
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.rows import Choice, is_filled
from leapmc.inputs.tables.vocabulary import Vocabulary


@dataclass(frozen=True)
class Meaning:
    """What a header says, before the cells under it are looked at."""

    key: str
    unit: str | None = None
    is_exact: bool = False  # whether the header is the key itself, with no unit


class Headers:
    """The expected columns together with the field's other names for them."""

    def __init__(self, columns: Columns, vocabulary: Vocabulary) -> None:
        self.columns, self.vocabulary = columns, vocabulary

    def meaning(self, header: str) -> Meaning | None:
        bare, unit = units.split_unit(header)
        key = self.columns.find(header)
        # `loading_usd` is the loading on a factor of that name, but `loading_x (%)` has a unit.
        if key and not (unit in units.PLACES and squeezed(key) not in self.columns.names):
            return Meaning(key, is_exact=True)
        if key := self._synonym(header):
            return Meaning(key, unit if unit in units.PLACES else None)
        if unit is None or not (key := self.columns.find(bare) or self._synonym(bare)):
            return None
        inside = header[len(bare) :]
        restates = key in (self._synonym(inside), self.columns.find(letters(inside))) or self.columns.is_text(key)
        return Meaning(key, None if restates or key in self.vocabulary.words else unit)

    def _synonym(self, header: str) -> str | None:
        key = self.vocabulary.meaning(header)
        return key if key and squeezed(key) in self.columns.names else None

    def guesses(self, header: str) -> list[Meaning]:
        bare, unit = units.split_unit(header)
        found = [
            Meaning(key, unit if unit in units.PLACES else None) for key in self.vocabulary.possible_meanings(header)
        ]
        found = found or [Meaning(key, unit) for key in self.vocabulary.possible_meanings(bare)]
        return [each for each in found if squeezed(each.key) in self.columns.names]

    def score(self, cells: Sequence[Any]) -> int:
        """How many expected columns a row names."""
        words = {cell for cell in cells if isinstance(cell, str) and 0 < len(cell) <= 200 and not cell[0].isdigit()}
        return len({meaning.key for word in words if (meaning := self.meaning(word))})

    def positions(self, layout: Layout, keys: Collection[str]) -> list[int]:
        """The columns whose headers stand for some keys, or else may do so."""
        meanings = [self.meaning(header) for header in layout.headers]
        found = [i for i, each in enumerate(meanings) if each and each.key in keys]
        exact = [i for i in found if self.columns.find(layout.headers[i])]
        guessed = [i for i, header in enumerate(layout.headers) if any(x.key in keys for x in self.guesses(header))]
        return exact or found or guessed


class Matcher:
    def __init__(self, layout: Layout, headers: Headers) -> None:
        self.layout, self.headers = layout, headers
        self.columns, self.vocabulary = headers.columns, headers.vocabulary
        self.places: dict[str, int] = {}
        self.units: dict[str, str | None] = {}
        self.guessed: list[str] = []  # required keys that were taken from a header that may mean something else

    def match(self) -> dict[str, int]:
        """The position of each column that is wanted, in the file's order."""
        self._by_key()
        self._by_words()
        self._by_index()
        self._by_synonym()
        self._by_guess()
        self.places = dict(sorted(self.places.items(), key=lambda item: item[1]))
        return self.places

    def _free(self) -> list[int]:
        taken = set(self.places.values())
        return [i for i, header in enumerate(self.layout.headers) if header and i not in taken]

    def _take(self, index: int, meaning: Meaning) -> None:
        self.places[meaning.key] = index
        self.units[meaning.key] = meaning.unit

    def _by_key(self) -> None:
        takes_all = "" in self.columns.prefixes
        for i, header in enumerate(self.layout.headers):
            meaning = self.headers.meaning(header)
            name = meaning.key if meaning and meaning.is_exact else header if takes_all else None
            if name in self.places and is_filled(self.layout, i):
                raise InputError(
                    f"{self.layout.name}: columns {self.places[name] + 1} and {i + 1} are both '{name}'; keep one"
                )
            if name and name not in self.places:
                self._take(i, Meaning(name))

    def _by_words(self) -> None:
        """`Type` may hold call and put, or the kind of trade; `Side` may hold buy and sell, or call and put."""
        for i, header in enumerate(self.layout.headers):
            for guess in self.headers.guesses(header):
                if (
                    guess.key in self.vocabulary.words
                    and guess.key not in self.places
                    and self.holds_words(i, guess.key)
                ):
                    self.places = {key: index for key, index in self.places.items() if index != i}
                    self._take(i, Meaning(guess.key))
                    break

    def holds_words(self, index: int, key: str) -> bool:
        cells = set(map(str, self.layout.column(index))) - {""}
        return bool(cells) and all(self.vocabulary.word(key, cell) for cell in cells)

    def _by_synonym(self) -> None:
        candidates: dict[str, list[tuple[int, Meaning]]] = {}
        for i in self._free():
            meaning = self.headers.meaning(self.layout.headers[i])
            if meaning and self._fits(i, meaning.key):
                candidates.setdefault(meaning.key, []).append((i, meaning))
        # Of rivals, the one that the vocabulary lists first is preferred.
        order = list(self.vocabulary.synonyms)
        given = set(self.places)
        for key in sorted(candidates, key=lambda key: order.index(key) if key in order else len(order)):
            is_factor = squeezed(key) not in self.columns.names  # one loading does not stand in for another
            if key not in self.places and not self.vocabulary.is_given(key, () if is_factor else given):
                self._take(*self._one_of(candidates[key]))
                given.add(key)

    def _fits(self, index: int, key: str) -> bool:
        """Whether the cells are of the key's sort, so that `Units` with text in it is no quantity."""
        cells = [cell for _, row in self.layout.lines[:HEAD] if (cell := row[index]) != ""]
        if not cells:
            return is_filled(self.layout, index)
        if self.columns.is_text(key) or key in self.columns.lists or key in self.vocabulary.words:
            return True
        return key in self.columns.required or any(is_time(cell) or "." in cell for cell in cells)

    def _one_of(self, candidates: list[tuple[int, Meaning]]) -> tuple[int, Meaning]:
        layout, key = self.layout, candidates[0][1].key
        if len(candidates) > 1 and self.columns.is_text(key):  # any id will do, if it tells the rows apart

            def merit(candidate: tuple[int, Meaning]) -> tuple[bool, int]:
                cells = set(map(str, layout.column(candidate[0])))
                return key == "id" and len(cells) < len(layout.lines), self.vocabulary.rank(
                    key, layout.headers[candidate[0]]
                )

            return min(candidates, key=merit)
        if any(layout.column(i) != layout.column(candidates[0][0]) for i, _ in candidates[1:]):
            first, second = (layout.spelt[i] for i, _ in candidates[:2])
            raise InputError(
                f"{layout.name}: the columns '{first}' and '{second}' could both be '{key}'; for the first, write "
                f"{layout.sheet.options.hint(ignore=[second])}"
            )
        return candidates[0]

    def _by_index(self) -> None:
        """The nameless first column of a frame, or of the CSV that pandas or R writes from it."""
        layout = self.layout
        if layout.spelt[0] or not layout.lines or not layout.top[1]:
            return
        first = layout.lines[0][1][0]
        name = "date" if dates.readings(str(first)) else "" if first == "" or is_figure(first) else "id"
        if name and name not in self.places and (name in self.columns.names or "" in self.columns.prefixes):
            self._take(0, Meaning(name))

    def _by_guess(self) -> None:
        for key in self.vocabulary.guesses:
            if key in self.columns.required and not self.vocabulary.is_given(key, self.places):
                found = [(i, x) for i in self._free() for x in self.headers.guesses(self.layout.headers[i])]
                found = [(i, x) for i, x in found if x.key == key and is_filled(self.layout, i)]
                if len(found) == 1:
                    self._take(*found[0])
                    self.guessed.append(key)

    def _check_percent_names(self) -> None:
        """Refuse a `percent` that lists a column which is not in use."""
        layout, percent = self.layout, self.layout.sheet.options.percent
        known = {squeezed(name) for key, index in self.places.items() for name in (key, layout.spelt[index])}
        for name in percent if isinstance(percent, list) else ():
            if squeezed(name) not in known:
                raise InputError(
                    f"{layout.name} has no column '{name}' in use; {suggest(name, self.places)}", "percent"
                )

    def choices(self, times: Collection[str]) -> dict[str, Choice]:
        """How to read each column that was matched. `times` are the keys whose cells may be dates."""
        layout = self.layout
        self._check_percent_names()
        for key in self.guessed:
            header = layout.spelt[self.places[key]]
            origin().warn(
                f"{layout.name}: the column '{header}' is taken as '{key}', since no other could be; to confirm that, "
                f"write {layout.sheet.options.hint(rename={header: units.with_unit(key, self.units[key])})}"
            )
        return {
            key: Choice(index, self._unit(key), self.columns.is_text(key), key in self.columns.lists, key in times)
            for key, index in self.places.items()
        }

    def _unit(self, key: str) -> str | None:
        layout, vocabulary = self.layout, self.vocabulary
        index, unit, options = self.places[key], self.units[key], layout.sheet.options
        header = layout.spelt[index]
        if isinstance(options.percent, list) and {squeezed(header), squeezed(key)} & set(
            map(squeezed, options.percent)
        ):
            return "percent"
        if unit is None and options.percent is True and vocabulary.is_fraction(key):
            return "percent"
        if unit in (None, "plain") or (unit == "percent" and options.percent is False):
            return None
        if unit in units.PLACES and vocabulary.is_fraction(key):
            if unit == "percent" and options.percent is None:
                check_percent(layout, index, may_be_small=key in vocabulary.small)
            return unit
        if unit in units.TIMES and key in vocabulary.times:
            return unit
        if unit == "money" and not vocabulary.is_fraction(key) and key not in vocabulary.times:
            return None
        as_it_stands = options.hint(rename={header: key})
        if unit == "multiple" and key in vocabulary.amounts:
            origin().warn(
                f"{layout.name}: the figures under '{header}' are taken as they stand, so results are in the same "
                f"multiples; to confirm that, write {as_it_stands}"
            )
            return None
        raise InputError(
            f"{layout.name}: the column '{header}' has a unit, which is not applied; call it '{key}' and give plain "
            f"figures (45% or 0.45, times in years), or write {as_it_stands} to take them as they stand, or "
            f"{options.setting('ignore', [header])}"
        )


def share_unit(layout: Layout, index: int) -> str | None:
    """Percent or bp, if the option `percent` or else the header says that a column of figures is in them."""
    percent, header = layout.sheet.options.percent, layout.headers[index]
    if percent is True or (percent and {squeezed(header), squeezed(layout.spelt[index])} & set(map(squeezed, percent))):
        return "percent"
    unit = units.split_unit(header)[1]
    return unit if unit == "bp" or (unit == "percent" and percent is not False) else None


def check_percent(layout: Layout, index: int, may_be_small: bool) -> None:
    """Under a header that says percent, figures that are all at most 1 may be fractions already."""
    plain = [cell for cell in set(layout.column(index)) if not units.has_own_unit(cell)]
    sizes = [min(map(abs, found.values())) for cell in plain if (found := numerals.readings(str(cell)))]
    if not 0 < max(sizes, default=0) <= 1:
        return
    header, options, largest = layout.spelt[index], layout.sheet.options, max(sizes)
    settle = f"write {options.hint(percent=[header])} for the first, or {options.setting('percent', False)}"
    choice = f"{largest:g} could be {largest:g}% or {100 * largest:g}%"
    if not may_be_small:
        raise InputError(
            f"{layout.name}: the column '{header}' has a unit but no figure above 1, so {choice}; {settle}"
        )
    origin().warn(f"{layout.name}: the column '{header}' is read in percent, though {choice}; {settle}")
