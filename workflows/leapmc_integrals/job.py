"""`workflow = "integral"`."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.numbers import Count, Positive
from leapmc.inputs.origin import reading
from leapmc.inputs.problems import under
from leapmc.inputs.spec import as_list
from leapmc.job import Job
from leapmc.simulation import Pilot, Simulation
from leapmc_integrals.box import Bounds, Box
from leapmc_integrals.controls import IntegralControls, KnownIntegrals
from leapmc_integrals.ends import check_ends
from leapmc_integrals.integral import Integral
from leapmc_integrals.integrands import Integrands, try_out
from leapmc_integrals.points import Domain
from leapmc_integrals.proposal import Proposal
from leapmc_integrals.weight import Distributions, Weight, dimensions_of

MOST_DIMENSIONS = 1000
MOST_INTEGRANDS = 1000
_METHOD_OF = {"proposal": "importance", "control": "control", "height": "hit_or_miss"}
_OVER_COMPONENTS = re.compile(r"\b(sum|prod|mean|norm|dot)\s*\(")


def _one_or_named(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(given, list | tuple):
        raise InputError('several integrands are a table of names, such as {mass = "1", moment = "x1"}')
    if not isinstance(given, Mapping) or "python" in given or "callable" in given:
        return Formula(given)
    if not 1 <= len(given) <= MOST_INTEGRANDS:
        raise InputError(f"a table must name from 1 to {MOST_INTEGRANDS:,} integrands, not {len(given):,}")
    named = {}
    for name, value in given.items():
        with under(str(name)):
            if not isinstance(name, str) or not name.strip():
                raise InputError("an integrand's name must be some text")
            named[name] = Formula(value)
    return named


class IntegralJob(Job):
    """An integral over `bounds`, or an expectation under a `weight`."""

    workflow: Literal["integral"] = "integral"
    integrand: Annotated[Formula | dict[str, Formula], WrapValidator(_one_or_named)] = Field(
        description="A formula in x (or x1, x2, ...), or a table of named ones."
    )
    dimensions: Annotated[Count, Field(le=MOST_DIMENSIONS)] | None = None
    bounds: Bounds | None = Field(None, description="A pair, or a pair for each dimension.")
    weight: Distributions | None = Field(None, description="In place of bounds: the distribution of x.")
    region: Formula | None = Field(None, description="A condition on x. Where it is false the integrand counts as 0.")
    proposal: Distributions | None = Field(None, description="For importance: the distribution to draw x from.")
    control: IntegralControls = Field([], description="For control: functions of x with known means.")
    height: Positive | None = Field(None, description="For hit_or_miss: a bound on the integrand's magnitude.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bounds is None and self.weight is None:
            raise InputError("give bounds, such as [0, 1], or a weight to take the expectation under", "bounds")
        if self.bounds is not None and self.weight is not None:
            raise InputError(
                "a weight takes the place of bounds; to leave out part of its range, give a region", "bounds"
            )
        for key, method in _METHOD_OF.items():
            if getattr(self, key) and not {method, "auto"} & set(self.method):
                raise InputError(f'only the method "{method}" uses it; add that to method, or remove {key}', key)
        if "control" in self.method and not self.control:
            raise InputError('the method "control" needs one, such as {expression = "sum(x)", mean = 0.5}', "control")
        with reading(constants=self.constants):  # for formulas in objects that were made before the job
            _ = self._parts
        return self

    def _stated_dimensions(self) -> dict[str, int]:
        stated = {
            "dimensions": self.dimensions,
            "bounds": len(self.bounds) if self.bounds and isinstance(self.bounds[0], list) else None,
            "weight": None if self.weight is None else dimensions_of(self.weight),
            "proposal": None if self.proposal is None else dimensions_of(self.proposal),
        }
        return {key: size for key, size in stated.items() if size is not None}

    def _dimensions(self) -> int:
        stated = self._stated_dimensions()
        first, size = next(iter(stated.items()), ("", 1))
        for key, other in stated.items():
            if not 1 <= other <= MOST_DIMENSIONS:
                raise InputError(f"must cover from 1 to {MOST_DIMENSIONS:,} dimensions, not {other:,}", key)
            if other != size:
                raise InputError(f"is for {other} dimension{'s' * (other > 1)}, but {first} gives {size}", key)
        return size

    @property
    def _formulas(self) -> dict[str, Formula]:
        return self.integrand if isinstance(self.integrand, dict) else {"integral": self.integrand}

    @cached_property
    def _parts(self) -> tuple[Integrands, Domain, Proposal | None, KnownIntegrals | None]:
        size = self._dimensions()
        domain: Domain = Box(self.bounds or [], size) if self.weight is None else Weight(self.weight, size)
        named = isinstance(self.integrand, dict)
        functions = {
            name: formula.bind(vectors={"x": size}, key=f"integrand.{name}" if named else "integrand")
            for name, formula in self._formulas.items()
        }
        region = self.region.bind(vectors={"x": size}, key="region") if self.region else None
        if self.region and region and not (self.region.is_code or region.is_indicator):
            raise InputError("must be a condition, such as sum(x^2) < 1 and x1 > 0", "region")
        return (
            Integrands(functions, region),
            domain,
            None if self.proposal is None else Proposal(Weight(self.proposal, size), domain),
            KnownIntegrals(self.control, domain) if self.control else None,
        )

    def simulation(self, pilot: Pilot) -> Simulation:
        integrands, domain, proposal, controls = self._parts
        if not self._stated_dimensions() and any(
            _OVER_COMPONENTS.search(str(each)) for each in self._formulas.values()
        ):
            pilot.warn("The job gives no dimensions, so x has one component.")
        try_out(integrands, controls.functions if controls else [], domain, pilot)
        if proposal:
            proposal.check_cover(integrands, pilot, controlled=bool(controls))
        elif isinstance(domain, Box):
            check_ends(integrands, domain, pilot)
        if controls:
            controls.check_means(pilot)
        integral = Integral(integrands, domain, proposal, controls, self.height)
        laws = [law for given in (self.weight, self.proposal) if given is not None for law in as_list(given)]
        integral.revision = max((law.revision for law in laws), default=0)
        return integral
