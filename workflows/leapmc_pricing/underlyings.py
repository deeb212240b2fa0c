"""Which trades depend on which models."""

from collections.abc import Sequence

from leapmc.errors import InputError, suggest
from leapmc.inputs.matrices import Correlation
from leapmc.inputs.problems import combined
from leapmc_pricing.market import Holdings
from leapmc_pricing.models.gbm import Gbm
from leapmc_pricing.models.model import Model
from leapmc_pricing.trades.bond import Bond
from leapmc_pricing.trades.trade import Trade


def _names(trades: Sequence[Trade], known: list[str], one_curve: bool) -> list[Sequence[str]]:
    found, faults, lookup = [], [], set(known)
    for index, trade in enumerate(trades):
        try:
            names = trade.assets(known[:1] if isinstance(trade, Bond) and one_curve else known)
            key = "underlying" if len(names) == 1 else "underlyings"
            for name in names:
                if name not in lookup:
                    raise InputError(f"no underlying is called '{name}'; {suggest(name, known)}", key)
            if len(set(names)) < len(names):
                raise InputError("names an asset twice", key)
            found.append(names)
        except InputError as error:
            faults.append((f"trades[{index}].{error.key}", f"{error.problem} (trade '{trade.id}')"))
    if faults:
        raise combined(faults)
    return found


def _joined(models: Sequence[Model], correlation: Correlation | None, repair: bool) -> Gbm:
    members = [model for model in models if isinstance(model, Gbm)]
    labels = [label for model in models for label in model.labels]
    shown = ", ".join(labels[:6]) + (", ..." if len(labels) > 6 else "")
    if len(members) < len(models) or any(each.size > 1 or each.rate != members[0].rate for each in members):
        raise InputError(f"trades join {shown}, so each must be a gbm of one asset, with the same rate", "underlyings")
    if correlation is None:
        raise InputError(f"trades join {shown}, so give their correlation: a number, a matrix or a file", "correlation")
    return Gbm(
        names=labels,
        spot=[each.spots[0] for each in members],
        rate=members[0].rate,
        dividend=[each.dividends[0] for each in members],
        volatility=[each.volatilities[0] for each in members],
        correlation=correlation,
        repair=repair,
        steps_per_year=max(each.steps_per_year for each in members),
    )


def holdings(
    models: Sequence[Model], keys: Sequence[str], trades: Sequence[Trade], correlation: Correlation | None, repair: bool
) -> list[Holdings]:
    """Models that a trade joins become one. The others stay independent, which changes no trade's price."""
    known = [label for model in models for label in model.labels]
    owners = {label: k for k, model in enumerate(models) for label in model.labels}
    if len(owners) < len(known):
        raise InputError("every underlying needs an id of its own", "underlyings")
    rates = [getattr(model, "rate", k) for k, model in enumerate(models)]
    names = _names(trades, known, all(rate == rates[0] for rate in rates))
    if correlation is not None and correlation.entries is not None and correlation.labels is None:
        correlation = Correlation(None, correlation.matrix(len(known), repair=repair), tuple(known))
    groups = [frozenset([k]) for k in range(len(models))]
    for own in names:
        if len(joined := {groups[owners[name]] for name in own}) > 1:
            members = frozenset[int]().union(*joined)
            groups = [members if k in members else group for k, group in enumerate(groups)]
    indices: dict[frozenset[int], list[int]] = {group: [] for group in groups}
    for index, own in enumerate(names):
        indices[groups[owners[own[0]]]].append(index)
    found = []
    for group, held in indices.items():
        if held:
            first = min(group)
            model = (
                _joined([models[k] for k in sorted(group)], correlation, repair) if len(group) > 1 else models[first]
            )
            places = {label: k for k, label in enumerate(model.labels)}
            placed = {index: (trades[index], [places[name] for name in names[index]]) for index in held}
            found.append(Holdings(model, keys[first] if len(group) == 1 else "underlyings", placed))
    return found
