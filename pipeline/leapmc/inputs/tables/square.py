"""A grid as a full correlation matrix: rows matched to columns by label, and a triangle mirrored."""

from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError, suggest
from leapmc.inputs.problems import combined
from leapmc.inputs.tables.columns import normal
from leapmc.inputs.tables.grid import Grid

MOST_VARIABLES = 5000
ROUNDING = 1e-9  # by which a computed matrix may miss symmetry, its unit diagonal or definiteness
_MOST_FAULTS = 1000


def check_size(size: int) -> None:
    if size > MOST_VARIABLES:
        raise InputError(f"a correlation matrix may have at most {MOST_VARIABLES} variables, not {size}")


def positions(wanted: Sequence[str], labels: Sequence[str]) -> list[int | None]:
    """By exact label or else, where that is unique, by label in any case."""
    exact = {label: i for i, label in enumerate(labels)}
    loose = {normal(label): i for i, label in enumerate(labels)}
    return [exact.get(label, loose.get(normal(label)) if len(loose) == len(labels) else None) for label in wanted]


def complete(grid: Grid) -> tuple[Array, tuple[str, ...] | None]:
    """The matrix and its labels."""
    try:
        _check_labels(grid)
        given, rows, labels = _by_label(grid) if grid.row_labels and grid.column_labels else _by_position(grid)
    except InputError as error:
        raise InputError(error.problem if not grid.name else f"{grid.name}: {error.problem}") from None
    diagonal = np.eye(len(given), dtype=bool)
    matrix = np.where(np.isnan(given), np.where(diagonal, 1.0, given.T), given)
    outside = np.abs(given) > 1 + ROUNDING
    inside = np.where(outside, np.nan, given)
    advice = ""
    if grid.name and 2 * (np.abs(given) > 2).sum() > (~np.isnan(given) & ~diagonal).sum():
        advice = f"; for figures in %, write {grid.options.hint(percent=True)}".replace("{", "{{").replace("}", "}}")
    checks = {
        "must be 1 on the diagonal, not {0:g}": diagonal & (np.abs(matrix - 1) > ROUNDING),
        "must be between -1 and 1, not {0:g}" + advice: outside & ~diagonal,
        "is {0:.10g} but its mirror image is {1:.10g}; the matrix must be symmetric": np.tril(
            np.abs(inside - inside.T) > ROUNDING
        ),
        "is empty, and so is its mirror image": np.tril(np.isnan(matrix)),
    }
    numbers, faults = dict(zip(rows, grid.numbers, strict=True)), []
    for problem, where in checks.items():
        for i, j in np.argwhere(where)[:_MOST_FAULTS]:
            place = [grid.name, f"row {numbers.get(i, i + 1)}", f"column {labels[j] if labels else j + 1}"]
            faults.append(("", f"{', '.join(filter(None, place))}: {problem.format(given[i, j], given[j, i])}"))
    if faults:
        raise combined(faults)
    matrix = np.where(diagonal, 1.0, np.clip((matrix + matrix.T) / 2, -1, 1)) + 0.0  # no negative zeros
    matrix.flags.writeable = False
    return matrix, tuple(labels) or None


def symmetric(grid: Grid) -> Array:
    """A covariance matrix, with its rows in the order of its columns' labels and a triangle mirrored."""
    values, down, across = grid.values, grid.row_labels or [], grid.column_labels or []
    order = [at for at in positions(across, down) if at is not None]
    if len(set(order)) == len(values) == values.shape[1]:
        values = values[order]
    else:
        order = list(range(len(values)))
    if values.shape[0] == values.shape[1]:
        values = np.where(np.isnan(values), values.T, values)
    for i, j in np.argwhere(np.isnan(values))[:1]:
        raise InputError(
            f"{grid.name}, row {grid.numbers[order[i]]}, column {across[j] if across else j + 1}: is empty"
        )
    return values


def _check_labels(grid: Grid) -> None:
    check_size(max(grid.values.shape))
    for labels in (grid.row_labels or [], grid.column_labels or []):
        seen = set()
        for label in labels:
            if not label or label in seen:
                raise InputError(f"the label '{label}' is a duplicate" if label else "a label is empty")
            seen.add(label)


def _placed(values: Array, rows: list[int], size: int, shift: int = 0) -> Array:
    square = np.full((size, size), np.nan)
    square[rows, shift : shift + values.shape[1]] = values
    return square


def _by_label(grid: Grid) -> tuple[Array, list[int], list[str]]:
    """The entries in a square, the place in it of each row of the grid, and the labels."""
    down, across = grid.row_labels or [], grid.column_labels or []
    extra = [label for label, at in zip(down, positions(down, across), strict=True) if at is None]
    # A triangle without its diagonal has one label that is only a row, and one that is only a column.
    if extra and not (len(extra) == 1 and (np.isnan(grid.values).any() or grid.values.size == 1)):
        raise InputError(f"the row '{extra[0]}' has no column; {suggest(extra[0], across)}")
    labels = across + extra
    rows = [at for at in positions(down, labels) if at is not None]
    if len(set(rows)) < len(down):
        raise InputError("two labels differ only in case or spacing")
    return _placed(grid.values, rows, len(labels)), rows, labels


def _by_position(grid: Grid) -> tuple[Array, list[int], list[str]]:
    labels = grid.row_labels or grid.column_labels or []
    filled = ~np.isnan(grid.values)
    count, width = len(filled), int(np.flatnonzero(filled.any(axis=0)).max(initial=-1)) + 1
    if width != count:
        raise InputError(f"a matrix must be square or a triangle, not {count} by {width}")
    values, filled = grid.values[:, :width], filled[:, :width]
    if np.array_equal(filled, np.tri(count, dtype=bool)[::-1]):  # an upper triangle, pushed to the left
        values = np.array([np.roll(row, i) for i, row in enumerate(values)])
    lower, upper = (not np.triu(~np.isnan(side), 1).any() for side in (values, values.T))
    # A triangle with no 1 on its long edge has left the diagonal out.
    bare = (lower or upper) and not (np.diag(values) == 1).any() and not grid.row_labels
    if labels and len(labels) != count + bare:
        raise InputError(f"there are {len(labels)} labels for {count + bare} variables")
    rows = [i + (bare and lower) for i in range(count)]
    return _placed(values, rows, count + bare, shift=bare and not lower), rows, labels
