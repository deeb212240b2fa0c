"""The keys of a sample job."""

from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.distributions.catalogue import AnyDistribution
from leapmc.errors import InputError
from leapmc.inputs.expressions import BoundControls, Controls, Formula
from leapmc.inputs.numbers import Count, Real
from leapmc.inputs.origin import reading
from leapmc.inputs.scale import Quoted
from leapmc.job import Job
from leapmc.processes.catalogue import AnyProcess
from leapmc.simulation import Pilot, Simulation
from leapmc_sampling import quoted
from leapmc_sampling.function import UserCode, UserFunction
from leapmc_sampling.outputs import Output
from leapmc_sampling.paths import Paths
from leapmc_sampling.proposal import Proposed
from leapmc_sampling.simulation import Sampling, moment_names
from leapmc_sampling.subject import Subject
from leapmc_sampling.variates import Variates

MOST_OUTPUTS = 1000
MOST_DIMENSIONS = 2**20
_PILOT, _LEAST_PILOT, _PILOT_NANOSECONDS = 4096, 32, 1e8
_LARGEST_SPREAD = 1e140  # past it, a square may overflow
# Keys that belong to one subject.
_NEEDS = {"proposal": "distribution", "barrier": "process", "monitoring": "process", "dimensions": "simulation"}


class SampleJob(Job):
    """Variates of a distribution, paths of a process, or the results of the user's own function."""

    workflow: Literal["sample"] = "sample"
    distribution: AnyDistribution | None = None
    process: AnyProcess | None = None
    function: UserCode | None = Field(None, alias="simulation", description="From uniforms (dimensions, n) to arrays.")
    dimensions: Annotated[Count, Field(le=MOST_DIMENSIONS)] | None = None
    outputs: dict[str, Formula] = Field({}, max_length=MOST_OUTPUTS, description="Expressions whose means are wanted.")
    monitoring: Literal["grid", "continuous"] = Field("grid", description="Of x_max, x_min and the barrier.")
    barrier: Real | None = Field(None, description="The level for hit and hitting_time.")
    control: Controls = []
    proposal: AnyDistribution | None = Field(None, description="For importance.")

    def simulation(self, pilot: Pilot) -> Simulation:
        subject, outputs, controls, proposed = self._parts
        for warning in self._warnings():
            pilot.warn(warning)
        centres = pilot.frozen("centres", lambda: _centres(subject, pilot)) if subject.finite_moments == 2 else []
        if subject.finite_moments == 2 and not len(centres):
            pilot.warn("variance: the samples are too large to square, so it is not estimated.")
        simulation = Sampling(subject, outputs, controls, proposed, centres)
        laws = (self.process, self.distribution, self.proposal)
        simulation.revision = max((law.revision for law in laws if law), default=0)
        return simulation

    def quoted(self) -> Iterable[Quoted]:
        return quoted.of_process(self.process)

    def _warnings(self) -> list[str]:
        moments, found = self._parts[0].finite_moments, []
        if moments == 0:
            found.append("mean: x has no finite mean or variance, so the sample mean estimates nothing.")
        elif moments == 1:
            found.append("mean: x has infinite variance, so its interval is too narrow, however many the samples.")
        if self.process:
            found += [f"process.{warning}" for warning in self.process.warnings()]
        if self.process and self.monitoring == "continuous" and not self.process.exact_bridges:
            found.append("Between its times this process is only nearly a Brownian bridge: check with more steps.")
        found += self._unwatched()
        for key, method in (("control", "control"), ("proposal", "importance")):
            if getattr(self, key) and not {method, "auto"} & set(self.method):
                found.append(f'{key} is not used without method = "{method}".')
        return found

    def _unwatched(self) -> list[str]:
        """Warn of a barrier or a monitoring that no output looks at."""
        _, outputs, controls, _ = self._parts
        used = {name for each in outputs for name in each.function.names}.union(controls.names if controls else ())
        found = []
        if self.barrier is not None and not used & {"hit", "hitting_time"}:
            found.append("barrier has no effect, since no output uses hit or hitting_time.")
        if self.monitoring == "continuous" and not used & {"hit", "hitting_time", "x_max", "x_min"}:
            found.append("monitoring has no effect, since no output uses x_max, x_min, hit or hitting_time.")
        return found

    def _subject(self) -> Subject:
        if self.process:
            return Paths(self.process, self.monitoring == "continuous", self.barrier)
        if self.distribution and self.distribution.kind == "compound":
            from leapmc_sampling.sums import RandomSum

            return RandomSum(self.distribution)
        if self.distribution:
            return Variates(self.distribution)
        if self.function is None or self.dimensions is None:
            raise InputError("this key is required: the number of uniforms that a sample takes", "dimensions")
        return UserFunction(self.function, self.dimensions)

    @cached_property
    def _parts(self) -> tuple[Subject, list[Output], BoundControls | None, Subject | None]:
        subject = self._subject()
        means, variances = moment_names(subject)
        for name in {"", *means, *variances}.intersection(self.outputs):
            raise InputError(f"'{name}' cannot name an output; the mean and variance are always given", "outputs")
        outputs = [Output.bind(name, formula, subject) for name, formula in self.outputs.items()]
        controls = BoundControls(self.control, (), subject.variables) if self.control else None
        for function in controls.functions if controls else ():
            subject.check(function.names, "control")
        proposed = Proposed(self.distribution, self.proposal) if self.distribution and self.proposal else None
        return subject, outputs, controls, proposed

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        subjects = {"distribution": self.distribution, "process": self.process, "simulation": self.function}
        given = [key for key, value in subjects.items() if value is not None]
        if len(given) != 1:
            problem = "give a distribution, a process or (from Python) a simulation"
            raise InputError(f"{problem}, but only one" if given else problem, given[-1] if given else "distribution")
        for key, needed in _NEEDS.items():
            if getattr(self, key) not in (None, "grid") and needed not in given:
                raise InputError(f"applies only to a {needed}", key)
        # The job's constants are in force only within `Job`'s own validator, which has ended.
        with reading(constants=self.constants):
            _ = self._parts
        return self


def _centres(subject: Subject, pilot: Pilot) -> list[float]:
    """Near the means, so that squares about them lose no digits. None at all if squares would overflow."""
    size = min(max(int(_PILOT_NANOSECONDS / (subject.cost + 25.0 * len(subject.labels or "x"))), _LEAST_PILOT), _PILOT)
    values = np.hstack([tile.values for tile in pilot.tiles(Sampling(subject), size)])
    offsets = values - values[:, :1]
    if not np.abs(offsets).max() < _LARGEST_SPREAD:
        return []
    return (values[:, 0] + np.cumsum(offsets, axis=1)[:, -1] / size).tolist()
