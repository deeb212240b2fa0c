"""The user's own control variates, for any workflow."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions.formula import Formula
from leapmc.inputs.numbers import Real
from leapmc.inputs.spec import Spec, as_list

MOST_CONTROLS = 100


class Control(Spec):
    """A quantity of the same sample, whose mean is known exactly."""

    expression: Formula
    mean: Real = Field(description="The exact expectation of the expression.")


# The field type of `control`: one table, or a list of them.
Controls = Annotated[list[Control], Field(max_length=MOST_CONTROLS), BeforeValidator(as_list)]


class BoundControls:
    """Called like a `Function`, it gives `Outcome.controls`: a row for each control, less its mean."""

    def __init__(
        self, controls: Sequence[Control], scalars: Iterable[str] = (), vectors: Mapping[str, int] | None = None
    ) -> None:
        scalars = tuple(scalars)
        keys = [f"control[{k}].expression" if len(controls) > 1 else "control.expression" for k in range(len(controls))]
        self.functions = [each.expression.bind(scalars, vectors, key) for each, key in zip(controls, keys, strict=True)]
        self.means = np.array([each.mean for each in controls])
        for function in self.functions:
            if function.constant is not None:
                raise InputError("a control must vary from sample to sample, and this is constant", function.scope.key)
        self.names = frozenset(name for function in self.functions for name in function.names)
        self.cost = sum(function.cost + 1.0 for function in self.functions)

    def __call__(self, **variables: ArrayLike) -> Array:
        return np.stack([function(**variables) for function in self.functions]) - self.means[:, None]
