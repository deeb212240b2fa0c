"""The user's outputs, plain or replaced by their conditional expectations."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.expressions import Formula, Function
from leapmc_sampling.subject import Chance, Drawn, Subject, Threshold

_THRESHOLD = re.compile(r"\s*(\w+)\s*([<>]=?)\s*(-?[\w.]+(?:[eE][-+]\d+)?)\s*")


@dataclass(frozen=True)
class Output:
    name: str
    function: Function
    threshold: Threshold | None  # if it only compares a variable with a number
    _indicator: bool
    chance: Chance | None = None  # of the threshold's event, or else of `hit`

    @classmethod
    def bind(cls, name: str, formula: Formula, subject: Subject) -> Self:
        key = f"outputs.{name}"
        function = formula.bind((), subject.variables, key)
        subject.check(function.names, key)
        indicator = function.is_indicator or (str(formula).strip() == "hit" and not subject.is_named)
        match = None if formula.is_code else _THRESHOLD.fullmatch(str(formula))
        if not match or function.names != {match[1]}:
            return cls(name, function, None, indicator)
        level = Formula(match[3]).bind((), subject.variables, key).constant
        threshold = None if level is None else Threshold(match[1], level, ">" in match[2], "=" in match[2])
        return cls(name, function, threshold, indicator)

    @property
    def is_indicator(self) -> bool:
        return self.chance is None and self._indicator

    def conditional(self, subject: Subject) -> Self:
        """Unchanged, if the subject cannot smooth it."""
        if self.threshold and self.threshold.variable != "hit":
            return replace(self, chance=subject.chance(self.threshold))
        if "hit" in self.function.names and "hitting_time" not in self.function.names:
            return replace(self, threshold=None, chance=subject.hit_chance())
        return self

    def __call__(self, drawn: Drawn) -> Array:
        variables = {name: drawn.variables[name] for name in self.function.names}
        if self.chance is None:
            return self.function(**variables)
        chance = self.chance(drawn)
        if self.threshold:
            return chance
        hit, missed = (self.function(**variables | {"hit": np.full(len(chance), each)}) for each in (1.0, 0.0))
        return np.where(chance > 0, chance * hit, 0.0) + np.where(chance < 1, (1 - chance) * missed, 0.0)
