"""The keys that every job has. A workflow is a subclass, registered under the entry points `leapmc.workflows`."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, WithJsonSchema, model_validator

from leapmc.errors import InputError, suggest
from leapmc.inputs.numbers import Count, Level, Positive, Real, Whole
from leapmc.inputs.origin import reading
from leapmc.inputs.scale import Quoted
from leapmc.inputs.spec import Spec, folded
from leapmc.simulation import Pilot, Simulation
from leapmc.streams.addresses import SAMPLES, SEEDS
from leapmc.streams.catalogue import AnyGenerator
from leapmc.streams.mcg128 import Mcg128

__all__ = ["Job"]

METHODS = (
    *("plain", "auto", "conditional", "hit_or_miss", "importance", "control", "richardson", "multilevel"),
    *("antithetic", "stratified", "lhs", "sobol", "vegas"),
)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _method(name: Any) -> Any:
    name = folded(str(name))
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'; {suggest(name, METHODS)}")
    return name


_Method = Annotated[str, BeforeValidator(_method), WithJsonSchema({"type": "string", "enum": list(METHODS)})]


class Target(Spec):
    """When to stop. Given both precisions, the first one reached is enough."""

    half_width: Positive | None = None
    relative: Positive | None = Field(None, description="The half-width over the value.")
    estimate: str | None = Field(None, description="The estimate to watch; by default the workflow's main ones.")
    seconds: Positive | None = Field(None, description="A deadline.")

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.half_width is None and self.relative is None and self.seconds is None:
            raise InputError("give half_width, relative or seconds")
        return self


class _Constants(Spec):
    constants: dict[str, Real | list[Real]] = Field(default_factory=dict)


class Job(_Constants):
    workflow: str
    title: str | None = Field(None, description="Shown on the report.")
    samples: Annotated[Count, Field(le=SAMPLES)] = Field(1_000_000, description="With a target, the most to spend.")
    seed: Annotated[Whole, Field(lt=SEEDS)] = 0
    generator: AnyGenerator = Field(default_factory=Mcg128)
    confidence: Level = 0.95
    method: Annotated[list[_Method], BeforeValidator(_as_list)] = ["plain"]
    target: Target | None = None
    keep: Annotated[list[str], BeforeValidator(_as_list)] = Field(["samples"], description="Arrays to store.")
    chunk: Count | None = Field(None, description="Samples a task.")
    strata: Count | None = Field(None, description="For stratified: strata in each dimension.")
    allocation: Literal["proportional", "neyman"] = "proportional"
    ordering: Literal["steps", "bridge", "principal"] | None = Field(None, description="How a design builds paths.")
    tilt: Literal["shift", "scale", "mixture"] | None = Field(None, description="The family that importance fits.")
    refinements: Annotated[Count, Field(le=12)] = Field(4, description="For multilevel: times to halve the step.")

    @abstractmethod
    def simulation(self, pilot: Pilot) -> Simulation:
        """The plain simulation. The engine applies `method` to it."""

    def quoted(self) -> Iterable[Quoted]:
        """Its rates, volatilities and the like. One that is only plausible as a percentage draws a warning."""
        return ()

    @model_validator(mode="wrap")
    @classmethod
    def _with_constants(cls, keys: Any, handler: Any) -> Any:
        """Expressions anywhere in the job may use its constants."""
        given = keys.get("constants", {}) if isinstance(keys, Mapping) else {}
        try:
            constants = _Constants.model_validate({"constants": given}).constants
        except ValidationError:
            constants = {}  # the handler reports it, with everything else
        with reading(constants=constants):
            return handler(keys)
