"""The simulation of a sample job. Its rows are the subject's, their centred squares, and the outputs."""

import copy
import math
from collections.abc import Collection, Sequence
from typing import Any, Self

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.expressions import BoundControls
from leapmc.kernels.jit import kernel
from leapmc.simulation import Focus, Outcome, Pilot, Simulation
from leapmc.statistics.means import Mean, Variance
from leapmc.statistics.statistic import Statistic
from leapmc.streams.draws import Draws
from leapmc_sampling.outputs import Output
from leapmc_sampling.subject import Drawn, Subject
from leapmc_sampling.summary import Summary

_MOST_OWN_CONTROLS = 32


@kernel
def _with_squares(rows: Array, centres: Array, values: Array) -> None:
    """Copy the rows, and below them put a centred square for each centre."""
    for k in range(len(rows)):
        x, out = rows[k], values[k]
        if centres.size:
            centre, square = centres[k], values[len(rows) + k]
            for i in range(x.size):
                out[i], square[i] = x[i], (x[i] - centre) * (x[i] - centre)
        else:
            for i in range(x.size):
                out[i] = x[i]


def moment_names(subject: Subject) -> tuple[list[str], list[str]]:
    """Of the estimates of each row's mean and variance."""
    if subject.labels is None:
        return ["mean"], ["variance"]
    means = [label if subject.is_named else f"mean/{label}" for label in subject.labels]
    return means, [f"variance/{label}" for label in subject.labels]


class Sampling(Simulation):
    def __init__(
        self,
        subject: Subject,
        outputs: Sequence[Output] = (),
        controls: BoundControls | None = None,
        proposed: Subject | None = None,
        centres: Sequence[float] = (),
    ) -> None:
        """With no `centres`, no variance is estimated."""
        self._outputs, self._controls, self._proposed = list(outputs), controls, proposed
        self._centres, self._controlled = np.array(centres, dtype=np.float64), False
        self._means, self._variances = moment_names(subject)
        self._first_output = len(self._means) + len(self._centres)
        self.names = [*self._means, *self._variances[: len(self._centres)], *(each.name for each in outputs)]
        self.focus = Focus(self._first_output if outputs else 0)
        own_rows = range(len(self._means)) if subject.is_python else ()
        self.formula_rows = [*range(self._first_output, len(self.names)), *own_rows]
        self.calls_python = subject.is_python or any(each.function.is_python for each in outputs)
        self.arrays = {"samples": (subject.axis,) if subject.labels else (), **subject.arrays}
        self.coordinates = {**subject.coordinates, **({subject.axis: subject.labels} if subject.labels else {})}
        self.refusals = subject.refusals
        self._take(subject)
        smoothed = any(each.conditional(subject).chance for each in outputs) and proposed is None
        possible = {"control": controls or self._known, "importance": proposed, "conditional": smoothed}
        self.offers = [method for method, offered in possible.items() if offered]

    def _take(self, subject: Subject) -> None:
        self._subject = subject = copy.copy(subject)
        subject.used = frozenset().union(*(each.function.names for each in self._outputs))
        subject.used |= self._controls.names if self._controls else set()
        self.draws, self.open_ended, self.weighted = subject.draws, subject.open_ended, subject.weighted
        # The user's controls take the place of the subject's own.
        usable = not self._controls and subject.finite_moments == 2 and (subject.exact_means or self._outputs)
        known = subject.known_means() if usable and len(self._means) <= _MOST_OWN_CONTROLS else {}
        self._known = {name: means for name, means in known.items() if np.isfinite(means).all()}

    @property
    def cost(self) -> float:
        controls = self._controls.cost if self._controls and self._controlled else 0.0
        outputs = sum(each.function.cost + (10.0 if each.chance else 0.0) for each in self._outputs)
        return self._subject.cost + outputs + controls + 0.5 * len(self.names)

    @property
    def width(self) -> int:
        return self._subject.width + len(self.names)

    @property
    def headline(self) -> Sequence[str]:
        return [each.name for each in self._outputs] or self._means

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        drawn, values = self._subject.sample(draws, keep), np.empty((len(self.names), draws.size))
        _with_squares(np.ascontiguousarray(drawn.rows, dtype=np.float64), self._centres, values)
        for row, output in enumerate(self._outputs, self._first_output):
            values[row] = output(drawn)
        controls = self._centred_controls(drawn) if self._controlled else None
        if drawn.weights is not None and not drawn.weights.all():
            # Outside the distribution's support an output need not be defined.
            for rows in (values[self._first_output :], *([] if controls is None else [controls])):
                rows[:, drawn.weights == 0] = 0.0
        arrays = {"samples": drawn.rows if self._subject.labels else drawn.rows[0], **drawn.arrays}
        return Outcome(values, arrays, drawn.weights, controls, drawn.variables)

    def _centred_controls(self, drawn: Drawn) -> Array:
        if self._controls:
            return self._controls(**{name: drawn.variables[name] for name in self._controls.names})
        return np.vstack([np.atleast_2d(drawn.variables[name]) - mean[:, None] for name, mean in self._known.items()])

    def statistics(self) -> Sequence[Statistic[Any]]:
        subject, count = self._subject, len(self._means)
        quantities: list[Mean | Variance] = []
        for k, exact in enumerate(subject.known_means().get("x", np.full(count, math.nan)).tolist()):
            details = ({"closed_form": exact} if math.isfinite(exact) else {}) | ({} if k else {**subject.details})
            quantities.append(Mean(self._means[k], k, subject.is_indicator, exact == 0, details))
        quantities += [Variance(self._variances[k], k, count + k, centre) for k, centre in enumerate(self._centres)]
        quantities += [
            Mean(each.name, row, each.is_indicator, each.function.constant == 0)
            for row, each in enumerate(self._outputs, self._first_output)
        ]
        order = [*self._means, *self._variances, *(each.name for each in self._outputs)]
        return [Summary(quantities, order, [] if subject.finite_moments else self._means)]

    def variant(self, method: str, pilot: Pilot) -> Self:
        twin = copy.copy(self)
        if method == "importance":
            assert self._proposed is not None
            twin._take(self._proposed)
        elif method == "conditional":
            twin._take(self._subject.conditional())
            twin._outputs = [each.conditional(twin._subject) for each in self._outputs]
        else:
            twin._controlled = True
            if not (self._controls or self._subject.exact_means):
                # A mean from quadrature would replace the estimate, with no error bar of its own.
                every, count = range(sum(map(len, self._known.values()))), len(self._means)
                twin.controls_of = {row: every if row >= count else () for row in range(len(self.names))}
        return twin

    def refined(self, parts: int) -> Self | None:
        if (finer := self._subject.refined(parts)) is None:
            return None
        twin = copy.copy(self)
        twin._take(finer)
        return twin
