"""The distribution of observed data, with generalised Pareto tails if they are given."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from leapmc.distributions.discrete import MOST_VALUES, Listed, shares
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.hazard import Mirrored, ParetoLaw
from leapmc.distributions.laws.law import Law
from leapmc.distributions.laws.mixed import Polygon, Spliced
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Positive, Real
from leapmc.inputs.spec import Spec


class ParetoTail(Spec):
    """It takes the place of the data beyond `threshold`, with their share of the probability."""

    threshold: Real
    shape: Real
    scale: Positive


class Empirical(Listed):
    """Resamples `data`, a list or a table's column. With `interpolate`, the quantile is linear between the data."""

    kind: str = "empirical"
    data: Annotated[list[Real], Field(min_length=1, max_length=MOST_VALUES)]
    column: str | None = None
    weights: list[NonNegative] | None = None
    interpolate: bool = False
    lower_tail: ParetoTail | None = None
    upper_tail: ParetoTail | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_table(cls, keys: Any) -> Any:
        from leapmc.inputs.tables import is_table
        from leapmc.inputs.tables.sample import read_sample

        if isinstance(keys, Mapping) and is_table(keys.get("data")):
            return {**keys, "data": read_sample(keys["data"], keys.get("column"))}
        return keys

    def _law(self) -> Law:
        data, weights = np.array(self.data), shares(self.weights, len(self.data), "weights")
        low, high = self.lower_tail, self.upper_tail
        if low and high and low.threshold > high.threshold:
            raise InputError(f"must be at least the lower tail's ({low.threshold:g})", "upper_tail.threshold")
        if self.interpolate and self.weights is not None:
            raise InputError("cannot be used with weights", "interpolate")
        below, above = data < (low.threshold if low else -np.inf), data > (high.threshold if high else np.inf)
        inside, parts = ~(below | above), list[tuple[Law, Any]]()
        for key, tail, beyond in (("lower_tail", low, below), ("upper_tail", high, above)):
            if tail and not weights[beyond].any():
                raise InputError("has no data beyond it, so the tail has no probability", f"{key}.threshold")
        if low:
            parts.append((Mirrored(ParetoLaw(low.shape, low.scale, -low.threshold)), below))
        if self.interpolate and inside.sum() > 1:
            parts.append((Polygon(np.sort(data[inside]), np.ones(inside.sum() - 1)), inside))
        elif weights[inside].any():
            parts.append(
                (Atoms(data[inside], np.ones(inside.sum()) if self.weights is None else weights[inside]), inside)
            )
        if high:
            parts.append((ParetoLaw(high.shape, high.scale, high.threshold), above))
        if len(parts) == 1:
            return parts[0][0]
        return Spliced([law for law, _ in parts], np.array([np.cumsum(weights[held])[-1] for _, held in parts]))
