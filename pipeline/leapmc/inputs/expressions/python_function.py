"""A NumPy function bound to its variables, with every result checked."""

import inspect
import traceback
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError, RunError
from leapmc.inputs.expressions.code import Code
from leapmc.inputs.expressions.function import Function, Scope
from leapmc.inputs.expressions.mixing import MixingCheck, mixing_problem

_COST, _COST_A_COMPONENT = 10.0, 5.0  # a guess: what the function does is unknown


def _arguments(code: Code, scope: Scope) -> tuple[list[str], list[str]]:
    """What to pass by position and by keyword.

    A parameter named as a variable or constant gets that. The other required ones get the variables left, in order.
    """
    variables = list(scope.sizes)
    try:
        parameters = list(inspect.signature(code.function).parameters.values())
    except (TypeError, ValueError):
        return variables[: getattr(code.function, "nin", 1)], []
    named = [each for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    known = [each.name for each in named if each.name in variables or each.name in scope.constants]
    left = [name for name in variables if name not in known]
    positions = []
    for each in parameters:
        if each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if each.name not in known and (not left or each.kind == each.KEYWORD_ONLY):
            raise InputError(
                f"the function {code.name} has a parameter '{each.name}', but can be given only "
                f"{', '.join([*variables, *scope.constants][:30])}",
                scope.key,
            )
        if each.kind != each.KEYWORD_ONLY:
            positions.append(each.name if each.name in known else left.pop(0))
    keywords = [name for name in known if name not in positions]
    if not {*positions, *keywords} & {*variables} and any(each.kind != each.KEYWORD_ONLY for each in parameters):
        return (variables[:1], keywords) if parameters[0].kind != parameters[0].VAR_KEYWORD else ([], variables)
    return positions, keywords


class PythonFunction(Function):
    is_python = True

    def __init__(self, code: Code, scope: Scope) -> None:
        super().__init__(scope)
        self._code, self._mixing = code, MixingCheck()
        self._positions, self._keywords = _arguments(code, scope)
        self.names = frozenset(self._positions + self._keywords).intersection(scope.sizes)
        self.cost = _COST + _COST_A_COMPONENT * sum(scope.sizes[name] for name in self.names)

    def _call(self, values: Mapping[str, Array | None]) -> Any:
        def argument(name: str) -> Any:
            if name not in self.names:
                return np.array(self.scope.constants[name])[()]
            value = values[name]
            return None if value is None else value.copy()[()]  # the function may write to it

        with np.errstate(all="ignore"):  # the run itself reports a sample that is not finite
            return self._code.function(
                *map(argument, self._positions), **{name: argument(name) for name in self._keywords}
            )

    def _evaluate(self, values: Mapping[str, Array], samples: tuple[int, ...]) -> Array:
        results = self._results(values, samples)

        def again(chosen: Integers) -> Array:
            per_sample = {name for name in self.names if self.scope.samples({name: values[name]})[-1:] == samples[-1:]}
            fewer = {name: values[name][..., chosen] for name in per_sample}
            return self._results({**values, **fewer}, (*samples[:-1], len(chosen)))

        if samples and self._mixing.fails(results, again, set(self.scope.vectors.values())):
            vectors = [name for name in sorted(self.names) if self.scope.vectors.get(name, 1) > 1]
            raise InputError(f"the function {self._code.name} {mixing_problem(vectors)}", self.scope.key)
        return results

    def _results(self, values: Mapping[str, Array], samples: tuple[int, ...]) -> Array:
        single = [name for name in self.names if self.scope.vectors.get(name) == 1 and values[name].ndim]
        values = {name: values[name].reshape(samples) if name in single else values[name] for name in self.names}
        shape = samples if self.scope.components is None else (self.scope.components, *samples)
        try:
            result = np.asarray(self._call(values))
            if single and result.shape not in (shape, samples):  # written for any d, as x[0] or x.sum(axis=0)
                result = np.asarray(self._call({**values, **{name: values[name][None] for name in single}}))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = "" if place.filename == __file__ else f" ({place.filename}, line {place.lineno})"
            raise self._fault(f"raised {type(error).__name__}: {error}{where}", values) from error
        if result.dtype.kind not in "biuf":
            found = "None" if result.ndim == 0 and result.item() is None else f"values of type {result.dtype}"
            raise self._fault(f"returned {found}, not real numbers", values)
        if result.shape == (1, *samples):
            result = result[0]
        if result.shape not in (shape, samples) and not (result.ndim == 0 and self._ignores_samples(values)):
            raise self._fault(f"returned shape {result.shape}, but must return {shape}: a value a sample", values)
        return np.array(np.broadcast_to(result, shape), dtype=np.float64, order="C")

    def _ignores_samples(self, values: Mapping[str, Array]) -> bool:
        """One number is right for `lambda x: 0.3`, and wrong for `np.sum(x)` without its axis."""
        with suppress(Exception):
            blind = self._call({name: None if value.ndim else value for name, value in values.items()})
            return isinstance(blind, float | int) and not isinstance(blind, bool)
        return False

    def _fault(self, problem: str, values: Mapping[str, Array]) -> RunError:
        given = ", ".join(f"{name} of shape {value.shape}" for name, value in sorted(values.items()))
        advice = f". It is given {given}, whole arrays with the sample as their last axis" if given else ""
        return RunError(
            f"{self.scope.key}{': ' * bool(self.scope.key)}the function {self._code.name} {problem}{advice}"
        )
