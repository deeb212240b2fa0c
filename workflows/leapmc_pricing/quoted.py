"""The figures of a pricing job that people quote in percent, and the range in which each is plausible."""

from collections.abc import Iterator, Sequence
from typing import Any

from leapmc.inputs import scale
from leapmc.inputs.scale import Quoted, Scale
from leapmc_pricing.curves import Curve

_SHORT_RATE = {"r0": scale.RATE, "theta": scale.RATE}
_BY_KIND = {
    "heston": {"v0": scale.VARIANCE, "theta": scale.VARIANCE, "xi": Scale("a volatility of variance", -1, 10)},
    "merton": {"jump_mean": Scale("a mean jump", -3, 3), "jump_std": Scale("a jump's standard deviation", -1, 3)},
    "variance_gamma": {"theta": Scale("a drift", -5, 5)},
    "vasicek": _SHORT_RATE | {"volatility": Scale("an absolute volatility of the rate", -1, 0.4)},
    "cir": _SHORT_RATE,
}
_USUAL = {"rate": scale.RATE, "dividend": scale.DIVIDEND, "volatility": scale.VOLATILITY}
_LOCAL, _GLOBAL = Scale("a return", -1.001, 1), Scale("a return", -3, 3)
_TRADES = {
    "autocallable": {"coupon": Scale("a coupon", -1, 0.5)},
    "cliquet": {"local_floor": _LOCAL, "local_cap": _LOCAL, "global_floor": _GLOBAL, "global_cap": _GLOBAL},
}


def of_job(rate: Curve | None, models: dict[str, Any], trades: Sequence[Any]) -> Iterator[Quoted]:
    """`models` are by their keys in the job."""
    yield from _figures("rate", rate, scale.RATE)
    for key, model in models.items():
        for name, plausible in (_USUAL | _BY_KIND.get(model.kind, {})).items():
            value = getattr(model, name, None)
            if name == "rate" and value == rate:
                continue
            if name == "volatility" and model.kind == "cev":
                plausible = scale.of_elasticity(model.spot, model.beta)
            yield from _figures(f"{key}.{name}", value, plausible)
    for index, trade in enumerate(trades):
        for name, plausible in _TRADES.get(trade.kind, {}).items():
            yield from _figures(f"trades[{index}].{name}", getattr(trade, name), plausible)


def _figures(key: str, value: Any, plausible: Scale) -> Iterator[Quoted]:
    """Of a number, a curve, a surface or a list of curves by asset. An expression has none, unless it is constant."""
    if isinstance(value, float):
        yield Quoted(key, [value], plausible)
    elif isinstance(value, Curve):
        yield Quoted(key, value.values, scale.DISCOUNT if value.discounts else plausible)
    elif isinstance(value, list):
        for asset, each in enumerate(value):
            yield from _figures(f"{key}[{asset}]", each, plausible)
    elif hasattr(value, "spots"):
        yield Quoted(key, [x for row in value.values for x in row], plausible)
    elif hasattr(value, "bind") and (constant := value.bind(scalars=("S", "t")).constant) is not None:
        yield Quoted(key, [constant], plausible)
