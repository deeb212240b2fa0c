"""The sections of a report that have charts."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.reporting import charts, markup, shapes, wording
from leapmc.reporting.convergence import histories
from leapmc.reporting.evidence import Draw, Evidence
from leapmc.reporting.markup import Html, tag
from leapmc.reporting.text import percent

MOST_PANELS = 4
_MOST_TIMES = 260
_FAN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def _figure(heading: str, chart: Html, caption: str = "") -> Html:
    return tag(
        "figure", tag("h3", heading), tag("div", chart, role="img", aria_label=heading), tag("figcaption", caption)
    )


def _panels(heading: str, figures: Sequence[Html], *notes: str) -> Html:
    if not figures:
        return Html()
    return markup.section(heading, tag("div", *figures, class_="charts"), markup.note(" ".join(dict.fromkeys(notes))))


def convergence(evidence: Evidence) -> Html:
    headline = evidence.plan.sampler.simulation.headline if evidence.plan else ()
    risks = [name for name in evidence.estimates if wording.level_of(name)]
    names = [name for name in dict.fromkeys([*headline, *risks[-2:]]) if name in evidence.estimates]
    found = histories(evidence, (names or list(evidence.estimates))[:MOST_PANELS])
    return _panels(
        "Convergence",
        [_figure(name, charts.convergence(history)) for name, history in found.items()],
        f"Each point is the estimate from that many samples, in its {percent(evidence.result['confidence'])} "
        "band. The dotted line is the final value; a settled run keeps it inside the band most of the way.",
    )


def _marks(evidence: Evidence) -> dict[str, float]:
    """VaR and ES at the three highest levels."""
    levels = {name: level for name in evidence.estimates if (level := wording.level_of(name))}
    shown = sorted(set(levels.values()))[-3:]
    return {
        f"{'VaR' if name.startswith('var') else 'ES'} {percent(level)}": evidence.estimates[name].value
        for name, level in sorted(levels.items(), key=lambda item: item[1])
        if level in shown and math.isfinite(evidence.estimates[name].value)
    }


def _series(draw: Draw, axes: int, most: int) -> Iterator[tuple[str, Array]]:
    """The first few components, each with its label. `axes` leading axes belong to every component."""
    coordinates, shape = draw.coordinates[axes:], draw.values.shape[axes:-1]
    for count, index in enumerate(np.ndindex(shape)):
        if count == most:
            return
        label = ", ".join(str(labels[i]) for labels, i in zip(coordinates, index, strict=True))
        yield f": {label}" if label else "", draw.values[(slice(None),) * axes + index]


def _among(draw: Draw, axes: int, most: int) -> str:
    count = math.prod(draw.values.shape[axes:-1])
    return f"The first {most} of {count:,} are shown." if count > most else ""


def _terms(x: Array, draw: Draw, subject: wording.Subject) -> tuple[Array, Array | None]:
    return (x, draw.weights) if subject.is_law or draw.weights is None else (x * draw.weights, None)


def distribution(evidence: Evidence, subject: wording.Subject) -> Html:
    draw = evidence.draw("samples") if subject.is_law else evidence.own("samples")
    if draw is None:
        return Html()
    body, marks = evidence.typical("samples", draw) if subject.is_law else draw, _marks(evidence)
    figures, most = [], MOST_PANELS - 1
    for (label, x), (_, typical) in zip(_series(draw, 0, most), _series(body, 0, most), strict=True):
        if not (np.abs(x).max() < 1e300 and np.abs(typical).max() < 1e300):
            continue
        if histogram := shapes.histogram(*_terms(typical, body, subject), list(marks.values())):
            chart = charts.distribution(histogram, marks, subject.quantity)
            figures.append(_figure(subject.quantity + label, chart, f"{_left_out(histogram)} {body.source}"))
        values, chances = shapes.survival(*_terms(x, draw, subject))
        if len(values) > 2:
            chart = charts.tail(values, chances, marks, subject.quantity)
            figures.append(_figure(f"Upper tail{label}", chart, draw.source))
    about = "" if subject.is_law else "The estimate averages these terms; a long tail makes its interval less sure."
    return _panels("Distribution", figures, about, _among(draw, 0, most))


def _left_out(histogram: shapes.Histogram) -> str:
    parts = [f"{histogram.atom[1]:.1%} at exactly {histogram.atom[0]:.6g}"] if histogram.atom else []
    parts += [f"{histogram.outside:.2%} beyond the axis"] if histogram.outside >= 5e-5 else []
    return f"Not drawn: {' and '.join(parts)}." if parts else ""


def paths(evidence: Evidence) -> Html:
    draw = evidence.draw("paths")
    if draw is None or draw.values.ndim < 2 or len(draw.values) < 2:
        return Html()
    draw = evidence.typical("paths", draw)
    steps = np.unique(np.linspace(0, len(draw.values) - 1, _MOST_TIMES).astype(int))
    times = np.asarray(draw.coordinates[0])[steps] if not isinstance(draw.coordinates[0][0], str) else steps
    figures = []
    for label, x in _series(draw, 1, MOST_PANELS):
        # Paths drawn by importance sampling are not typical ones.
        examples = x[steps, : 6 if draw.weights is None else 0]
        chart = charts.fan(
            times.tolist(), shapes.quantiles(x[steps], draw.weights, _FAN_LEVELS).reshape(5, -1), examples
        )
        figures.append(_figure(f"Range at each time{label}", chart))
    thin = "Thin lines are single paths." if draw.weights is None else ""
    return _panels("Paths", figures, thin, draw.source, _among(draw, 1, MOST_PANELS))
