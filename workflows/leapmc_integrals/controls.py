"""Control variates for an integral."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import truediv
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import BoundControls, Control, Formula
from leapmc.inputs.expressions.control import MOST_CONTROLS
from leapmc.inputs.numbers import Real
from leapmc.inputs.spec import Spec, as_list
from leapmc.simulation import Pilot
from leapmc_integrals.integrands import evaluate
from leapmc_integrals.points import Domain, Points, pilot_points

_PILOT = 512


class IntegralControl(Spec):
    """A function of x whose mean or integral over the whole domain, whatever the region, is known exactly."""

    expression: Formula
    mean: Real | None = Field(None, description="Its average over the bounds, or its expectation under the weight.")
    integral: Real | None = Field(None, description="Its integral over the bounds, which may be infinite.")

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.mean is None) == (self.integral is None):
            raise InputError("give either mean, its average over the domain, or integral", "mean")
        return self


IntegralControls = Annotated[list[IntegralControl], Field(max_length=MOST_CONTROLS), BeforeValidator(as_list)]


class KnownIntegrals:
    """Rows whose weighted means are exactly 0."""

    def __init__(self, controls: Sequence[IntegralControl], domain: Domain) -> None:
        self._domain = domain
        known = [Control(expression=each.expression, mean=self._known(each)) for each in controls]
        bound = BoundControls(known, vectors={"x": domain.dimensions})
        self.functions, self._known_values, self.cost = bound.functions, bound.means[:, None], bound.cost

    def _known(self, control: IntegralControl) -> float:
        """The mean or, where there can be none, the integral."""
        if control.integral is not None:
            return reduce(truediv, self._domain.volume, control.integral) if self._domain.finite else control.integral
        if control.mean is None or not self._domain.finite:
            raise InputError("nothing has a mean over infinite bounds; give the control's integral", "control.mean")
        return control.mean

    def __call__(self, points: Points) -> Array:
        values = evaluate(self.functions, points.x, points.inside)
        if self._domain.finite:
            return values - self._known_values * (1.0 if points.inside is None else points.inside)
        return points.scaled(values) - self._known_values / (1.0 if points.weights is None else points.weights)

    def check_means(self, pilot: Pilot) -> None:
        """An integral given as the mean would bias the estimate by many standard errors."""
        volume = self._domain.measure
        if volume is None or volume == 1:
            return
        (points,) = pilot_points(self._domain, pilot, _PILOT)
        for function, (stated,) in zip(self.functions, self._known_values, strict=True):
            values = function(x=points.x)
            if not np.isfinite(values).all():
                continue
            found, stderr = values.mean(), values.std() / math.sqrt(_PILOT)
            if abs(found - stated / volume) < 5 * stderr < abs(found - stated) / 2:
                raise InputError(
                    f"its average over the bounds is about {found:.3g}, not {stated:g}; "
                    f"if {stated:g} is its integral, write integral in place of mean",
                    function.scope.key,
                )
