"""The forms in which a job gives a local volatility: an expression or a grid."""

from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.numbers import NonNegative, Positive
from leapmc.inputs.spec import Spec
from leapmc_pricing.curve_keys import names_a_table
from leapmc_pricing.dates import Time
from leapmc_pricing.surface_tables import read_surface


class Surface(Spec):
    """A row of volatilities for each time: linear between the nodes, and flat beyond them."""

    times: list[Time] = Field(min_length=1)
    spots: list[Positive] = Field(min_length=1)
    values: list[list[NonNegative]]

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if len(self.values) != len(self.times) or any(len(row) != len(self.spots) for row in self.values):
            raise InputError(f"needs {len(self.times)} rows, one for each time, of {len(self.spots)} numbers", "values")
        if not (np.diff(self.spots) > 0).all():
            raise InputError("must increase", "spots")
        return self


def parse_volatility(value: Any, info: ValidationInfo) -> Formula | Surface:
    if names_a_table(value):
        return Surface.model_validate(read_surface(value, (info.data or {}).get("spot")))
    if isinstance(value, Surface) or (isinstance(value, dict) and "python" not in value):
        return Surface.model_validate(value)
    return Formula(value)
