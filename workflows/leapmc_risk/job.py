"""The keys of `workflow = "risk"`."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from leapmc.copulas.catalogue import AnyCopula
from leapmc.copulas.fundamental import Independent
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.errors import InputError
from leapmc.inputs.numbers import Level, Positive, Real
from leapmc.inputs.scale import RATE, Quoted
from leapmc.inputs.spec import Spec
from leapmc.inputs.tables import Table
from leapmc.job import Job
from leapmc.simulation import Focus, Pilot, Simulation
from leapmc_risk import audit, headers, quoted, rearrangement
from leapmc_risk.book import Book
from leapmc_risk.credit.obligors import Obligor, correlated_factors
from leapmc_risk.insurance.risks import Layer, Risk
from leapmc_risk.market.positions import Factor, Position
from leapmc_risk.measures import Measures, Point, parts_of, sampled_alone
from leapmc_risk.scenarios import Scenario
from leapmc_risk.simulation import RiskSimulation, label

# The keys of a job, and of a scenario, that belong to each kind of book.
_KEYS = {
    "risks": ("layers", "worst_case"),
    "obligors": ("pd_multiplier", "loading_multiplier"),
    "positions": ("factors", "horizon", "period", "rate"),
}
_RESERVED = ("gross", "ceded", "subject", "standalone", "comonotone", "diversification", "worst")
_MANY_MEMBERS = 200_000
_USUAL_EXACT, _USUAL_SAMPLED, _MOST_SAMPLED = 100, 20, 200  # stand-alone components


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _distinct(values: list[float]) -> list[float]:
    return list(dict.fromkeys(values))


def _named(value: Any) -> Any:
    """`[scenarios.NAME]` is `[[scenarios]]` with an id."""
    if isinstance(value, Mapping) and all(isinstance(each, Mapping) for each in value.values()):
        return [{"id": name, **keys} for name, keys in value.items()]
    return value


_SEVERAL = (Field(max_length=100), BeforeValidator(_as_list), AfterValidator(_distinct))


class RiskJob(Job):
    workflow: Literal["risk"] = "risk"
    levels: Annotated[list[Level], *_SEVERAL] = Field([0.99], description="Of VaR and ES.")
    thresholds: Annotated[list[Real], *_SEVERAL] = Field([], description="Losses whose exceedance is wanted.")
    return_periods: Annotated[list[Annotated[Real, Field(gt=1)]], *_SEVERAL] = []
    copula: AnyCopula = Field(default_factory=Independent)
    risks: Annotated[
        list[Risk], Field(max_length=10_000), Table(columns=[DISTRIBUTIONS], vocabulary=headers.RISKS)
    ] = []
    layers: Annotated[list[Layer], Field(max_length=50), Table(vocabulary=headers.LAYERS)] = []
    obligors: Annotated[list[Obligor], Table(columns=["loading", "loading_*"], vocabulary=headers.OBLIGORS)] = []
    positions: Annotated[list[Position], Table(vocabulary=headers.POSITIONS)] = []
    factors: Annotated[list[Factor], Field(max_length=10_000), Table(vocabulary=headers.FACTORS)] = []
    horizon: Positive | None = Field(None, description="Years until positions are revalued.")
    period: Positive | None = Field(None, description="Years that the factors' returns span; by default the horizon.")
    rate: Real = 0.0
    scenarios: Annotated[list[Scenario], Field(max_length=50), BeforeValidator(_named)] = []
    contributions: bool | Literal["segment"] | None = Field(
        None, description="By default all, unless the book is huge."
    )
    standalone: bool | None = Field(None, description="By default, if there are few components.")
    worst_case: bool | None = Field(None, description="The worst VaR of any copula; by default, beside scenarios.")

    @field_validator("obligors", mode="wrap")
    @classmethod
    def _knowing_the_factors(cls, rows: Any, handler: Any, info: ValidationInfo) -> Any:
        with correlated_factors(getattr(info.data.get("copula"), "correlation", None) is not None):
            return handler(rows)

    @model_validator(mode="after")
    def _one_book(self) -> Self:
        given = [kind for kind in _KEYS if getattr(self, kind)]
        if len(given) != 1:
            have = f"this one has {' and '.join(given)}" if given else "add one, with at least one row"
            raise InputError(f"a risk job has one book: risks, obligors or positions; {have}", (given or ["risks"])[-1])
        foreign = {key: kind for kind, keys in _KEYS.items() if kind != given[0] for key in (kind, *keys)}
        tables: dict[str, Spec] = {"": self, **{f"scenarios[{k}].": each for k, each in enumerate(self.scenarios)}}
        for prefix, spec in tables.items():
            for key, field in type(spec).model_fields.items():
                if key in foreign and getattr(spec, key) != field.default:
                    raise InputError(f"is for a book of {foreign[key]}, and this job has {given[0]}", prefix + key)
        self._check_names()
        _ = self._scenario_books, self._alone, self._split, self._worst_case  # their faults are the job's
        return self

    def _check_names(self) -> None:
        book, taken = self._book, {*_RESERVED}
        layers = {f"layers[{k}].id": view.name for k, view in enumerate(book.views) if view.recovery}
        for key, name in (layers | {f"scenarios[{k}].id": each.id for k, each in enumerate(self.scenarios)}).items():
            if name in taken or (key in layers and name in (*book.members.ids, *book.members.segments)):
                raise InputError(f"'{name}' already names other estimates; choose another", key)
            taken.add(name)

    def _book_under(self, scenario: Scenario) -> Book:
        copula, paired = scenario.dependence(self.copula), bool(self.scenarios)
        if self.risks:
            from leapmc_risk.insurance.book import InsuranceBook

            return InsuranceBook(scenario.rows("risks", self.risks, Risk.changed), copula, self.layers, paired)
        if self.obligors:
            from leapmc_risk.credit.book import CreditBook

            obligors = scenario.rows("obligors", self.obligors)
            return CreditBook(obligors, copula, scenario.pd_multiplier, scenario.loading_multiplier)
        from leapmc_risk.market.book import MarketBook

        if self.horizon is None or not self.factors:
            raise InputError("this key is required for positions", "factors" if self.horizon else "horizon")
        factors = scenario.rows("factors", self.factors)
        return MarketBook(self.positions, factors, copula, self.horizon, self.period or self.horizon, self.rate, paired)

    @cached_property
    def _book(self) -> Book:
        return self._book_under(Scenario.parse({"id": "base"}))

    @cached_property
    def _scenario_books(self) -> dict[str, Book]:
        books = {}
        for k, scenario in enumerate(self.scenarios):
            try:
                books[scenario.id] = self._book_under(scenario)
            except InputError as error:
                raise InputError(error.problem, f"scenarios[{k}].{error.key}".rstrip(".")) from None
        return books

    @property
    def _alone(self) -> Sequence[int] | None:
        """The components that need samples for their stand-alone figures; None if no figures are wanted."""
        count, sampled = len(self._book.components), sampled_alone(self._book)
        if self.standalone and len(sampled) > _MOST_SAMPLED:
            problem = f"{len(sampled)} components would each need their own quantiles, and the most is {_MOST_SAMPLED}"
            raise InputError(f"{problem}; group them into fewer", "standalone")
        aimed = {"auto", "importance"} & {*self.method}  # at the total's tail, and so not at each component's
        usual = 1 < count <= _USUAL_EXACT and len(sampled) <= (0 if aimed else _USUAL_SAMPLED)
        return sampled if self.levels and (usual if self.standalone is None else self.standalone) else None

    @property
    def _split(self) -> list[str]:
        """The details of the book that get contributions."""
        members = self._book.members
        if self.contributions == "segment" and not members.segments:
            raise InputError("no row has a segment; give them one, or use true", "contributions")
        each = self.contributions is True or (self.contributions is None and len(members.ids) <= _MANY_MEMBERS)
        return ["members"] * each + ["segments"] * (bool(members.segments) and self.contributions is not False)

    @property
    def _worst_case(self) -> bool:
        if not (self.scenarios if self.worst_case is None else self.worst_case):
            return False
        margins = self._book.margins
        possible = 1 < len(margins) <= rearrangement.MOST_MARGINS and all(margin.invertible for margin in margins)
        if self.worst_case and not possible:
            raise InputError(f"needs 2 to {rearrangement.MOST_MARGINS} risks with known quantiles", "worst_case")
        return possible

    def quoted(self) -> Iterable[Quoted]:
        yield Quoted("rate", [self.rate], RATE)
        yield from quoted.of_obligors(self.obligors)
        yield from quoted.of_positions(self.positions)
        yield from quoted.of_factors("factors", self.factors, self.period or self.horizon)
        for k, scenario in enumerate(self.scenarios):
            yield from quoted.of_factors(f"scenarios[{k}].factors", scenario.factors, None)

    def simulation(self, pilot: Pilot) -> Simulation:
        book, alone = self._book, self._alone
        books = [book, *self._scenario_books.values()]
        audit.refuse_impossible_times(self)
        for warning in chain(audit.idle_keys(self, books), *(each.warnings for each in books)):
            pilot.warn(warning)
        simulation = RiskSimulation(book, self._scenario_books, self.thresholds, alone or (), self._split)
        levels = [Point.at_level(level) for level in self.levels]
        periods = [Point.at_period(years) for years in self.return_periods]
        measures = Measures(simulation, levels + periods, parts_of(book, self._split), pilot)
        if alone is not None:
            measures.add_standalone()
        if self._worst_case:
            measures.add_worst_case()
        simulation.tails = measures.statistic()

        # The default level is no aim of a job that asks for something else.
        aims = periods if self.levels == [0.99] and (self.thresholds or periods) else levels + periods
        simulation.focus = Focus(0, self.thresholds, [float(1 - point.tail) for point in aims])
        names = [name for point in aims for name in (point.names if book.moments == 2 else [point.var])]
        simulation.main = [*names, *(f"exceed@{label(threshold)}" for threshold in self.thresholds)] or ["mean"]
        return simulation
