"""Rows of totals, subtotals and averages, wherever they stand.

Three signs are weighed: a row's label, whether its amount is the sum of other rows, and whether it lacks cells that the
others have. One sign alone leaves a row out only if it can mean nothing else, since an obligor may be called Total and
a loan may be as large as two others.
"""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal

from leapmc.inputs import dates
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.header import count_filled, is_time, is_word
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.total_labels import HINT, Label, label_of, other_words

Verdict = Literal["total", "doubt", "data"]

_LEAST_UNLABELLED = 5  # different figures above a total that has nothing but its sum to show for it
_MAX_COLUMNS = 8  # that are searched for labels, and for sums if no amount is known
_MAX_LEVELS = 12  # subtotals that a subtotal of a higher level may span
_NO_ID = ("", "-")


def drop_totals(layout: Layout, amounts: Sequence[int] = (), ids: int | None = None) -> None:
    """Leave out the rows that sum up others. `amounts` and `ids` are positions of columns, where they are known."""
    if len(layout.lines) > 1:
        _Search(layout, amounts, ids).run()


class _Search:
    """Rows are given by their positions in `lines`."""

    def __init__(self, layout: Layout, amounts: Sequence[int], ids: int | None) -> None:
        self.layout, self.ids = layout, ids
        self.lines = layout.lines
        self.rows = [cells for _, cells in layout.lines]
        head = self.rows[:HEAD]
        columns = range(len(layout.spelt))
        self.numeric = [j for j in columns if j != ids and 2 * sum(_is_number(row[j]) for row in head) >= len(head)]
        self.texts = [j for j in columns if j in (0, ids) or j not in self.numeric][:_MAX_COLUMNS]
        self.has_amounts = bool(amounts)
        self.amounts = list(amounts) or self.numeric[:_MAX_COLUMNS]
        self.labels = self._find_labels()
        self.by_formula = {i for i, (number, _) in enumerate(self.lines) if number in layout.sheet.marks.sums}
        suspects = {*self.labels, *self.by_formula, *self._without_id(), *self._named_after_a_group()}
        self.suspects = {i for i in suspects if not layout.is_kept(self.lines[i])}

    def run(self) -> None:
        summed = self._adding_up()
        verdicts = {i: self._verdict(i, i in summed) for i in sorted(self.suspects)}
        totals = [i for i, verdict in verdicts.items() if verdict == "total"]
        unequal = [i for i in totals if i not in summed and self.has_amounts and self._label(i) != Label.STATISTIC]
        layout, lines = self.layout, self.lines
        layout.leave_out([lines[i] for i in sorted({*totals} - {*unequal})], "total")
        layout.leave_out([lines[i] for i in unequal], "total", ", but the rows that were read do not add up to that")
        layout.doubt([lines[i] for i, verdict in verdicts.items() if verdict == "doubt"], "it may be a total")
        if len(totals) > 1 and len(layout.spelt) > 2:
            after = [i for i in (0, *(row + 1 for row in totals)) if i < len(lines) and i not in totals]
            layout.leave_out([lines[i] for i in after if self._is_heading(i)], "heading")
        if not totals:
            self._check_unlabelled()

    # The suspects.

    def _find_labels(self) -> dict[int, tuple[Label, int]]:
        """The rows with a cell that speaks of a total, with what it says and its column. The id's column wins."""
        found: dict[int, tuple[Label, int]] = {}
        for column in sorted(self.texts, key=lambda j: j != self.ids):
            cells = list(map(str, self.layout.column(column)))
            if not HINT.search("\n".join(cells).lower()):
                continue
            labels = {cell: label for cell in set(cells) if (label := label_of(cell))}
            rows = [i for i, cell in enumerate(cells) if cell in labels]
            if column == self.ids or self._are_few(rows):  # a value that most rows share is no label
                found = {i: (labels[cells[i]], column) for i in rows} | found
        return found

    def _are_few(self, rows: Collection[int]) -> bool:
        return 2 * len(rows) <= len(self.rows) + 2

    def _without_id(self) -> list[int]:
        rows = [i for i, cells in enumerate(self.rows) if cells[self.ids] in _NO_ID] if self.ids is not None else []
        return rows if self._are_few(rows) else []

    def _named_after_a_group(self) -> list[int]:
        """Rows such as `Retail` next to the rows of that segment."""
        if self.ids is None or not self.has_amounts or len(self.texts) < 2:
            return []
        groups = {cell for j in self.texts if j != self.ids for cell in map(str, self.layout.column(j))}
        rows = [i for i, cells in enumerate(self.rows) if str(cells[self.ids]) in groups]
        return [i for i in rows if self._names_its_group(i, self.ids)] if self._are_few(rows) else []

    def _label(self, row: int) -> Label | None:
        return self.labels[row][0] if row in self.labels else None

    # Sums.

    @cached_property
    def _columns(self) -> list[list[float]]:
        """The amounts, once for each decimal mark that they may have."""
        sheet, columns = self.layout.sheet, []
        for column in self.amounts:
            cells = self.layout.column(column)
            has_commas = sheet.delimiter == ";" or any(isinstance(cell, str) and "," in cell for cell in cells)
            columns += [_numbers(cells, mark) for mark in sheet.options.decimal or (".," if has_commas else ".")]
        return columns

    def _adding_up(self) -> set[int]:
        """The suspects whose amount is the sum of their group or of the whole table."""
        # A row that is called Total SA is most likely one of the rows that a total adds up, so both are tried.
        likely = {i for i in self.suspects if self._is_likely(i)}
        return self._sums_among(self.suspects) | (self._sums_among(likely) if likely != self.suspects else set())

    def _is_likely(self, row: int) -> bool:
        return self._has_no_id(row) or self._label(row) == Label.BARE or self._verdict(row, adds_up=False) == "total"

    def _sums_among(self, suspects: set[int]) -> set[int]:
        if not suspects:
            return set()
        found, order = set(), sorted(suspects)
        fewest = {row: self._fewest_summed(row) for row in order}
        counts = [0, *accumulate(i not in suspects for i in range(len(self.rows)))]
        for values in self._columns:
            sums = [0.0, *accumulate(0.0 if i in suspects else x for i, x in enumerate(values))]
            for k, row in enumerate(order):
                for first, stop in self._groups(order, k):
                    count = counts[stop] - counts[first]
                    if count >= fewest[row] and self._agrees(row, values[row], sums[stop] - sums[first], count):
                        found.add(row)
        return found

    def _fewest_summed(self, row: int) -> int:
        """A row that equals one other is its total only if its label says so."""
        if row not in self.labels:
            return 2
        _, column = self.labels[row]
        return 1 if self._is_likely(row) or self._names_its_group(row, column) else 2

    def _groups(self, order: Sequence[int], k: int) -> Iterator[tuple[int, int]]:
        """The runs of rows that suspect k may sum: all, or those back to an earlier suspect, or on to the next."""
        row = order[k]
        yield 0, len(self.rows)
        yield 0, row
        yield from ((earlier, row) for earlier in order[max(k - _MAX_LEVELS, 0) : k])
        yield row, order[k + 1] if k + 1 < len(order) else len(self.rows)

    def _agrees(self, row: int, amount: float, total: float, count: int) -> bool:
        """Whether an amount is a total of `count` rows, each of which may have been rounded."""
        if not amount:  # longs and shorts may cancel
            return self.has_amounts and abs(total) < 1e-9 and count > 1 and self._label(row) == Label.BARE
        last_place = 10.0 ** -len(f"{amount:.6f}".rstrip("0").partition(".")[2])
        rounding = min(last_place * (count + 1) / 2, 0.05 * abs(total))
        is_labelled = self._label(row) in (Label.CERTAIN, Label.BARE, Label.NAMED) or self._has_no_id(row)
        return abs(amount - total) <= max(rounding, (0.005 if is_labelled else 1e-6) * abs(total))

    def _is_mean(self, row: int) -> bool:
        for values in self._columns:
            others = [x for i, x in enumerate(values) if i not in self.suspects]
            if len(set(others)) > 1 and math.isclose(values[row], sum(others) / len(others), rel_tol=0.005):
                return True
        return False

    # Verdicts.

    def _verdict(self, row: int, adds_up: bool) -> Verdict:
        if row in self.by_formula:
            return "total"
        if row not in self.labels:
            return "total" if adds_up else "data"  # a missing id is then reported as a fault
        label, column = self.labels[row]
        if self.ids is None and not self.has_amounts and any(dates.readings(str(cell)) for cell in self.rows[row]):
            return "data"  # of a history, in which ALL and MAX are tickers
        has_own_id = self.ids not in (None, column) and not self._has_no_id(row)
        if has_own_id and label in (Label.CERTAIN, Label.BARE) and adds_up:
            return "total" if label == Label.CERTAIN or self._stands_out(row) else "doubt"
        if has_own_id or label == Label.COMPANY:
            return "doubt" if adds_up and label not in (Label.WHOLE, Label.STATISTIC) else "data"
        if label == Label.CERTAIN or self._stands_among_times(row, column):
            return "total"
        if self._has_no_id(row) and (label == Label.BARE or self._lacks_cells(row)):
            return "total"
        if label == Label.STATISTIC:
            return self._verdict_on_statistic(row)
        if adds_up:
            return "total"
        if label == Label.BARE or (label == Label.NAMED and self._names_its_group(row, column)):
            is_odd = self._lacks_cells(row) or (label == Label.BARE and self._is_among_codes(row))
            return "total" if is_odd else "doubt"
        is_last = row == len(self.rows) - 1
        return "doubt" if is_last and self._lacks_cells(row) else "data"

    def _verdict_on_statistic(self, row: int) -> Verdict:
        """Max and Mean are also plausible ids, so they count only among the last rows."""
        if len(self.rows) - row > _MAX_LEVELS or not all(i in self.suspects for i in range(row, len(self.rows))):
            return "data"
        others = (i for i in range(max(row - _MAX_LEVELS, 0), len(self.rows)) if i != row)
        is_beside_summary = any(self._label(i) in (Label.BARE, Label.CERTAIN, Label.STATISTIC) for i in others)
        has_no_amount = self.has_amounts and all(self.rows[row][j] == "" for j in self.amounts)
        if is_beside_summary or has_no_amount or self._is_mean(row):
            return "total"
        return "doubt" if re.search("av[eg]|mean", str(self.rows[row][self.labels[row][1]]).lower()) else "data"

    def _has_no_id(self, row: int) -> bool:
        return self.ids is not None and self.rows[row][self.ids] in _NO_ID

    def _stands_among_times(self, row: int, column: int) -> bool:
        """In a first column of dates, tenors or years, a word cannot be an id."""
        if self.ids is not None or column:
            return False
        others = [cells[0] for i, cells in enumerate(self.rows[:HEAD]) if i not in self.labels]
        return bool(others) and all(map(is_time, others))

    def _names_its_group(self, row: int, column: int) -> bool:
        """Whether a cell, such as `Total Retail`, names a value that the row above or below has."""
        words = other_words(self.rows[row][column])
        near = [self.rows[i] for i in (row - 1, row + 1) if 0 <= i < len(self.rows)]
        return bool(words) and any(other_words(cells[j]) == words for cells in near for j in self.texts)

    def _ordinary_near(self, row: int) -> list[int]:
        """Return the rows round this one that are not suspected of being totals."""
        near = range(max(row - HEAD, 0), min(row + HEAD, len(self.rows)))
        return [i for i in near if i not in self.suspects]

    def _lacks_cells(self, row: int) -> bool:
        """Whether it is empty in a column, besides the id's, that every ordinary row near it fills."""
        others = [self.rows[i] for i in self._ordinary_near(row) if i != row and not self._is_heading(i)]
        empty = (j for j, cell in enumerate(self.rows[row]) if cell == "" and j != self.ids)
        return bool(others) and any(all(cells[j] != "" for cells in others) for j in empty)

    def _is_heading(self, row: int) -> bool:
        cells = self.rows[row]
        return count_filled(cells) == 1 and any(map(is_word, cells))

    def _is_among_codes(self, row: int) -> bool:
        """Whether the other ids near a row are codes such as L001, so that its own can hardly be a company's name."""
        if self.ids is None:
            return False
        forms = [_form(self.rows[i][self.ids]) for i in self._ordinary_near(row)]
        return len(forms) > 1 and not {"word", "letter"} & set(forms)

    def _stands_out(self, row: int) -> bool:
        """Whether a row differs from the others in the form of its id, or in the cells that it has."""
        assert self.ids is not None
        forms = [_form(cells[self.ids]) for cells in self.rows[max(row - HEAD, 0) : row + HEAD]]
        return 2 * forms.count(_form(self.rows[row][self.ids])) <= len(forms) or self._lacks_cells(row)

    # Rows with nothing but their sum to show.

    def _check_unlabelled(self) -> None:
        """A first or last row may be a total under any id, or in a table that has no ids."""
        if self.ids is not None and not self.has_amounts:
            return
        last = len(self.rows) - 1
        ends = [row for row in (last, 0) if row not in self.suspects and last > 1 and self._sums_the_rest(row)]
        if self.ids is None:
            words = [j for j in range(len(self.layout.spelt)) if j not in self.numeric]
            is_varied = bool(ends) and len(set(self._columns[0]) - {0}) > _LEAST_UNLABELLED
            if last in ends and all(self.rows[last][j] == "" for j in words) and (words or is_varied):
                self.layout.leave_out([self.lines[last]], "total")
            return
        # Among a few round amounts, one is often the sum of the rest by chance.
        by_name = last > 2 and all(_form(self.rows[row][self.ids]) == "word" for row in ends)
        rows = [row for row in ends if by_name or last > 2 * _LEAST_UNLABELLED or self._stands_out(row)]
        rows = rows or self._unlabelled_subtotals()
        self.layout.doubt([self.lines[row] for row in rows], "it may be a total, since its amount is the sum of others")

    def _sums_the_rest(self, row: int) -> bool:
        # A look at the first rows spares an ordinary table from being read twice.
        head = [*self.rows[1:-1][:HEAD], self.rows[row]]
        samples = (_numbers([cells[j] for cells in head], mark) for j in self.amounts for mark in ".,")
        if not any(0 < 0.95 * sum(x[:-1]) < x[-1] or (self.has_amounts and min(x) < 0) for x in samples):
            return False
        return any(
            self._agrees(row, values[row], math.fsum(values) - values[row], 2)
            for values in self._columns
            if self.has_amounts or min(values) >= 0
        )

    def _unlabelled_subtotals(self) -> list[int]:
        """Return the subtotals, if they stand out from the other rows and run to the end of the table."""
        if not any(_subtotal_rows(_numbers(self.layout.column(j)[: 10 * HEAD], ".")) for j in self.amounts):
            return []
        for values in self._columns:
            rows = _subtotal_rows(values)
            if len(rows) > 1 and rows[-1] >= len(values) - 2 and all(map(self._stands_out, rows[:HEAD])):
                return rows
        return []


def _subtotal_rows(values: Sequence[float]) -> list[int]:
    """Return the rows that each equal the sum of the two or more rows since the last such row."""
    rows, total, count = [], 0.0, 0
    for i, x in enumerate(values):
        if count > 1 and x and abs(x - total) <= 0.005 * abs(total):
            rows.append(i)
            total, count = 0.0, 0
        else:
            total, count = total + x, count + 1
    return rows


def _is_number(cell: Any) -> bool:
    return bool(numerals.readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def _numbers(cells: Sequence[Any], mark: str) -> list[float]:
    """Under one reading of the decimal mark. A cell that is no finite number counts as 0."""
    found: Sequence[Any]
    if set(map(type, cells)) == {str} and (plain := numerals.column(cells, mark)):
        found = plain[1]
    else:
        readings = (numerals.readings(cell) if isinstance(cell, str) else {"any": cell} for cell in cells)
        found = [each.get(mark, each.get("any")) for each in readings]
    return [float(x) if isinstance(x, int | float) and abs(x) < 1e300 else 0.0 for x in found]


def _form(name: Any) -> str:
    """Ids such as L001 and L002 have one form, single letters another, and names a third."""
    text = str(name)
    if re.search("[0-9]", text):
        return re.sub("[0-9]+", "0", text)
    return "letter" if len(text) < 3 else "word"
