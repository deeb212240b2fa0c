"""Correlation matrices as users give them, and their factors."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from pydantic_core import core_schema

from leapmc.arrays import Array
from leapmc.errors import InputError, suggest
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import MOST_SHOWN, combined
from leapmc.inputs.tables.columns import normal
from leapmc.inputs.tables.field import reference_schemas
from leapmc.inputs.tables.grid import Grid, read_grid
from leapmc.inputs.tables.sheet import is_table
from leapmc.kernels.linear import matmul

MOST_VARIABLES = 5000
_ROUNDING = 1e-9  # by which a computed matrix may miss symmetry, its unit diagonal or definiteness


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
        if isinstance(value, Real) and not isinstance(value, bool):
            if not abs(value) <= 1:  # type: ignore[operator]
                raise InputError(f"must be between -1 and 1, not {value}")
            return cls(float(value))
        if is_table(value):
            grid = read_grid(value)
        elif isinstance(value, Mapping) and set(value) == {"labels", "matrix"}:
            grid = _inline(value["matrix"], value["labels"])
        else:
            grid = _inline(value, None)
        return cls(None, *_complete(grid))

    def matrix(self, size: int, labels: Sequence[str] | None = None, repair: bool = False) -> Array:
        """For `size` variables. If both they and the matrix have labels, these pick and order its rows."""
        if size > MOST_VARIABLES:
            raise InputError(f"a matrix may have at most {MOST_VARIABLES} variables, not {size}", "correlation")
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
        if lowest >= -_ROUNDING:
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
        places = _places(self.labels)
        if absent := [label for label in labels if label not in places and normal(label) not in places]:
            names = ", ".join(f"'{label}'" for label in absent[:MOST_SHOWN])
            spare = set(self.labels) - set(labels) or self.labels
            raise InputError(f"the matrix has no label {names}; {suggest(absent[0], spare)}", "correlation")
        return [places[label if label in places else normal(label)] for label in labels]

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


def _places(labels: Sequence[str]) -> dict[str, int]:
    """Positions by exact label and, where that is unique, by label in any case."""
    loose = [normal(label) for label in labels]
    places = {label: i for i, label in enumerate(loose)} if len(set(loose)) == len(loose) else {}
    return places | {label: i for i, label in enumerate(labels)}


def _inline(value: Any, labels: Any) -> Grid:
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not (isinstance(rows, list | tuple) and rows and all(isinstance(r, list | tuple | np.ndarray) for r in rows)):
        raise InputError(f"must be a number, a list of rows or the path of a table, not {reprlib.repr(value)}")
    lengths = [len(row) for row in rows]
    if max(len(rows), *lengths) > MOST_VARIABLES:
        raise InputError(f"a matrix may have at most {MOST_VARIABLES} variables")
    values = np.full((len(rows), max(lengths)), np.nan)
    for i, row in enumerate(rows):
        for j, x in enumerate(row):
            if isinstance(x, bool) or not isinstance(x, float | int | np.number) or not abs(x) <= 1 + _ROUNDING:
                raise InputError(f"row {i + 1}, column {j + 1}: must be between -1 and 1, not {reprlib.repr(x)}")
        values[i, : len(row)] = row
    if labels is not None:
        if not isinstance(labels, list | tuple):
            raise InputError("must be a list of names", "labels")
        labels = [str(label) for label in labels]
    return Grid("", values, list(range(1, len(rows) + 1)), None, labels)


def _square(grid: Grid) -> tuple[Array, list[int], list[str] | None]:
    """The entries at their places in a square, the file's row number for each of its rows, and the labels."""
    values, down, across = grid.values, grid.row_labels, grid.column_labels
    for labels in (down or (), across or ()):
        if len(set(labels)) < len(labels) or "" in labels:
            twice = next(label for i, label in enumerate(labels) if not label or label in labels[:i])
            raise InputError(
                f"{grid.name}: " * bool(grid.name)
                + (f"the label '{twice}' is a duplicate" if twice else "a label is empty")
            )
    if down and across:
        places = _places(across)
        extra = [label for label in down if label not in places and normal(label) not in places]
        # A triangle without its diagonal may leave one label out of the header.
        if len(extra) > 1 or (extra and not np.isnan(values).any()):
            raise InputError(f"{grid.name}: the row '{extra[0]}' has no column; {suggest(extra[0], across)}")
        names = [*across, *extra]
        places = _places(names)
        rows = [places[label if label in places else normal(label)] for label in down]
        if len(set(rows)) < len(rows):
            raise InputError(f"{grid.name}: two rows have the same label")
        shift = 0
    else:
        names = down or across or []
        lengths = list((~np.isnan(values)).sum(axis=1))
        count = len(values)
        width = max(j + 1 for j in range(values.shape[1]) if not np.isnan(values[:, j]).all()) if any(lengths) else 0
        if count == 0 or width != count:
            raise InputError(
                f"{grid.name}: " * bool(grid.name) + f"a matrix must be square or a triangle, not {count} by {width}"
            )
        values = values[:, :width]
        if lengths == list(range(count, 0, -1)) and not np.isnan(values[:, 0]).any():  # upper, pushed to the left
            values = np.array([np.roll(row, i) for i, row in enumerate(values)])
        lower, upper = (
            np.isnan(values[part(count, k)]).all() for part, k in ((np.triu_indices, 1), (np.tril_indices, -1))
        )
        # A triangle with no 1 on its edge has left the diagonal out.
        bare = (lower or upper) and not (np.diag(values) == 1).any() and not down
        if names and len(names) != count + bare:
            raise InputError(
                f"{grid.name}: " * bool(grid.name) + f"there are {len(names)} labels for {count + bare} variables"
            )
        rows, shift = [i + (bare and lower) for i in range(count)], int(bare and not lower)
    size = len(names) or max(rows[-1] + 1, values.shape[1] + shift)
    if size > MOST_VARIABLES:
        raise InputError(f"a matrix may have at most {MOST_VARIABLES} variables")
    square, numbers = np.full((size, size), np.nan), [0] * size
    square[rows, shift : shift + values.shape[1]] = values
    for row, number in zip(rows, grid.numbers, strict=True):
        numbers[row] = number
    return square, numbers, names or None


def _complete(grid: Grid) -> tuple[Array, tuple[str, ...] | None]:
    given, numbers, labels = _square(grid)
    diagonal = np.eye(len(given), dtype=bool)
    matrix = np.where(np.isnan(given), np.where(diagonal, 1.0, given.T), given)
    outside = np.abs(given) > 1 + _ROUNDING
    with np.errstate(invalid="ignore"):
        lopsided = np.tril(np.abs(given - given.T) > _ROUNDING) & ~outside & ~outside.T
    checks = {
        "must be 1 on the diagonal, not {0:g}": diagonal & (np.abs(matrix - 1) > _ROUNDING),
        "must be between -1 and 1, not {0:g}": outside & ~diagonal,
        "is {0:.10g} but its mirror image is {1:.10g}; the matrix must be symmetric": lopsided,
        "is empty, and so is its mirror image": np.tril(np.isnan(matrix)),
    }
    faults = []
    for problem, where in checks.items():
        for i, j in np.argwhere(where)[: MOST_SHOWN + 1]:
            place = f"row {numbers[i] or i + 1}, column {labels[j] if labels else j + 1}"
            faults.append(
                ("", f"{grid.name}, " * bool(grid.name) + f"{place}: {problem.format(given[i, j], given[j, i])}")
            )
    if faults:
        raise combined(faults)
    matrix = np.where(diagonal, 1.0, np.clip((matrix + matrix.T) / 2, -1, 1)) + 0.0
    matrix.flags.writeable = False
    return matrix, tuple(labels) if labels else None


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
        pivot = int(np.argmax(share >= 1e-4 * share.max()))
        row = matrix[pivot] - matmul(columns[:step, pivot], columns[:step]) if step else matrix[pivot]
        # Clipping keeps each variance exact when rounding has left the matrix slightly indefinite.
        bound = np.sqrt(np.maximum(left, 0))
        column = np.where(waiting, np.clip(row / bound[pivot], -bound, bound), 0.0)
        column[pivot], waiting[pivot] = bound[pivot], False
        columns[step] = column
        left -= column * column
        pivots.append(pivot)
    result = np.zeros((size, size))
    result[:, pivots] = columns[: len(pivots)].T
    return result
