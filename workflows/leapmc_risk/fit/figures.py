"""What the figures of a history are: prices or returns, fractions or percentages, and not yields."""

import re
from collections.abc import Mapping

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import Rows, numerals, units
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.matching import share_unit
from leapmc_risk.fit.price_doubts import annual_volatility
from leapmc_risk.fit.series import looks_like_yield

_SENTINELS = (-99.99, -999, -9999)  # for a missing figure, in Ken French's library and elsewhere
_FRENCH = re.compile(r"crsp|kenneth r\. french|-99\.99|mkt-rf|bloomberg database|value[ -]weight(ed)? returns")
_LARGEST_RETURN = 0.25  # the median size past which figures of both signs are not taken for fractions
# A year's volatility past which returns are more likely percentages, and past which that is worth a thought.
_IMPLAUSIBLE, _HIGH = 1.5, 0.4


class Figures:
    """The columns of the factors as one array, (columns, rows), with NaN where there is no figure."""

    def __init__(self, layout: Layout, rows: Rows, positions: Mapping[str, int]) -> None:
        """`positions` are those of the factors' columns in the layout, by their headers."""
        self.layout, self.rows, self.options = layout, rows, rows.options
        self.columns = list(positions)
        self._cells = [layout.column(index) for index in positions.values()]
        rows.refuse(fault for fault in rows.faults if fault[1] in positions)
        for column in self.columns:
            self._refuse_words(column)
        self.table = np.array([rows.array(column, empty=np.nan) for column in self.columns])
        self.table[np.isin(self.table, _SENTINELS)] = np.nan
        self._is_share = [self._all_show_units(k) for k in range(len(self.columns))]
        for k, index in enumerate(positions.values()):
            if unit := share_unit(layout, index):
                self._convert(k, unit)

    def _refuse_words(self, column: str) -> None:
        for number, cell in zip(self.rows.numbers, self.rows.columns[column], strict=True):
            if isinstance(cell, str):
                remedy = self.options.hint(missing=cell)
                self.rows.refuse(
                    [(number, column, f"must be a number, not '{cell}'; if it marks a gap, give {remedy}")]
                )

    def _all_show_units(self, k: int) -> bool:
        return all(units.has_own_unit(self._cells[k][j]) for j in np.flatnonzero(~np.isnan(self.table[k])))

    def _convert(self, k: int, unit: str) -> None:
        for j, (x, cell) in enumerate(zip(self.table[k].tolist(), self._cells[k], strict=True)):
            if np.isfinite(x) and not units.has_own_unit(cell):
                self.table[k, j] = numerals.shifted(x, units.PLACES[unit])
        self._is_share[k] = True
        self.rows.explain(self.columns[k], self.columns[k], f"in {unit}")

    @property
    def _signed(self) -> list[str]:
        """The columns with a negative figure."""
        return [column for column, row in zip(self.columns, self.table, strict=True) if (row < 0).any()]

    @property
    def _sizes(self) -> Array:
        """The median size of each column's figures."""
        known = (np.abs(row[~np.isnan(row)]) for row in self.table)
        return np.array([np.median(row) if row.size else 0.0 for row in known])

    def follow_french(self) -> None:
        """The returns in Ken French's library are in percent, though its files do not say so."""
        is_large = self._sizes.max() >= _LARGEST_RETURN or (self.table <= -1).any()
        if is_from_french(self.layout) and self.options.percent is None and self._signed and is_large:
            origin().warn(
                f"{self.rows.name}: the returns are read in % (2.5 is 0.025), as Ken French's library gives them; to "
                f"confirm that, give {self.options.hint(percent=True)}"
            )
            for k in range(len(self.columns)):
                self._convert(k, "percent")

    def guess(self) -> str:
        """Prices are positive; returns take both signs."""
        self._refuse_yields()
        signed = self._signed
        unsigned = [column for column in self.columns if column not in signed]
        if not signed:
            return "prices"
        if not unsigned and self._sizes.max() < _LARGEST_RETURN:
            return "returns"
        if not unsigned:
            problem = (
                "its figures have both signs, but are too large for returns as fractions, such as -0.01 or -1%. If "
                f"they are returns in percent, give {self.options.hint(percent=True)}; otherwise"
            )
        else:
            positive = ", ".join(unsigned[:6])
            negative = ", ".join(signed[:6])
            problem = (
                f"{positive} could be prices, but there are negative figures under {negative}. Choose the factors "
                "with --columns, or"
            )
        raise InputError(
            f"cannot tell what {self.rows.name} holds: {problem} say prices, returns or log_returns", "--values"
        )

    def _refuse_yields(self) -> None:
        """The log return of a yield means nothing, so yields are not taken for prices unless the user says so."""
        found = []
        for column, row, is_share in zip(self.columns, self.table, self._is_share, strict=True):
            known = row[~np.isnan(row)]
            # A level moves little from row to row, even where it is negative. Returns do not.
            is_level = known.size > 2 and ((known >= 0).all() or np.std(np.diff(known)) < np.std(known) / 2)
            if is_level and (is_share or looks_like_yield(column, known.max())):
                found.append(column)
        if found:
            raise InputError(
                f"{self.rows.name}: the figures under {', '.join(found[:12])} seem to be yields or rates, not prices. "
                "Fit the prices or returns of bonds instead, or leave such columns out with --columns; to take the "
                "figures as prices all the same, give --values prices"
            )

    def check_range(self, values: str) -> None:
        floor = {"prices": 0, "returns": -1, "log_returns": -np.inf}[values]
        noun = "a price" if values == "prices" else "a return"

        def problem(x: float) -> str:
            advice = ""
            if x == 0:
                advice = f"; if it marks a gap, give {self.options.hint(missing='0')}"
            elif values == "returns":
                advice = f"; for {x:g}%, give {self.options.hint(percent=True)}"
            return f"{noun} must be finite and above {floor:g}, not {x:g}{advice}"

        faulty = np.argwhere((self.table <= floor) | np.isinf(self.table))
        self.rows.refuse((self.rows.numbers[j], self.columns[k], problem(self.table[k, j])) for k, j in faulty)

    def report_scale(self, rows_a_year: float, was_guessed: bool) -> None:
        """A return of 0.2 may be 20% or 0.2%."""
        sizes = np.where(self._is_share, 0.0, self._sizes)
        k = int(sizes.argmax())
        volatility = annual_volatility(sizes[k], rows_a_year)
        if self.options.percent is None and volatility > (_HIGH if was_guessed else _IMPLAUSIBLE):
            origin().warn(
                f"{self.rows.name}: a typical return of {self.columns[k]} is read as {sizes[k]:.1%}, a volatility of "
                f"{volatility:.0%} a year; if {sizes[k]:.3g}% is meant, give {self.options.hint(percent=True)}, or "
                f"else {self.options.setting('percent', False)}"
            )


def is_from_french(layout: Layout) -> bool:
    """Whether the preamble or the header is that of a file from Ken French's data library."""
    text = " ".join(str(cell) for _, cells in (*layout.titles, layout.top) for cell in cells)
    return bool(_FRENCH.search(text.lower()))
