"""Results as plain text, rounded to the digits that their errors support."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from leapmc.result import Result
    from leapmc.statistics.estimate import Estimate

MOST_ROWS = 200
_DETAILS = {"closed_form": "closed form", "variance_reduction": "variance reduction", "bias": "bias"}
_CLEAR_BIAS = 3.0  # times its own standard error; a smaller figure is noise, and is not shown


def printable(text: str) -> str:
    """Users' text with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def rounded(x: float, error: float) -> str:
    """To the second significant digit of the error."""
    if not math.isfinite(x):
        return "n/a"
    if x == 0:
        return "0"
    if not 0 < error < math.inf:
        return f"{x:.7g}" if abs(x) < 1e7 or abs(x) >= 1e15 else f"{x:.0f}"
    last = math.floor(math.log10(error)) - 1
    first = math.floor(math.log10(abs(x))) if x else last
    if -5 < max(first, last + 1) < 12 and last > -16:
        return f"{round(x, -last) + 0.0:.{max(-last, 0)}f}"
    return f"{x:.{min(max(first - last, 0), 15)}e}"


def _error(estimate: "Estimate") -> float:
    """With no sampling error, an interval may still bound a probability or a quadrature. A negligible one is none."""
    if estimate.stderr > 0:
        return estimate.stderr
    size = abs(estimate.value)
    if not estimate.half_width > 1e-8 * size:
        return 0.0
    # Eight digits are enough for a quadrature, but a bound on a probability near 1 needs all of its own.
    return max(estimate.half_width / 2, 1e-6 * size if estimate.low < estimate.value < estimate.high else 0.0)


def figures(estimate: "Estimate") -> tuple[str, str, str]:
    """The value, the standard error and the interval."""
    value, stderr, low, high = (
        rounded(x, _error(estimate)) for x in (estimate.value, estimate.stderr, estimate.low, estimate.high)
    )
    return value, stderr, f"{low} to {high}" if low != high else "n/a" if low == "n/a" else "no spread"


def _detail(estimate: "Estimate", key: str) -> str:
    if (x := estimate.details.get(key)) is None or not math.isfinite(x):
        return ""
    if key == "bias" and abs(x) < _CLEAR_BIAS * estimate.details.get("bias_stderr", 0.0):
        return ""
    return f"{float(f'{x:.2g}'):,.9g}" if key == "variance_reduction" else rounded(x, _error(estimate))


def table(rows: Sequence[Sequence[str]], words: Collection[int] = (0,)) -> str:
    """Columns other than `words` hold figures, and are set to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ((x.ljust(widths[i]) if i in words else x.rjust(widths[i]) for i, x in enumerate(row)) for row in cells)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def detail_of(name: str) -> int:
    """0 for a figure of the whole job, 1 for one of a trade or a view (`gross.mean`), 2 for a share (`es@0.99/a`)."""
    if name.startswith("total."):
        return 0
    return 2 if "/" in name else int("." in name.partition("@")[0])


def shortlist(estimates: Mapping[str, "Estimate"], most: int) -> tuple[dict[str, "Estimate"], int]:
    """The most general ones, in their order, and how many are left out."""
    kept = set(sorted(estimates, key=detail_of)[:most])
    return {name: each for name, each in estimates.items() if name in kept}, len(estimates) - len(kept)


def estimate_rows(estimates: Mapping[str, "Estimate"], confidence: float) -> list[list[str]]:
    """With a header."""
    extra = [key for key in _DETAILS if any(_detail(estimate, key) for estimate in estimates.values())]
    header = ["estimate", "value", "stderr", f"{percent(confidence)} interval", *(_DETAILS[key] for key in extra)]
    return [header, *([name, *figures(x), *(_detail(x, key) for key in extra)] for name, x in estimates.items())]


def run_line(result: "Result") -> str:
    chunks = f"{result.chunks['total']:,} chunk{'s' * (result.chunks['total'] > 1)}"
    reused = f" ({result.chunks['reused']:,} reused)" if result.chunks["reused"] else ""
    how = f"{result.samples:,} samples, {' + '.join(result.method)}, seed {result.seed}"
    return f"{how}; {chunks}{reused}, {result.seconds:.3g} s"


def result_text(result: "Result") -> str:
    shown, hidden = shortlist(result.estimates, MOST_ROWS)
    lines = [table(estimate_rows(shown, result.confidence))]
    lines += [f"({hidden:,} more estimates; --json and --csv give them all)"] if hidden else []
    return "\n".join([*lines, "", run_line(result), *([f"store: {printable(result.store)}"] if result.store else [])])


def result_with_warnings(result: "Result") -> str:
    return "\n".join([result_text(result), *(f"warning: {printable(warning)}" for warning in result.warnings)])
