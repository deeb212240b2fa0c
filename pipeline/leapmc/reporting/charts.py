"""Charts as inline SVG. They hold no text of the user's: names go in the HTML around them."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import numpy as np

from leapmc.arrays import Array
from leapmc.reporting.markup import Html
from leapmc.reporting.shapes import Histogram
from leapmc.statistics.estimate import Estimate

P = ParamSpec("P")
Marks = Mapping[str, float]  # vertical lines, by label

_BLUE, _PALE, _RED, _GREY = "#1f5f99", "#7fa9cf", "#b3261e", "#55616e"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "leapmc",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 7),
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9edf2",
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), _GREY),
}


def _chart(draw: Callable[Concatenate[Any, P], None]) -> Callable[P, Html]:
    @wraps(draw)
    def render(*arguments: P.args, **keywords: P.kwargs) -> Html:
        from matplotlib import style
        from matplotlib.figure import Figure

        with style.context(["default", _STYLE]):
            figure, svg = Figure(figsize=(5.2, 3.0)), io.StringIO()
            draw(figure.add_axes((0.15, 0.16, 0.81, 0.73)), *arguments, **keywords)
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        # Inside HTML it needs no prologue, and its style sheet and group ids would clash with the other charts'.
        text = svg.getvalue()
        text = re.sub(r'<style.*?</style>| xmlns(:xlink)?="[^"]*"|(?<=<g) id="[^"]*"', "", text[text.index("<svg") :])
        return Html(re.sub(r"font(-family)?: ?(?:[\d.]+px )?'DejaVu[^\"]*?sans-serif", _font, text))

    return render


def _font(found: re.Match[str]) -> str:
    return found[0].partition("'")[0] + "sans-serif"


def _short(x: float, _: object = None) -> str:
    power = min(max(int(np.log10(x)) // 3, 0), 4)
    return f"{x / 1000**power:g}{('', 'k', 'M', 'G', 'T')[power]}"


def _legend(axes: Any, columns: int) -> None:
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0, borderpad=0.1, labelspacing=0.2
    )


def _mark(axes: Any, marks: Marks) -> None:
    colours = dict(
        zip(dict.fromkeys(label.partition(" ")[2] for label in marks), (_RED, "#c77d00", "#6b3fa0"), strict=False)
    )
    for label, x in marks.items():
        colour = colours.get(label.partition(" ")[2], _GREY)
        axes.axvline(x, color=colour, linewidth=1.2, linestyle="--" if label.startswith("ES") else "-", label=label)
    if marks:
        _legend(axes, len(colours) if len(marks) > 4 else 4)


@_chart
def convergence(axes: Any, history: Mapping[int, Estimate]) -> None:
    samples, final = list(history), list(history.values())[-1]
    value, low, high = (np.array([getattr(each, key) for each in history.values()]) for key in ("value", "low", "high"))
    axes.fill_between(samples, low, high, color=_PALE, alpha=0.45, linewidth=0)
    axes.axhline(final.value, color=_GREY, linewidth=0.8, linestyle=":")
    axes.plot(samples, value, color=_BLUE, marker="o", markersize=3)
    axes.set(xscale="log", xlabel="Samples")
    axes.xaxis.set_major_formatter(_short)
    axes.xaxis.set_minor_formatter(_short if samples[-1] < 10 * samples[0] else "")
    # The first intervals of a rare event or a quantile can be so wide as to flatten the rest.
    spans = np.fmax(np.abs(high - final.value), np.abs(low - final.value))
    spans = spans[np.isfinite(spans)]
    if len(spans) and spans.max() > (reach := 12 * np.median(spans)) > 0:
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, final.value - reach, np.nanmin(low)), min(top, final.value + reach))


@_chart
def distribution(axes: Any, histogram: Histogram, marks: Marks, quantity: str) -> None:
    axes.stairs(100 * histogram.shares, histogram.edges, fill=True, color=_PALE)
    axes.set(xlabel=quantity, ylabel="Probability of each bin (%)")
    axes.locator_params(axis="x", nbins=6)
    _mark(axes, marks)


@_chart
def tail(axes: Any, values: Array, chances: Array, marks: Marks, quantity: str) -> None:
    axes.step(values, chances, where="post", color=_BLUE)
    axes.set(yscale="log", xlabel=quantity, ylabel="Probability of exceeding")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:.2g}" if chances[0] < 10 * chances[-1] else "")
    if values[0] > 0 and values[-1] > 50 * np.median(values):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.locator_params(axis="x", nbins=6)
    _mark(axes, marks)


@_chart
def fan(axes: Any, times: Sequence[float], bands: Array, examples: Array) -> None:
    """`bands` are the quantiles at 5, 25, 50, 75 and 95%."""
    axes.fill_between(times, bands[0], bands[4], color=_PALE, alpha=0.35, linewidth=0, label="90% of paths")
    axes.fill_between(times, bands[1], bands[3], color=_PALE, alpha=0.7, linewidth=0, label="50% of paths")
    axes.plot(times, examples, color=_GREY, linewidth=0.5, alpha=0.7)
    axes.plot(times, bands[2], color=_BLUE, linewidth=1.8, label="Median")
    axes.set(xlabel="Time", xlim=(times[0], times[-1]))
    _legend(axes, 3)
