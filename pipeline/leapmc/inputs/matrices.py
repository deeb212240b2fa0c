"""Correlation matrices as users give them, and their factors."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic_core import core_schema

from leapmc.arrays import Array
from leapmc.errors import InputError, suggest
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import MOST_SHOWN
from leapmc.inputs.tables.field import reference_schemas
from leapmc.inputs.tables.grid import Grid, read_grid
from leapmc.inputs.tables.numerals import readings, shifted
from leapmc.inputs.tables.sheet import is_table
from leapmc.inputs.tables.square import ROUNDING, check_size, complete, positions
from leapmc.kernels.linear import matmul

_NUMBER = (float, int, np.floating, np.integer)
_MOST = 1 + ROUNDING


@dataclass(frozen=True, eq=False)
class Correlation:
    """A field type: one number for all pairs, a matrix, a triangle, `{labels, matrix}`, or a table of any of them."""

    number: float | None = None
    entries: Array | None = None
    labels: tuple[str, ...] | None = None

    @classmethod
    def parse(cls, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        if isinstance(value, _NUMBER) and not isinstance(value, bool):
            if not -1 <= value <= 1:
                advice = f"; {value:g}% is written {value / 100:g}" if -100 <= value <= 100 else ""
                raise InputError(f"must be between -1 and 1, not {value}{advice}")
            return cls(float(value))
        if isinstance(value, str) and len(numbers := set(readings(value).values())) == 1:
            return cls.parse(numbers.pop())
        if is_table(value):
            grid = _as_fractions(read_grid(value, "correlation"))
        elif isinstance(value, Mapping) and set(value) == {"labels", "matrix"}:
            grid = _inline(value["matrix"], value["labels"])
        else:
            grid = _inline(value, None)
        return cls(None, *complete(grid))

    def matrix(self, size: int, labels: Sequence[str] | None = None, repair: bool = False) -> Array:
        """For `size` variables. If both they and the matrix have labels, these pick and order its rows."""
        check_size(size)
        if self.entries is None:
            assert self.number is not None
            matrix = np.full((size, size), self.number)
            np.fill_diagonal(matrix, 1.0)
            lowest = 1 + (size - 1) * self.number
            advice = f"{size} variables cannot all have a correlation below {-1 / max(size - 1, 1):.4g}"
        else:
            order = self._order(size, labels)
            matrix = self.entries[np.ix_(order, order)]
            lowest = float(np.linalg.eigvalsh(matrix)[0])
            advice = "correct it, or set repair = true for the nearest valid matrix"
        if lowest >= -ROUNDING:
            return matrix
        problem = f"is not positive semi-definite: its lowest eigenvalue is {lowest:.4g}"
        if not repair:
            raise InputError(f"the matrix {problem}; {advice}", "correlation")
        repaired = _nearest(matrix)
        change = np.abs(repaired - matrix).max()
        warning = f"the correlation matrix {problem}; repairing it moved entries by up to {change:.2g}"
        if warning not in origin().warnings:
            origin().warnings.append(warning)
        return repaired

    def _order(self, size: int, labels: Sequence[str] | None) -> list[int]:
        assert self.entries is not None
        if self.labels is None or labels is None:
            if (given := len(self.entries)) != size:
                raise InputError(f"the matrix is {given} by {given}, but there are {size} variables", "correlation")
            return list(range(size))
        places = positions(labels, self.labels)
        if absent := [label for label, at in zip(labels, places, strict=True) if at is None]:
            names = ", ".join(f"'{label}'" for label in absent[:MOST_SHOWN])
            spare = set(self.labels) - set(labels) or self.labels
            raise InputError(f"the matrix has no label {names}; {suggest(absent[0], spare)}", "correlation")
        return [at for at in places if at is not None]

    def to_json(self) -> Any:
        if self.entries is None:
            return self.number
        rows = self.entries.tolist()
        return rows if self.labels is None else {"labels": list(self.labels), "matrix": rows}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Correlation) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash((self.number, self.labels))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(cls.parse)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        entry = {"type": "number", "minimum": -1, "maximum": 1}
        rows = {"type": "array", "items": {"type": "array", "items": entry}}
        keys = {"labels": {"type": "array", "items": {"type": "string"}}, "matrix": rows}
        labelled = {"type": "object", "properties": keys, "required": list(keys), "additionalProperties": False}
        return {"anyOf": [entry, rows, labelled, *reference_schemas()]}


def _as_fractions(grid: Grid) -> Grid:
    """A matrix with 100 in every row and nothing larger can only be in percent."""
    sizes = np.nan_to_num(np.abs(grid.values))
    if grid.options.percent is None and (sizes.max(axis=1) == 100).all():
        origin().warn(
            f"{grid.name}: the diagonal is 100, so the correlations are read in % (50 is 0.5); to confirm that, write "
            f"{grid.options.hint(percent=True)}"
        )
        grid.values = np.array([[shifted(x, 2) for x in row] for row in grid.values.tolist()])
    return grid


def _inline(value: Any, labels: Any) -> Grid:
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not (isinstance(rows, list | tuple) and rows and all(isinstance(r, list | tuple | np.ndarray) for r in rows)):
        raise InputError(f"must be a number, a list of rows or the path of a table, not {reprlib.repr(value)}")
    lengths = [len(row) for row in rows]
    check_size(max(len(rows), *lengths))
    values = np.full((len(rows), max(lengths)), np.nan)
    for i, row in enumerate(rows):
        for j, x in enumerate(row):
            if isinstance(x, bool) or not isinstance(x, _NUMBER) or not -_MOST <= x <= _MOST:
                raise InputError(f"row {i + 1}, column {j + 1}: must be between -1 and 1, not {reprlib.repr(x)}")
        values[i, : len(row)] = row
    if labels is not None:
        if not isinstance(labels, list | tuple):
            raise InputError("must be a list of names", "labels")
        labels = [str(label) for label in labels]
    return Grid("", values, list(range(1, len(rows) + 1)), None, labels)


def _nearest(matrix: Array) -> Array:
    """Higham's (2002) alternating projections, with Dykstra's correction."""
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(200):
        start = current - correction
        values, vectors = np.linalg.eigh(start)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, current = definite - start, definite.copy()
        np.fill_diagonal(current, 1.0)
        if np.abs(np.diag(definite) - 1).max() < 1e-10:
            break
    scale = np.sqrt(np.diag(definite))
    # LAPACK's last bits vary with the processor. Rounding drops them, and shrinking keeps the rounded matrix definite.
    rounded = np.tril(np.round(definite / np.outer(scale, scale) * (1 - 1e-7 * len(matrix)), 7), -1)
    return rounded + rounded.T + np.eye(len(matrix))


def factor(matrix: Array) -> Array:
    """A square L with L L' = `matrix`, a covariance or correlation matrix that may be singular; the same bits anywhere.

    It is Cholesky's lower triangle, except that a variable which the earlier ones all but determine waits for its
    turn until that is stable. One that they determine fully gets a column of zeros.
    """
    size = len(matrix)
    variance = np.diag(matrix).astype(float)
    left, waiting = variance.copy(), variance > 0
    columns, pivots = np.zeros((size, size)), []
    for step in range(size):
        share = np.divide(left, variance, out=np.zeros(size), where=waiting)
        if share.max() <= 1e-15 * (size + 8):
            break
        pivot = int(np.argmax(share >= 1e-2 * share.max()))
        row = matrix[pivot] - matmul(columns[:step, pivot], columns[:step]) if step else matrix[pivot]
        # Clipping keeps each variance right when rounding has left the matrix slightly indefinite.
        bound, root = np.sqrt(np.maximum(left, 0) + 1e-14 * variance), np.sqrt(left[pivot])
        column = np.where(waiting, np.clip(row / root, -bound, bound), 0.0)
        column[pivot], waiting[pivot] = root, False
        columns[step] = column
        left -= column * column
        pivots.append(pivot)
    result = np.zeros((size, size))
    result[:, pivots] = columns[: len(pivots)].T
    return result
