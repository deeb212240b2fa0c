"""Estimates that are the parts of another, and a table of bars for them."""

import math
from collections import defaultdict
from collections.abc import Mapping

from leapmc.reporting import markup
from leapmc.reporting.markup import Html, tag
from leapmc.reporting.text import figures
from leapmc.statistics.estimate import Estimate

_MOST_BARS = 12


def breakdowns(estimates: Mapping[str, Estimate]) -> dict[str, dict[str, str]]:
    """For `es@0.99` or `total.price`, the label and name of each part, provided that they add up to it."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in estimates:
        whole, _, part = name.partition("/")
        if not (part and whole in estimates):
            part, _, figure = name.rpartition(".")
            whole = f"total.{figure}"
        if part and whole in estimates and whole != name:
            groups[whole][part] = name

    def adds_up(whole: Estimate, names: Mapping[str, str]) -> bool:
        parts = [estimates[name].value for name in names.values()]
        return abs(sum(parts) - whole.value) <= 1e-6 * sum(map(abs, parts)) + 3 * whole.stderr

    return {whole: parts for whole, parts in groups.items() if len(parts) > 1 and adds_up(estimates[whole], parts)}


def bars(whole: Estimate, parts: Mapping[str, Estimate]) -> Html:
    """The largest first."""
    ranked = sorted(parts.items(), key=lambda item: -abs(item[1].value))
    shown, rest = (ranked, []) if len(ranked) <= _MOST_BARS + 1 else (ranked[:_MOST_BARS], ranked[_MOST_BARS:])
    ends = [0.0, *(x for _, each in shown for x in (each.value, each.low, each.high) if math.isfinite(x))]
    left, width = min(ends), (max(ends) - min(ends)) or 1.0

    def span(a: float, b: float, kind: str | None = None) -> Html | None:
        place = f"left:{100 * (min(a, b) - left) / width:.2f}%;width:{100 * abs(b - a) / width:.2f}%"
        return tag("span", class_=kind, style=place) if math.isfinite(a + b) else None

    def share(value: float) -> str:
        return f"{value / whole.value:.1%}" if whole.value else ""

    rows = []
    for label, each in shown:
        value, _, interval = figures(each)
        bar = tag("div", span(0, each.value), span(each.low, each.high, "whisker"), class_="track")
        rows.append([label, bar, share(each.value), value, interval])
    if rest:
        others = sum(each.value for _, each in rest)
        rows.append([tag("em", f"{len(rest):,} others"), "", share(others), f"{others:.6g}", ""])
    return markup.table(["Part", "", "Share", "Value", "Interval"], rows, words=(0, 1))
