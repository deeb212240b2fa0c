"""The figures of a price process that people quote in percent. Other processes have units of the user's own."""

from collections.abc import Iterator
from typing import Any

from leapmc.inputs import scale
from leapmc.inputs.scale import Quoted, Scale

_PRICES = ("gbm", "merton", "heston", "geometric_variance_gamma")
_KEYS = {"volatility": scale.VOLATILITY, "drift": Scale("a drift", -2.5, 2.5), "v0": scale.VARIANCE}


def of_process(process: Any) -> Iterator[Quoted]:
    if getattr(process, "kind", None) not in _PRICES:
        return
    keys = _KEYS | ({"theta": scale.VARIANCE} if process.kind == "heston" else {})
    for name, plausible in keys.items():
        value = getattr(process, name, None)
        figures = [x for x in (value if isinstance(value, list) else [value]) if isinstance(x, int | float)]
        yield Quoted(f"process.{name}", figures, plausible)
