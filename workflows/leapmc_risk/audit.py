"""Checks of a valid job as a whole: figures that cannot be right, and keys that can have no effect."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from leapmc.copulas.copula import Copula
from leapmc.copulas.fundamental import Independent
from leapmc.copulas.gaussian import Elliptical, Gaussian
from leapmc.distributions.compound import Compound
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.normal import Lognormal
from leapmc.errors import InputError
from leapmc.inputs.spec import to_json
from leapmc.statistics.doubts import listed
from leapmc_risk.book import Book
from leapmc_risk.credit.obligors import Obligor
from leapmc_risk.insurance.risks import Risk
from leapmc_risk.market.positions import Factor, Position
from leapmc_risk.scenarios import Scenario
from leapmc_risk.simulation import label

if TYPE_CHECKING:
    from leapmc_risk.job import RiskJob

MAX_YEARS = 200
_MAX_PERIODS = 10_000  # where the horizon counts only as a multiple of the period, in any unit
_MAX_LOG_LOSS = 40
_MAX_LOG_SPREAD = 6


def refuse_impossible_times(job: "RiskJob") -> None:
    """Raises InputError for a time that must be a date, or a number of days."""
    options = [(k, position) for k, position in enumerate(job.positions) if position.maturity is not None]
    in_years = options or any(factor.returns is None for factor in job.factors)
    times = {"horizon": job.horizon, "period": job.period}
    times |= {f"positions[{k}].maturity": position.maturity for k, position in options}
    for key, time in times.items():
        if time is not None and time > (MAX_YEARS if in_years else _MAX_PERIODS):
            problem = f"is in years from today, at most {MAX_YEARS}, and not a date or a count of days"
            raise InputError(f"{problem}: ten trading days are 0.04, and this is {label(time)}", key)


def idle_keys(job: "RiskJob", books: Sequence[Book]) -> Iterator[str]:
    """A warning for each key that cannot do what it was given for. The job's own book comes first."""
    yield from _measures(job, books)
    yield from _factor_correlation(job) if job.obligors else _copula(job)
    yield from _terms(job, books[0])
    yield from _market(job)
    for scenario in job.scenarios:
        yield from _scenario(job, scenario)


def _measures(job: "RiskJob", books: Sequence[Book]) -> Iterator[str]:
    if not job.levels:
        for key in ("contributions", "standalone", "worst_case"):
            if getattr(job, key):
                yield f"{key} has no effect, since it applies at levels and the job has none. Add a level."
    elif max(job.levels) < 0.5:
        level = max(job.levels)
        yield (
            f"levels: {label(level)} lies among the smallest losses, since losses are positive. "
            f"For the worst {100 * level:g}% of outcomes, give {1 - level:.12g}."
        )
    if job.return_periods and job.horizon not in (None, 1):
        yield (
            f"return_periods take each sample as one year, but the horizon is {job.horizon:g}, so they count "
            "horizons and not years. Give levels instead."
        )
    bound = max(max([book.bound, *(view.bound for view in book.views if view.exceeds)]) for book in books)
    if beyond := [label(threshold) for threshold in job.thresholds if threshold > bound]:
        yield f"thresholds: {listed(beyond)} cannot be exceeded: the book loses at most {bound:g}. Check the units."


def _loaded_factors(obligors: Sequence[Obligor]) -> int:
    return len({key for obligor in obligors for key, loading in (obligor.model_extra or {}).items() if loading})


def _is_correlated(copula: Copula) -> bool:
    return isinstance(copula, Elliptical) and copula.correlation is not None and copula.correlation.number != 0


def _factor_correlation(job: "RiskJob") -> Iterator[str]:
    """In a credit book the copula's correlation is that of the factors, and not of the obligors."""
    factors = _loaded_factors(job.obligors)
    advice = "For an asset correlation of rho between all obligors, give each a loading of sqrt(rho)."
    if _is_correlated(job.copula) and factors == 0:
        yield f"copula.correlation has no effect: it is between the factors, and no obligor has a loading. {advice}"
    elif _is_correlated(job.copula) and factors == 1:
        yield (
            "copula.correlation has no effect: it is between the factors, and the loadings name only one. "
            "The loadings alone set the obligors' correlation; remove the key."
        )
    elif isinstance(job.copula, Gaussian) and factors == 0:
        yield f"copula has no effect: no obligor has a loading, so they default independently. {advice}"


def _joined(job: "RiskJob") -> int:
    """How many variables of the copula bear on the loss."""
    return len(job.risks) or len({position.factor for position in job.positions})


def _copula(job: "RiskJob") -> Iterator[str]:
    rows = "risks" if job.risks else "factors"
    if isinstance(job.copula, Independent):
        return
    if _joined(job) == 1:
        yield f"copula has no effect: it joins {rows}, and the loss depends on only one. Remove it, or add the others."
    elif isinstance(job.copula, Gaussian) and job.copula.correlation is None and not job.scenarios:
        yield f"copula has no effect: a gaussian copula with no correlation leaves the {rows} independent. Give one."


def _is_vast_lognormal(loss: Univariate) -> bool:
    claim = loss.severity if isinstance(loss, Compound) else loss
    return isinstance(claim, Lognormal) and (claim.mu > _MAX_LOG_LOSS or claim.sigma > _MAX_LOG_SPREAD)


def _terms(job: "RiskJob", book: Book) -> Iterator[str]:
    if unpaid := [risk.id for risk in job.risks if risk.net.support() == (0, 0) != risk.loss.support()]:
        yield f"{listed(unpaid)}: the loss cannot pass its deductible, so the book bears nothing. Check the units."
    if vast := [risk.id for risk in job.risks if _is_vast_lognormal(risk.loss)]:
        yield (
            f"{listed(vast)}: mu and sigma are the mean and standard deviation of the log of the loss, and these look "
            "like those of the loss itself. For a mean m and a deviation s, sigma^2 = log(1 + s^2 / m^2) and "
            "mu = log(m) - sigma^2 / 2."
        )
    if idle := [view.name for view in book.views if view.recovery and view.bound == 0]:
        yield (
            f"{listed(idle)}: this layer can never pay, since its share is 0 or the risks cannot reach its "
            "attachment. Check both."
        )


def _market(job: "RiskJob") -> Iterator[str]:
    if job.period is not None and all(factor.returns is None for factor in job.factors):
        yield "period has no effect: it is the time that returns span, and no factor has returns. Volatility is annual."
    holdings = [position for position in job.positions if position.kind == "holding"]
    of_factor = {factor.id: factor.volatility for factor in job.factors}
    if names := [each.id for each in holdings if each.volatility not in (None, of_factor[each.factor])]:
        yield f"{listed(names)}: volatility has no effect on a holding. Give it to the factor."
    if len(holdings) < len(job.positions):
        return
    unused = ["rate"] if job.rate else []
    if any(factor.dividend for factor in job.factors):
        unused.append("dividend")
    if any(factor.returns is not None and factor.volatility is not None for factor in job.factors):
        unused.append("volatility beside returns")
    if unused:
        yield (
            f"{listed(unused)}: no effect, since this serves only to value options and the book has none. "
            "A holding moves by its factor's returns, or by its drift and volatility."
        )


def _dependence(job: "RiskJob", copula: Copula, factors: int) -> Any:
    """What counts of a copula in this book, in a form that can be compared."""
    keys = to_json(copula)
    if isinstance(copula, Elliptical):
        keys = {key: value for key, value in keys.items() if key not in ("survival", "repair")}
        if not _is_correlated(copula) or (job.obligors and factors < 2):
            keys.pop("correlation", None)
    independent = isinstance(copula, Independent) or keys == {"kind": "gaussian"} or _joined(job) == 1
    return None if independent else keys


def _bearing(row: Risk | Obligor | Factor, positions: Sequence[Position]) -> dict[str, Any]:
    """The keys of a row that bear on the total loss."""
    keys: dict[str, Any] = to_json(row)
    idle = {"segment"}
    if isinstance(row, Obligor):
        idle |= {key for key, loading in (row.model_extra or {}).items() if not loading}
    if isinstance(row, Factor):
        held = [position for position in positions if position.factor == row.id]
        options = [position for position in held if position.kind != "holding"]
        if not held:
            return {}
        if not options:
            idle.add("dividend")
        if all(position.value is not None for position in held):
            idle.add("spot")
        if row.returns is not None and all(position.volatility is not None for position in options):
            idle.add("volatility")
    return {key: value for key, value in keys.items() if key not in idle}


def _scenario(job: "RiskJob", scenario: Scenario) -> Iterator[str]:
    key = "risks" if job.risks else "obligors" if job.obligors else "factors"
    before = getattr(job, key)
    after = scenario.rows(key, before, Risk.changed if job.risks else None)
    factors = _loaded_factors(after) if job.obligors else 0
    reasons = {}
    changed = ((old, new) for old, new in zip(before, after, strict=True) if new is not old)
    if getattr(scenario, key) and all(_bearing(a, job.positions) == _bearing(b, job.positions) for a, b in changed):
        reasons[key] = "its rows change nothing that the loss depends on"
    given = "correlation" if scenario.correlation else "copula" if scenario.copula else None
    if given and _dependence(job, scenario.dependence(job.copula), factors) == _dependence(job, job.copula, factors):
        reasons[given] = "it leaves the dependence as it is in the job"
        if job.obligors and factors < 2:
            reasons[given] += " (a correlation is between factors; to stress one factor, use loading_multiplier)"
    if scenario.loading_multiplier != 1 and not factors:
        reasons["loading_multiplier"] = "no obligor has a loading"
    if scenario.pd_multiplier != 1 and all(min(row.pd * scenario.pd_multiplier, 1) == row.pd for row in after):
        reasons["pd_multiplier"] = "every pd stays at 0 or 1"
    for name, reason in reasons.items():
        yield f"scenario {scenario.id}: {name} has no effect, since {reason}. Change it or remove it."
    if all(getattr(scenario, name) == each.default for name, each in Scenario.model_fields.items() if name != "id"):
        yield f"scenario {scenario.id} has no effect, since it changes no key. Give it a change, or remove it."
