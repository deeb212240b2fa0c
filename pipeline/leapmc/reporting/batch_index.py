"""The index page of a batch: what needs attention first, then each job."""

from collections.abc import Mapping
from urllib.parse import quote

from leapmc.reporting import markup
from leapmc.reporting.entries import Entry, estimate_in
from leapmc.reporting.markup import Html, tag
from leapmc.reporting.text import estimate_rows, figures, shortlist
from leapmc.statistics.estimate import Estimate

_MOST_ROWS = 30
_LIMITS = {"within": ("within", "good"), "too_close": ("too close to call", "doubt"), "breached": ("breached", "bad")}


def index_page(summary: Entry) -> str:
    """From a batch's summary, as it is in summary.json."""
    jobs = summary["jobs"]
    rows = [[tag("a", job["name"], href=f"#job-{i}"), *_verdicts(job), _link(job)] for i, job in enumerate(jobs)]
    done = sum(job["status"] == "done" for job in jobs)
    return markup.page(
        f"{summary['batch']}, as of {summary['as_of']}",
        tag("p", f"{done} of {len(jobs)} jobs are done. The exit status was {summary['status']}."),
        markup.table(["Job", "Run", "Limits", "Changes beyond noise", "Warnings", "Details"], rows, words=range(6)),
        *(tag("section", tag("h2", job["name"]), *_job(job), id=f"job-{i}") for i, job in enumerate(jobs)),
    )


def _link(job: Entry) -> str:
    return tag("a", "report", href=f"./{quote(job['report'])}") if job.get("report") else ""


def _verdicts(job: Entry) -> list[str]:
    run = ("done", "good") if job.get("target", {}).get("reached", True) else ("target missed", "doubt")
    statuses = {limit["status"] for limit in job["limits"]}
    worst = next((_LIMITS[status] for status in reversed(_LIMITS) if status in statuses), ("", ""))
    moved = sum(bool(change["significant"]) for change in job["changes"].values())
    return [
        _badge(*(run if job["status"] == "done" else ("failed", "bad"))),
        _badge(*worst),
        f"{moved} of {len(job['changes'])}" if job["changes"] else "",
        str(len(job["warnings"]) or ""),
    ]


def _badge(text: str, tone: str) -> Html:
    return tag("span", text, class_=tone)


def _job(job: Entry) -> list[str]:
    parts: list[str] = [markup.alerts([*filter(None, [job.get("error")]), *job["warnings"]])]
    if job["status"] != "done":
        return parts
    estimates = {name: estimate_in(each) for name, each in job["estimates"].items()}
    if job["limits"]:
        rows = [_limit(limit, estimates) for limit in job["limits"]]
        parts += [markup.table(["Limit on", "Bound", "Value", "Interval", "Verdict"], rows), tag("p")]
    shown, hidden = shortlist(estimates, _MOST_ROWS)
    header, *rows = estimate_rows(shown, job["confidence"])
    header = [each.capitalize() for each in header]
    if job["changes"]:
        header += [f"Change since {job['previous']}", "Beyond noise"]
        rows = [[*row, *_change(job["changes"].get(row[0]))] for row in rows]
    more = f" {hidden:,} more estimates are in the summary files." if hidden else ""
    how = f"{job['samples']:,} samples, {' + '.join(job['method'])}, seed {job['seed']}.{more}"
    return [*parts, markup.table(header, rows), markup.note(how)]


def _limit(limit: Entry, estimates: Mapping[str, Estimate]) -> list[str]:
    words = {"min": "at least", "max": "at most"}
    bound = ", ".join(f"{word} {limit[key]:.12g}" for key, word in words.items() if limit.get(key) is not None)
    value, _, interval = figures(estimates.get(limit["estimate"]) or estimate_in({}))
    return [limit["estimate"], bound, value, interval, _badge(*_LIMITS[limit["status"]])]


def _change(change: Entry | None) -> list[str]:
    if change is None:
        return ["", ""]
    value, _, interval = figures(estimate_in(change))
    both = markup.join(value, tag("div", f" ({interval})", class_="note"))
    return [both, _badge("yes", "doubt") if change["significant"] else "no"]
