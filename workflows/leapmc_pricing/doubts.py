"""Warnings about the keys of a pricing job that change nothing, or that look like something else mistyped."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from leapmc.inputs.spec import Spec
from leapmc.statistics.doubts import listed
from leapmc_pricing.curves import Curve
from leapmc_pricing.market import Market
from leapmc_pricing.models.gbm import Gbm
from leapmc_pricing.models.local_volatility import LocalVolatility
from leapmc_pricing.models.model import AssetModel, Model
from leapmc_pricing.models.surface import Surface

if TYPE_CHECKING:
    from leapmc_pricing.job import PricingJob

_LATEST_FIRST_POINT = 5.0  # years; a curve that begins later, and after every trade, is probably in days or months


def doubts(job: "PricingJob", models: Sequence[Model], markets: Sequence[Market]) -> Iterator[str]:
    """Each warning names its key. A required parameter is never named, even if another one switches it off."""
    yield from _about_the_job(job, models, markets)
    for market in markets:
        yield from (f"{market.key}.{doubt}" for doubt in _about_a_model(market, "paths" in job.keep))
    # A book's trades often share a fault, and one warning serves them all.
    trades = defaultdict(list)
    for market in markets:
        for index, contract in market.contracts.items():
            for doubt in contract.doubts():
                trades[doubt].append(f"'{job.trades[index].id}'")
    for doubt, names in trades.items():
        yield f"{'trades' if len(names) > 1 else 'trade'} {listed(names)}: {doubt}"


def _about_the_job(job: "PricingJob", models: Sequence[Model], markets: Sequence[Market]) -> Iterator[str]:
    if job.day_count != "act/365" and not _has_dates([models, job.trades]):
        yield "day_count has no effect, since no time in the job is a date. It does not apply to years or tenors."
    if job.rate is not None and not any(getattr(model, "rate", None) == job.rate for model in models):
        yield "rate has no effect, since every model has a rate of its own."
    if job.correlation is not None and not any(market.key == "underlyings" for market in markets):
        yield "correlation has no effect, since no trade is on several underlyings. The prices are right without it."
    if job.repair and job.correlation is None:
        yield "repair has no effect without the job's own correlation. A model's correlation takes repair beside it."
    has_chosen_steps = any(model.steps_per_year != 256 for model in models)
    has_time_left = any(contract.end > 0 for market in markets for contract in market.contracts.values())
    if has_chosen_steps and has_time_left and not any(market.has_steps for market in markets):
        yield (
            "steps_per_year has no effect, since these trades are simulated exactly. "
            "A trade's own monitoring or fixings set the dates at which it looks at the price."
        )


def _about_a_model(market: Market, keeps_paths: bool) -> Iterator[str]:
    model = market.model
    if isinstance(model, Gbm) and market.key != "underlyings":
        is_joined = any(len(contract.setting.assets) > 1 for contract in market.contracts.values())
        if model.correlation is not None and not (is_joined or (keeps_paths and model.size > 1)):
            yield "correlation has no effect on any price, since no trade is on several of its assets."
        if model.repair and model.correlation is None:
            yield "repair has no effect without a correlation."
    if isinstance(model, LocalVolatility) and isinstance(model.volatility, Surface):
        spots = model.volatility.spots
        if len(spots) > 1 and not spots[0] <= model.spot <= spots[-1]:
            yield (
                f"volatility: its spots run from {spots[0]:g} to {spots[-1]:g}, so it is flat around the spot of "
                f"{model.spot:g}. They must be prices, not shares of the spot."
            )
    for key, times in _term_structures(model):
        first = times[0] if len(times) > 1 else 0.0
        if isinstance(first, float) and first > max(_LATEST_FIRST_POINT, market.times[-1]):
            yield (
                f"{key}: its first time is {first:g} years, after every trade, so the later ones have no effect. "
                'Days or months are written as tenors, such as "30D" or "6M".'
            )


def _term_structures(model: Model) -> Iterator[tuple[str, Sequence[float | datetime.date]]]:
    if isinstance(model, AssetModel):
        yield from ((key, curve.times) for key, curve in model.curves)
    if isinstance(model, LocalVolatility) and isinstance(model.volatility, Surface):
        yield "volatility", model.volatility.times


def _has_dates(value: Any) -> bool:
    if isinstance(value, Spec):
        return any(_has_dates(getattr(value, name)) for name in type(value).model_fields)
    if isinstance(value, Curve):
        return _has_dates(value.times)
    if isinstance(value, list | tuple):
        return any(map(_has_dates, value))
    return isinstance(value, datetime.date)
