"""Contributions to a VaR that sits on an atom, or may sit on one of several.

The parts of neighbouring atoms can be quite different: a loss of 3 may be one name's, and a loss of 4 two others'.
A regression across them is then wrong, and so is an interval that takes the atom for granted.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from leapmc.arrays import Array
from leapmc.statistics.contributions import Line
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.tail_counts import COUNT, HIGH, LOW, WEIGHT
from leapmc.statistics.value_at_risk import ValueAtRisk

_MIN_TIES = 2
_FAR = 4.0  # standard errors
_FEW_ATOMS = 3
_MANY = 1e12  # samples, for an atom whose parts are known
_ROUNDING = 1e-9
_MAX_ATOMS = 32
_MAX_MEANS = 2**20  # atoms times parts


def candidate_atoms(point: ValueAtRisk, margin: float, parts: int) -> list[float]:
    """VaR and the heaviest atoms within `margin` of its tail's weight; none unless ties make up most of that range."""
    curve = point.curve
    cells = curve.cells[:, curve.place(point.tail + margin) : curve.place(point.tail - margin) + 1]
    cells = cells[:, np.isfinite(cells[WEIGHT])]
    atoms = cells[:, (cells[LOW] == cells[HIGH]) & (cells[COUNT] >= _MIN_TIES)]
    most = min(max(_MAX_MEANS // parts, 2), _MAX_ATOMS)
    atoms = atoms[:, np.argsort(-atoms[WEIGHT], kind="stable")[:most]]
    if not 2 * atoms[WEIGHT].sum() > cells[WEIGHT].sum():
        return []
    return sorted({point.value, *atoms[LOW].tolist()})


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The atoms that VaR may be at, and how far each would move the contributions: (atoms, parts)."""

    losses: Array
    shifts: Array

    def widen(self, stderr: Array, lows: Array, highs: Array, var: Estimate) -> tuple[Array, Array, Array]:
        """The intervals take in every atom within VaR's interval, and the standard errors allow for all of them."""
        shifts = self.shifts[(self.losses >= var.low) & (self.losses <= var.high)]
        furthest = np.abs(self.shifts).max(axis=0, initial=0.0)
        return (
            np.maximum(stderr, furthest / _FAR),
            lows + shifts.min(axis=0, initial=0.0),
            highs + shifts.max(axis=0, initial=0.0),
        )


def _follow(line: Line, var: float, atoms: Mapping[float, Line]) -> bool:
    """Whether the parts at the atoms lie on the line: each of them, and all of them together."""
    expected = line.at + np.outer(np.array(list(atoms)) - var, line.slopes)
    gaps = np.abs(np.array([atom.at for atom in atoms.values()]) - expected)
    gaps = np.maximum(gaps - _ROUNDING * np.abs(expected), 0.0)
    samples = np.array([[min(atom.samples, _MANY)] for atom in atoms.values()])
    squares = samples * gaps * gaps
    limit = 1 + math.sqrt(2 * math.log(gaps.size) + 4)  # standard errors that so many tests rarely pass by chance
    if (squares > limit * limit * (line.variances + np.array([atom.variances for atom in atoms.values()]))).any():
        return False
    variance = float(line.variances.sum())
    if not variance:
        return True
    freedom = len(atoms) / float(np.square(line.variances / variance).sum())
    return float(squares.sum()) / (len(atoms) * variance) < 1.5 + 6 * math.sqrt(2 / freedom) + 12 / freedom


def settle(line: Line, var: float, atoms: Mapping[float, Line]) -> tuple[bool, Line, Alternatives]:
    """Chooses between the regression near VaR and the mean at its own atom.

    Returns:
        Whether the regression is kept; the line that is chosen; and the alternatives to it.
    """
    losses = np.array(list(atoms))
    if not atoms or _follow(line, var, atoms):
        return True, line, Alternatives(losses, np.outer(losses - var, line.slopes))
    means = np.array([atom.at for atom in atoms.values()])
    # Among many light atoms the regression is the steadier estimate, and the alternatives give its interval.
    if _FEW_ATOMS * atoms[var].samples < sum(min(atom.samples, _MANY) for atom in atoms.values()):
        return True, line, Alternatives(losses, means - line.at)
    own = replace(atoms[var], slopes=np.zeros(len(line.at)))
    return False, own, Alternatives(losses, means - own.at)
