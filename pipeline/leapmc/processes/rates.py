"""Drifts and volatilities that may vary by component and in time, and their integrals over the steps."""

from collections.abc import Callable, Mapping
from numbers import Number
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.numbers import Real
from leapmc.kernels import vector
from leapmc.processes.time_scan import TimeScan, landmarks

_TOLERANCE = 1e-11
_AGREEMENT = 1e-9
_MOST_INTERVALS, _MOST_RATES = 1000, 10**6


def _form(value: Any) -> str:
    """The tags are those that error messages leave out of a key."""
    if isinstance(value, list | tuple):
        return "list[list]" if value and isinstance(value[0], list | tuple | np.ndarray) else "list[float]"
    return "float" if isinstance(value, Number) else "str"


Term = Annotated[
    Annotated[Real, Tag("float")] | Annotated[Formula, Tag("str")],
    Discriminator(lambda value: "float" if isinstance(value, Number) else "str"),
]
# One term, a term for each component, or a table of them.
Terms = Annotated[
    Annotated[Real, Tag("float")]
    | Annotated[Formula, Tag("str")]
    | Annotated[list[Term], Field(min_length=1), Tag("list[float]")]
    | Annotated[list[list[Term]], Tag("list[list]")],
    Discriminator(_form),
]


def is_matrix(value: Any) -> bool:
    return isinstance(value, list) and isinstance(value[0], list)


def common_size(sizes: Mapping[str, int | None]) -> int | None:
    """The number of components on which these keys agree. None says nothing."""
    given = [(key, size) for key, size in sizes.items() if size is not None]
    for key, size in given[1:]:
        if size != given[0][1]:
            raise InputError(f"has {size} components, but {given[0][0]} has {given[0][1]}", key)
    return given[0][1] if given else None


def rate_size(rate: Any) -> int | None:
    """The components that a rate implies. A table with one column serves any number."""
    if is_matrix(rate):
        return len(rate[0]) if len(rate[0]) > 1 else None
    return len(rate) if isinstance(rate, list) else None


def split_rate(rate: Any, parts: int) -> Any:
    """The same rate on a grid whose steps are split."""
    return [row for row in rate for _ in range(parts)] if is_matrix(rate) else rate


def scan(formula: Formula, horizon: float, key: str, power: int = 1) -> TimeScan:
    """The scan of a formula in t, or of a power of it."""
    function = formula.bind(scalars=("t",), key=key)
    return TimeScan(lambda t: function(t=t) ** power, horizon, landmarks(formula, function))


class Rate:
    """A number or an expression in t; a list of them by component; or a table with a row of numbers for each step.

    `edges` are the `TimeScan.edges` of its expressions, if the caller has them already.
    """

    def __init__(self, given: Any, grid: Array, key: str, signed: bool = True, edges: Array | None = None) -> None:
        self._grid, self._key, self._signed = grid, key, signed
        self._given = given
        self._edges = edges
        self._functions: dict[int, Any] = {}
        self.has_short_features = False  # whether an `average` so far has needed the edges
        if is_matrix(given):
            numbers = all(isinstance(term, float) for row in given for term in row)
            if len(given) != len(grid) - 1 or {len(row) for row in given} != {len(given[0]) or None} or not numbers:
                raise InputError(f"a table needs {len(grid) - 1} equal rows of numbers, one for each step", key)
            self._numbers = np.array(given)
        else:
            terms = given if isinstance(given, list) else [given]
            self._numbers = np.tile([term if isinstance(term, float) else 0.0 for term in terms], (len(grid) - 1, 1))
            for k, term in enumerate(terms):
                if not isinstance(term, float):
                    self._functions[k] = term.bind(scalars=("t",), key=key)
        self.at(0.5)

    @property
    def varies_within_steps(self) -> bool:
        return bool(self._functions)

    @property
    def edges(self) -> Array:
        """Times between which every expression is smooth."""
        if self._edges is None:
            terms = self._given if isinstance(self._given, list) else [self._given]
            formulas = {terms[k] for k, function in self._functions.items() if function.constant is None}
            found = [scan(formula, self._grid[-1], self._key).edges for formula in formulas]
            self._edges = np.unique(np.concatenate([[0.0], *found]))
        return self._edges

    def at(self, fraction: float) -> Array:
        """The rates, (steps, k) or (steps, 1), this far through each step."""
        rates, t = self._numbers.copy(), self._grid[:-1] + fraction * np.diff(self._grid)
        for k, function in self._functions.items():
            rates[:, k] = function(t=t)
        if not (valid := np.isfinite(rates) & (self._signed | (rates >= 0))).all():
            step, k = np.argwhere(~valid)[0]
            when = f" at t = {t[step]:g}" if k in self._functions else ""
            raise InputError(
                f"must be finite{'' if self._signed else ' and at least 0'}, not {rates[step, k]:g}{when}", self._key
            )
        return rates

    def average(self, function: Callable[[Array], Array] = np.asarray) -> Array:
        """The average over each step of a function of the rates.

        An adaptive rule over whole steps can miss a short feature, so it is checked against the same rule over the
        smooth pieces. It is kept where they agree, and then the result does not depend on where the pieces lie.
        """
        if not self._functions:
            return function(self._numbers)
        average = self._quadrature(function)
        pieces = np.union1d(self._grid, self.edges[self.edges < self._grid[-1]])
        if len(pieces) > len(self._grid):
            checked = self._average_by_pieces(function, pieces)
            if average is None or checked is None or not self._agree(average, checked):
                average = checked
                self.has_short_features = True
        if average is None:
            raise InputError("its integral over a step does not converge; is it infinite somewhere?", self._key)
        return average

    def integrals(self) -> Array:
        """The integral of the first component over each step."""
        return self.average()[:, 0] * np.diff(self._grid)

    def _quadrature(self, function: Callable[[Array], Array]) -> Array | None:
        """The average over each step; None if it does not converge."""
        from scipy.integrate import quad_vec

        limit = min(max(_MOST_RATES // self._numbers.size, 50), _MOST_INTERVALS)
        average, error = quad_vec(
            lambda fraction: function(self.at(fraction)), 0, 1, epsrel=_TOLERANCE, norm="max", limit=limit
        )
        return np.asarray(average) if error <= 1e-7 * np.abs(average).max() + 1e-14 else None

    def _average_by_pieces(self, function: Callable[[Array], Array], pieces: Array) -> Array | None:
        steps = np.searchsorted(self._grid, pieces[:-1], side="right") - 1
        shares = np.diff(pieces) / np.diff(self._grid)[steps]
        rate = Rate(self._given, pieces, self._key, self._signed)
        parts = rate._quadrature(lambda rates: (function(rates).T * shares).T)
        return None if parts is None else np.add.reduceat(parts, np.searchsorted(pieces, self._grid[:-1]))

    def _agree(self, average: Array, other: Array) -> bool:
        spans = np.diff(self._grid)
        gaps = (np.abs(average - other).T * spans).sum(axis=-1)
        return bool((gaps <= _AGREEMENT * (np.abs(other).T * spans).sum(axis=-1)).all())


def scalar_rate(given: Any, grid: Array, key: str, signed: bool = True) -> Rate:
    """A rate that must have one component."""
    if (rate_size(given) or 1) > 1:
        raise InputError("must be a number, an expression in t, or a table with one number for each step", key)
    return Rate(given, grid, key, signed)


def decayed_span(rate: Array | float, spans: Array) -> Array:
    """(1 - exp(-rate h)) / rate, which is h at rate 0."""
    x = rate * spans
    small = np.abs(x) < 1e-17
    return spans * np.where(small, 1.0, -vector.expm1(-x) / np.where(small, 1.0, x))
