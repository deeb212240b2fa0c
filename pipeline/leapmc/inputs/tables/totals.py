"""Rows of totals, subtotals and averages, wherever they stand.

Three signs are weighed: a row's label, whether its amount is the sum of other rows, and whether it lacks what the
others have. One sign alone leaves a row out only if it can mean nothing else, since an obligor may be called Total and
a loan may be as large as two others.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.header import is_time, is_word
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.limits import HEAD

_TOTAL = r"total|sum|summe|gesamt|somme|totaal|totale|suma|totalt|итого|合计|合計"
_CERTAIN = (
    r"(grand|sub|net|running)[ _-]?totals?|totals|totaux|zwischensumme|gesamtsumme|gesamtergebnis|insgesamt"
    r"|sous[ -]total|subtotaal|subtotale|total général"
)
_STATISTIC = (
    r"((weighted|wtd\.?|w\.) ?)?(average|avg\.?)|mean|median|min(imum)?|max(imum)?|count|std\.?( ?dev\w*\.?)?|stdev"
)
_WHOLE = (
    r"portfolio|book|all|overall|loans?|trades?|positions?|exposures?|obligors?|ead|net|gross|rows?|records?"
    r"|amount|value|quantity|of|the|filtered|visible|selected|selection|average|avg|weighted|[0-9]+"
)
_HINT = re.compile(r"tota|sum|somme|gesamt|итого|合计|合計|av[eg]|mean|median|min|max|count|std|all|portfolio|book")
_IS_CERTAIN = re.compile(rf"\b({_CERTAIN})\b|^\W*({_TOTAL}) ?:")
_HAS_TOTAL = re.compile(rf"^\W*({_TOTAL})(?![^\W_])|(?<![^\W_])({_TOTAL})\W*$")
_COMPANY = re.compile(r"\b(s\.?a\.?s?|se|plc|inc|ltd|limited|llc|ag|gmbh|n\.?v|b\.?v|s\.?p\.?a|corp|co|energies)\.?$")
_LEAST_UNLABELLED = 5  # rows above a total that has nothing but its sum to show for it


def drop_totals(layout: Layout, amounts: Sequence[int] = (), ids: int | None = None) -> None:
    """Leave out the rows that sum up others. `amounts` and `ids` are positions of columns, where they are known."""
    if len(layout.lines) > 1:
        _Search(layout, amounts, ids).run()


def is_summary(cell: Any) -> bool:
    """Whether a cell among dates or tenors says that its row sums them up."""
    text = str(cell).lower()
    return bool(_IS_CERTAIN.search(text) or _HAS_TOTAL.search(text) or re.fullmatch(_STATISTIC, text.strip(": ")))


def _number(cell: Any, mark: str) -> float:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) and abs(cell) < 1e300 else 0.0
    found = numerals.readings(cell)
    number = found.get(mark, found.get("any", 0.0))
    return number if abs(number) < 1e300 else 0.0


def _last_place(number: float) -> float:
    """The unit of a number's last decimal."""
    return 10.0 ** -len(f"{number:.6f}".rstrip("0").partition(".")[2])


class _Amounts:
    """A column of numbers, under one reading of its decimal marks."""

    def __init__(self, cells: Sequence[Any], mark: str) -> None:
        quick = numerals.column(cells, mark) if set(map(type, cells)) == {str} else None
        if quick:
            self.values = [x if x and abs(x) < 1e300 else 0.0 for x in quick[1]]
        else:
            self.values = [_number(cell, mark) for cell in cells]

    def sums(self, suspects: set[int]) -> list[float]:
        """The running sum of the rows that are not suspected of being totals."""
        return [0.0, *accumulate(0.0 if i in suspects else x for i, x in enumerate(self.values))]


class _Search:
    def __init__(self, layout: Layout, amounts: Sequence[int], ids: int | None) -> None:
        self.layout, self.lines, self.ids = layout, layout.lines, ids
        self.has_amounts = bool(amounts)
        sample = [cells for _, cells in self.lines[:HEAD]]
        columns = range(len(layout.spelt))
        self.numeric = [j for j in columns if j != ids and 2 * sum(_is_number(row[j]) for row in sample) >= len(sample)]
        self.amounts = list(amounts) or self.numeric[:20]
        self.texts = [j for j in columns if j == 0 or j == ids or j not in self.numeric][:8]
        self.always_filled = [j for j in columns if sum(row[j] == "" for row in sample) <= len(sample) // 10 + 1]
        self.labels = self._labels()
        self.suspects = set(self.labels) | self._without_id()
        self.suspects |= {i for i, (number, _) in enumerate(self.lines) if number in layout.sheet.marks.sums}
        self.suspects = {i for i in self.suspects if not layout.is_kept(self.lines[i])}

    def _labels(self) -> dict[int, str]:
        """The rows with a cell that speaks of a total, and that cell. A value that many rows share is no label."""
        found: dict[int, str] = {}
        for column in self.texts:
            cells = [str(cell).lower() for cell in self.layout.column(column)]
            if not _HINT.search("\n".join(cells)):
                continue
            matching = {cell for cell in set(cells) if len(cell) < 80 and _HINT.search(cell) and _speaks_of_total(cell)}
            rows = [i for i, cell in enumerate(cells) if cell in matching]
            if 2 * len(rows) <= len(cells) + 2 or column == self.ids:
                found = {i: cells[i] for i in rows if self._may_label(i, column)} | found
        return found

    def _may_label(self, row: int, column: int) -> bool:
        """A row with an id of its own is no total because of its name or a remark, unless it adds up."""
        return self.ids in (None, column) or self._has_no_id(row) or row == len(self.lines) - 1

    def _has_no_id(self, row: int) -> bool:
        return self.ids is not None and self.lines[row][1][self.ids] in ("", "-")

    def _without_id(self) -> set[int]:
        if self.ids is None:
            return set()
        rows = {i for i, cell in enumerate(self.layout.column(self.ids)) if cell in ("", "-")}
        return rows if 2 * len(rows) <= len(self.lines) + 2 else set()

    @cached_property
    def _columns(self) -> list[_Amounts]:
        marks = self.layout.sheet.options.decimal or ".,"
        columns = []
        for column in self.amounts:
            cells = self.layout.column(column)
            is_plain = not any(isinstance(cell, str) and "," in cell for cell in cells)
            is_plain = is_plain and self.layout.sheet.delimiter != ";"
            columns += [_Amounts(cells, mark) for mark in (marks[:1] if is_plain else marks)]
        return columns

    def run(self) -> None:
        summed = self._adding_up()
        totals, unequal, doubtful = [], [], []
        for i in sorted(self.suspects):
            verdict = self._verdict(i, i in summed)
            if verdict == "doubt":
                doubtful.append(self.lines[i])
            elif verdict == "total" and (i in summed or not self.has_amounts or self._is_statistic(i)):
                totals.append(self.lines[i])
            elif verdict == "total":
                unequal.append(self.lines[i])
        self.layout.leave_out(totals, "total")
        self.layout.leave_out(unequal, "total", ", but the rows that were read do not add up to that")
        self.layout.doubt(doubtful, "it may be a total")
        if not totals and not unequal:
            self._check_ends()

    def _adding_up(self) -> set[int]:
        """The suspects whose amount is the sum of their group or of the whole table, give or take rounding."""
        if not self.suspects:
            return set()
        # A row that is called Total SA is most likely one of the rows that a total adds up.
        likely = {i for i in self.suspects if self._verdict(i, adds_up=False) == "total" or i not in self.labels}
        likely |= {i for i in self.suspects if self._is_bare_total(i)}
        found = set()
        for suspects in (self.suspects, likely) if likely != self.suspects else (likely,):
            order = sorted(suspects)
            counts = [0, *accumulate(i not in suspects for i in range(len(self.lines)))]
            for column in self._columns:
                sums = column.sums(suspects)
                for k, row in enumerate(order):
                    least = 1 if row in likely or self._names_its_group(row) else 2
                    for first, stop in self._groups(order, k):
                        count = counts[stop] - counts[first]
                        if count >= least and self._agree(row, column, sums[stop] - sums[first], count):
                            found.add(row)
        return found

    def _groups(self, order: Sequence[int], k: int) -> Iterator[tuple[int, int]]:
        """The runs of rows that suspect k may sum: all, or those back to an earlier suspect, or on to the next."""
        row = order[k]
        yield 0, len(self.lines)
        yield 0, row
        yield from ((earlier, row) for earlier in order[max(k - 12, 0) : k])
        yield row, order[k + 1] if k + 1 < len(order) else len(self.lines)

    def _agree(self, row: int, column: _Amounts, total: float, count: int) -> bool:
        amount = column.values[row]
        if not amount:
            return self.has_amounts and abs(total) < 1e-9 and count > 1
        rounding = min(_last_place(amount) * (count + 1) / 2, 0.05 * abs(total))
        share = 0.005 if row in self.labels and not _COMPANY.search(self.labels[row]) else 1e-6
        return abs(amount - total) <= max(rounding, share * abs(total))

    def _verdict(self, row: int, adds_up: bool) -> str:
        """One of total, doubt and data."""
        if self.lines[row][0] in self.layout.sheet.marks.sums:
            return "total"
        text = self.labels.get(row)
        if text is None:
            return "total" if adds_up else "data"  # the missing id is reported as a fault
        if self.ids is not None and not self._has_no_id(row) and str(self.lines[row][1][self.ids]).lower() != text:
            return "doubt" if adds_up else "data"
        if self._has_no_id(row) and not _COMPANY.search(text):
            return "total"
        if _COMPANY.search(text):
            return "doubt" if adds_up else "data"
        if _IS_CERTAIN.search(text) or self._stands_among_times(row):
            return "total"
        if not _HAS_TOTAL.search(text):
            return self._verdict_by_word(row, adds_up)
        rest = _rest(text)
        if adds_up or (rest and all(re.fullmatch(_WHOLE, word) for word in rest)):
            return "total"
        if not rest or self._names_its_group(row):
            return "total" if self._lacks_cells(row) else "doubt"
        return "doubt" if self._lacks_cells(row) and row == len(self.lines) - 1 else "data"

    def _verdict_by_word(self, row: int, adds_up: bool) -> str:
        """For labels such as Average, Max, All or Portfolio, which are also plausible ids."""
        if not self._is_statistic(row):
            return "total" if adds_up and len(self.lines) > 2 else "data"
        is_below = all(i in self.suspects for i in range(row, min(row + 12, len(self.lines))))
        if is_below and (self._is_mean(row) or (row - 1 in self.labels and self._is_bare_total(row - 1))):
            return "total"
        is_average = re.search(r"av[eg]|mean", self.labels[row]) and self.has_amounts
        return "doubt" if is_below and is_average else "data"

    def _is_statistic(self, row: int) -> bool:
        return bool(re.fullmatch(_STATISTIC, self.labels.get(row, "").strip(": ")))

    def _is_bare_total(self, row: int) -> bool:
        text = self.labels.get(row, "")
        return bool(_HAS_TOTAL.search(text)) and not _rest(text)

    def _is_mean(self, row: int) -> bool:
        for column in self._columns:
            others = [x for i, x in enumerate(column.values) if i not in self.suspects]
            if len(set(others)) > 1 and math.isclose(column.values[row], sum(others) / len(others), rel_tol=0.005):
                return True
        return False

    def _stands_among_times(self, row: int) -> bool:
        """In a column of dates, tenors or years, a word cannot be an id."""
        if self.ids is not None or str(self.lines[row][1][0]).lower() != self.labels[row]:
            return False
        others = [cells[0] for i, (_, cells) in enumerate(self.lines[:HEAD]) if i not in self.labels]
        return bool(others) and all(map(is_time, others))

    def _names_its_group(self, row: int) -> bool:
        """As `Total Retail` does under the rows of that segment."""
        rest = _rest(self.labels.get(row, ""))
        near = (cells for i in (row - 1, row + 1) if 0 <= i < len(self.lines) for cells in self.lines[i][1:])
        return bool(rest) and any(_rest(str(cell).lower()) == rest for cells in near for cell in cells if is_word(cell))

    def _lacks_cells(self, row: int) -> bool:
        """Whether it is empty in a column that every ordinary row near it fills."""
        near = range(max(row - HEAD, 0), min(row + HEAD, len(self.lines)))
        others = [self.lines[i][1] for i in near if i not in self.suspects]
        empty = (j for j in self.always_filled if self.lines[row][1][j] == "")
        return bool(others) and any(all(cells[j] != "" for cells in others) for j in empty)

    def _check_ends(self) -> None:
        """A first or last row may be a total under any label, or in a table that has no labels."""
        has_labels = self.ids is not None or len(self.numeric) < len(self.layout.spelt)
        if self.ids is not None and not self.has_amounts:
            return
        for row in (len(self.lines) - 1, 0):
            line = self.lines[row]
            if row in self.suspects or not self._is_largest(row) or not self._is_sum_of_rest(row):
                continue
            is_unlabelled = all(line[1][j] == "" for j in range(len(line[1])) if j not in self.numeric)
            if (
                self.ids is None
                and is_unlabelled
                and row
                and len(self.lines) > (2 if has_labels else _LEAST_UNLABELLED)
            ):
                self.layout.leave_out([line], "total")
            elif self.ids is not None and self._stands_out(row):
                self.layout.doubt([line], "it may be a total, since its amount is the sum of the others")

    def _is_largest(self, row: int) -> bool:
        """A quick test on a few rows, so that an ordinary table is not read twice."""
        for column in self.amounts:
            for mark in ".,":
                others = [_number(cells[column], mark) for _, cells in self.lines[1:-1][:HEAD]]
                if min(others, default=0) < 0 and self.has_amounts:
                    return True
                if _number(self.lines[row][1][column], mark) > sum(others) * 0.95 > 0:
                    return True
        return False

    def _is_sum_of_rest(self, row: int) -> bool:
        count = len(self.lines) - 1
        return any(
            column.values[row]
            and (self.has_amounts or min(column.values) >= 0)
            and self._agree(row, column, math.fsum(column.values) - column.values[row], min(count, 2))
            for column in self._columns
        )

    def _stands_out(self, row: int) -> bool:
        """Whether a row that adds up differs from the others in the form of its id, or in the cells that it has."""
        assert self.ids is not None
        if self._lacks_cells(row):
            return True
        own = _form(self.lines[row][1][self.ids])
        forms = {_form(cells[self.ids]) for i, (_, cells) in enumerate(self.lines[:HEAD]) if i != row}
        return own not in forms or (own == "word" and len(self.lines) > 3) or len(self.lines) > 2 * _LEAST_UNLABELLED


def _is_number(cell: Any) -> bool:
    return bool(numerals.readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def _speaks_of_total(text: str) -> bool:
    whole = re.fullmatch(r"(all|overall|portfolio|book|whole|entire)( (\w+))?", text)
    return is_summary(text) or bool(whole and re.fullmatch(_WHOLE, whole[3] or "all"))


def _rest(text: str) -> list[str]:
    """The words of a label besides the one for a total."""
    return [word for word in re.findall(r"[^\W_]+", text) if not re.fullmatch(_TOTAL, word)]


def _form(name: Any) -> str:
    """Ids such as L001 and L002 have one form, single letters another, and names a third."""
    text = str(name)
    if re.search("[0-9]", text):
        return re.sub(r"[^\W\d]+", "a", re.sub("[0-9]+", "0", text))
    return "letter" if len(text) < 3 else "word"
