"""Other versions of a job's book, run on the same draws."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, Field

from leapmc.copulas.catalogue import AnyCopula
from leapmc.copulas.copula import Copula
from leapmc.copulas.gaussian import Elliptical, Gaussian
from leapmc.errors import InputError, suggest
from leapmc.inputs.matrices import Correlation
from leapmc.inputs.numbers import NonNegative
from leapmc.inputs.spec import Spec
from leapmc.inputs.tables import Table
from leapmc_risk.members import Name

R = TypeVar("R", bound=Spec)


class Change(Spec):
    """New values for some keys of the row with this id."""

    model_config = ConfigDict(extra="allow")

    id: Name


Changes = Annotated[list[Change], Table(columns=["*"])]


class Scenario(Spec):
    id: Name
    copula: AnyCopula | None = Field(None, description="If it names no correlation, it keeps the job's.")
    correlation: Correlation | None = Field(None, description="For the job's copula, or else for a Gaussian one.")
    risks: Changes = []
    obligors: Changes = []
    factors: Changes = []
    pd_multiplier: NonNegative = 1.0
    loading_multiplier: NonNegative = 1.0

    def dependence(self, base: Copula) -> Copula:
        copula, correlation = self.copula or base, self.correlation
        if correlation is not None:
            if self.copula and not isinstance(copula, Elliptical):
                raise InputError(f"is for a gaussian or t copula, not {copula.kind}", "correlation")
            return (copula if isinstance(copula, Elliptical) else Gaussian()).replace(correlation=correlation)
        if isinstance(copula, Elliptical) and isinstance(base, Elliptical) and copula.correlation is None:
            return copula.replace(correlation=base.correlation, repair=base.repair)
        return copula

    def rows(self, key: str, base: Sequence[R], change: Callable[[R, Mapping[str, Any]], R] | None = None) -> list[R]:
        """The job's rows under `key`, with this scenario's changes."""
        rows, places = list(base), {vars(row)["id"]: k for k, row in enumerate(base)}
        for k, each in enumerate(getattr(self, key)):
            try:
                if each.id not in places:
                    raise InputError(f"the job's {key} have no '{each.id}'; {suggest(each.id, places)}", "id")
                row, keys = rows[places[each.id]], each.model_extra
                rows[places[each.id]] = change(row, keys) if change else row.replace(**keys)
            except InputError as error:
                raise InputError(error.problem, f"{key}[{k}].{error.key}".rstrip(".")) from None
        return rows
