"""The user's own NumPy function of uniforms as the subject of a job."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from leapmc.arrays import Array
from leapmc.distributions.distribution import trial_draws
from leapmc.errors import InputError, RunError
from leapmc.inputs.expressions.code import Code
from leapmc.inputs.expressions.mixing import MixingCheck, mixing_problem
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Drawn, Subject

MOST_RESULTS = 10_000


def _code(value: Any) -> Code:
    if isinstance(value, Code):
        return value
    if isinstance(value, Mapping):
        return Code.from_table(value)
    if not callable(value):
        raise InputError('must be a Python function, or {python = "module:function"}')
    return Code(value)


UserCode = Annotated[Code, PlainValidator(_code), WithJsonSchema({"type": "object", "required": ["python"]})]


class UserFunction(Subject):
    """From (dimensions, n) uniforms to an array, which is x, or to a dict of named arrays."""

    is_python = True

    def __init__(self, code: Code, dimensions: int) -> None:
        self._code, self._dimensions, self._mixing = code, dimensions, MixingCheck()
        # A prime number of samples, so that another axis is seldom mistaken for theirs.
        trial = trial_draws(13 if dimensions == 11 else 11, dimensions)
        try:
            self.is_named, results = self._call(trial.uniforms(dimensions))
        except RunError as error:
            raise InputError(str(error).removeprefix("simulation: "), "simulation") from error.__cause__
        self._shapes = {name: array.shape[:-1] for name, array in results.items()}
        self.variables = {name: shape[0] if shape else 1 for name, shape in self._shapes.items()}
        if not 0 < sum(self.variables.values()) <= MOST_RESULTS:
            raise InputError(f"must return from 1 to {MOST_RESULTS} numbers a sample", "simulation")
        if self._shapes != {"x": ()} or self.is_named:
            self.labels = [
                label
                for name, shape in self._shapes.items()
                for label in ([f"{name}{k + 1}" for k in range(shape[0])] if shape else [name])
            ]

    @property
    def draws(self) -> int:
        return self._dimensions

    @property
    def cost(self) -> float:
        return 20.0 + 15.0 * self._dimensions  # a guess: what the function does is unknown

    @property
    def width(self) -> int:
        return self._dimensions // 8 + 1  # large tiles, since the function may loop in Python

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        u = draws.uniforms(self._dimensions)
        untouched = u.copy() if self._mixing.is_open else u  # the function may write to its argument
        results = self._call(u)[1]
        if {name: array.shape[:-1] for name, array in results.items()} != self._shapes:
            raise self._fault("returned other names or shapes than at first")
        rows = self._rows(results)
        if self._mixing.fails(rows, lambda chosen: self._rows(self._call(untouched[:, chosen])[1]), {len(u)}):
            raise InputError(f"the function {self._code.name} {mixing_problem(['u'])}", "simulation")
        return Drawn(rows, results)

    def _rows(self, results: Mapping[str, Array]) -> Array:
        return np.vstack([results[name] for name in self._shapes])

    def _call(self, u: Array) -> tuple[bool, dict[str, Array]]:
        size = u.shape[1]
        try:
            with np.errstate(all="ignore"):  # the run itself reports a sample that is not finite
                result = self._code.function(u)
            named = isinstance(result, Mapping)
            arrays = {str(name): np.asarray(x) for name, x in (result.items() if named else [("x", result)])}
        except Exception as error:
            raise self._fault(f"raised {type(error).__name__}: {error}") from error
        for name, array in arrays.items():
            if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or array.shape[-1] != size:
                raise self._fault(
                    f"gave {name} the shape {array.shape} and type {array.dtype}, for uniforms of shape {u.shape}; "
                    f"it must be real numbers of shape ({size},) or (k, {size})"
                )
        return named, {name: array.astype(np.float64, copy=False) for name, array in arrays.items()}

    def _fault(self, problem: str) -> RunError:
        return RunError(f"simulation: the function {self._code.name} {problem}")
