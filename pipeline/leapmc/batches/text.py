"""Comparisons and summaries as plain text."""

from leapmc.reporting.entries import Entry, estimate_in
from leapmc.reporting.text import MOST_ROWS, figures, percent, printable, shortlist, table

_MOST_ROWS_A_JOB = 12


def _beyond_noise(change: Entry) -> str:
    return "yes" if change["significant"] else "no"


def comparison_text(comparison: Entry) -> str:
    differences = comparison["differences"]
    shown, hidden = shortlist({name: estimate_in(each) for name, each in differences.items()}, MOST_ROWS)
    interval = f"{percent(comparison['confidence'])} interval"
    rows = [["estimate", "before", "after", "change", "stderr", interval, "pairing", "beyond noise"]]
    for name, estimate in shown.items():
        change = differences[name]
        values = (figures(estimate_in(change, side))[0] for side in ("before", "after"))
        rows.append([name, *values, *figures(estimate), change["pairing"], _beyond_noise(change)])
    lines = [table(rows), *([f"({hidden:,} more estimates; --json gives them all)"] if hidden else [])]
    for side in ("before", "after"):
        if names := comparison[f"only_{side}"]:
            lines.append(printable(f"only in {comparison[side]}: {', '.join(names[:10])}{', ...' * (len(names) > 10)}"))
    return "\n".join(lines)


def _job_rows(job: Entry) -> list[list[str]]:
    limits = {limit["estimate"]: limit["status"].replace("_", " ") for limit in job["limits"]}
    estimates = {name: estimate_in(each) for name, each in job["estimates"].items()}
    shown, hidden = shortlist({name: each for name, each in estimates.items() if name not in limits}, _MOST_ROWS_A_JOB)
    rows = []
    for name in (name for name in estimates if name in limits or name in shown):
        value, _, interval = figures(estimates[name])
        change = job["changes"].get(name)
        moved = [figures(estimate_in(change))[0], _beyond_noise(change)] if change else ["", ""]
        rows.append([job["name"], name, value, interval, limits.get(name, ""), *moved])
    notes = [f"({hidden:,} more)"] * bool(hidden) + ["FAILED"] * (job["status"] == "failed")
    return rows + [[job["name"], note, *[""] * 5] for note in notes]


def summary_text(summary: Entry) -> str:
    jobs = summary["jobs"]
    rows = [["job", "estimate", "value", "interval", "limit", "change", "beyond noise"]]
    rows += (row for job in jobs for row in _job_rows(job))
    done = sum(job["status"] == "done" for job in jobs)
    footer = f"{done} of {len(jobs)} jobs done as of {summary['as_of']}, {summary['seconds']:.3g} s"
    return "\n".join([table(rows), "", footer, printable(f"folder: {summary['folder']}")])
