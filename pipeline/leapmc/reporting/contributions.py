"""Estimates that are the parts of another, and a table of bars for them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array
from leapmc.reporting import markup
from leapmc.reporting.markup import Html, tag
from leapmc.reporting.text import figures
from leapmc.statistics.estimate import Estimate

_MOST_BARS = 12


@dataclass(frozen=True)
class Breakdown:
    whole: str
    parts: Mapping[str, Estimate]
    grouped: bool = False


def breakdowns(estimates: Mapping[str, Estimate], quantities: Mapping[str, float]) -> list[Breakdown]:
    """Of figures such as `es@0.99` and `total.price`, provided that their parts add up to them.

    A trade's figures are for one unit, and count with its quantity.
    """
    groups: dict[str, dict[str, Estimate]] = defaultdict(dict)
    for name in estimates:
        whole, _, part = name.partition("/")
        if not (part and whole in estimates):
            part, _, figure = name.rpartition(".")
            whole = f"total.{figure}"
        if part and whole in estimates and whole != name:
            groups[whole][part] = _scaled(estimates[name], quantities.get(part, 1.0))

    found = []
    for whole, parts in groups.items():
        labels, values = list(parts), np.array([each.value for each in parts.values()])
        for count, chosen in enumerate(_partitions(values, estimates[whole])):
            if len(chosen) > 1:
                found.append(Breakdown(whole, {labels[i]: parts[labels[i]] for i in chosen}, count > 0))
    return found


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    low, high = sorted((factor * estimate.low, factor * estimate.high))
    return Estimate(factor * estimate.value, abs(factor) * estimate.stderr, low, high)


def _partitions(values: Array, whole: Estimate) -> list[list[int]]:
    """All the parts; or else, of members, then their segments, then layers: members and layers, and the other two."""
    sums, count = np.append(0.0, np.cumsum(values)), len(values)
    slack = 1e-6 * np.abs(values).sum() + np.nan_to_num(3 * whole.stderr)
    if abs(sums[-1] - whole.value) <= slack:
        return [list(range(count))]
    misses = np.abs(sums[-1] - sums - whole.value)
    segments = int(np.flatnonzero(misses == misses.min())[-1]) if misses.min() <= slack else count
    misses = np.abs(sums - 2 * sums[segments])[segments:]
    if segments == count or misses.min() > slack:
        return []
    layers = segments + int(misses.argmin())
    return [[*range(segments), *range(layers, count)], list(range(segments, count))]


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
