"""A store as one self-contained page."""

import logging
import os
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from leapmc.errors import InputError, writing
from leapmc.loading import JobLike
from leapmc.reporting import contributions, markup, pictures, provenance, tables_read, wording
from leapmc.reporting.contributions import Breakdown
from leapmc.reporting.evidence import Evidence
from leapmc.reporting.markup import Html, tag
from leapmc.reporting.text import detail_of, estimate_rows, percent, shortlist
from leapmc.statistics.estimate import Estimate
from leapmc.store.store import Store

Location = str | os.PathLike[str]

_OPEN_ROWS = 20
_FOLDED_ROWS = 2000
_MOST_BREAKDOWNS = 20
_MOST_WARNINGS = 50
_NO_CHARTS = "There are no charts: install leapmc with the extra `report`."


def write_report(
    store: Location, out: Location | None = None, job: JobLike | None = None, allow_code: bool = False
) -> Path:
    """By default beside the store, or in the current folder if that is a URL."""
    opened = Store.existing(store)
    name = f"{_name(opened.location)}.html"
    beside = Path() if "://" in opened.location else Path(os.path.normpath(Path(opened.location).expanduser() / ".."))
    path = beside if out is None else Path(out).expanduser()
    path = path / name if path.is_dir() else path
    if path.suffix.lower() not in (".html", ".htm"):  # so that a slip cannot overwrite a job or part of a store
        raise InputError(f"must be a folder, or a file whose name ends in .html, not {path}", "--out")
    page = report_page(opened, job, allow_code)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    if not find_spec("matplotlib"):
        logging.getLogger("leapmc").warning(_NO_CHARTS)
    return path


def _name(location: str) -> str:
    return os.path.basename(os.path.abspath(location)).removesuffix(".zarr")


def report_page(store: Store, job: JobLike | None = None, allow_code: bool = False) -> str:
    """A `job` that holds Python functions must be given again, for the charts that compute samples anew."""
    evidence = Evidence(store, job, allow_code)
    result = evidence.result
    subject = wording.subject_of(result["workflow"], evidence.job)
    trades = evidence.job.get("trades", ()) if result["workflow"] == "pricing" else ()
    breakdowns = contributions.breakdowns(evidence.estimates, {x.get("id"): x.get("quantity", 1.0) for x in trades})
    if find_spec("matplotlib"):
        before = [pictures.distribution(evidence, subject)]
        after = [pictures.paths(evidence), pictures.convergence(evidence)]
    else:
        before, after = [], []
        evidence.gaps.append(_NO_CHARTS)
    title = evidence.job.get("title")
    how = f"Estimated from {result['samples']:,} simulated samples by leapmc."
    return markup.page(
        title or f"{subject.title}: {_name(store.location)}",
        tag("p", f"{subject.title}. " if title else "", how),
        markup.section("Warnings", markup.alerts(result["warnings"][:_MOST_WARNINGS])),
        _estimates(evidence),
        *before,
        _contributions(evidence.estimates, breakdowns),
        *after,
        tables_read.section(store.attributes().get("tables", [])),
        provenance.job(evidence),
        provenance.repeat(evidence),
        markup.section("About this page", *map(markup.note, dict.fromkeys(evidence.gaps))),
    )


def _table(estimates: Mapping[str, Estimate], evidence: Evidence) -> Html:
    header, *rows = estimate_rows(estimates, evidence.result["confidence"])
    header = [each.replace("stderr", "standard error").capitalize() for each in header]
    said = set()
    for row in rows:
        if (meaning := wording.meaning(row[0], evidence.job)) and meaning not in said:
            row[0] = markup.join(row[0], tag("div", meaning, class_="meaning"))
            said.add(meaning)
        row[1] = tag("strong", row[1])
    return markup.table(header, rows)


def _estimates(evidence: Evidence) -> Html:
    estimates, confidence = evidence.estimates, evidence.result["confidence"]
    # Figures of the whole job come first. Beside VaR and ES, the rest is folded away.
    ranked = dict(sorted(estimates.items(), key=lambda item: detail_of(item[0])))
    whole = {name: each for name, each in ranked.items() if not detail_of(name)}
    shown, _ = shortlist(whole if any(map(wording.level_of, whole)) else ranked, _OPEN_ROWS)
    listed, hidden = shortlist(ranked, _FOLDED_ROWS)
    rest = None
    if len(shown) < len(estimates):
        summary = f"{len(listed):,} of the {len(estimates):,} estimates" if hidden else f"All {len(listed):,} estimates"
        every = markup.note("`leapmc show STORE --csv` gives them all." if hidden else "")
        rest = markup.folded(summary, _table(listed, evidence), every)
    details = {key for each in shown.values() for key in each.details}
    return markup.section(
        "Estimates",
        _table(shown, evidence),
        markup.note(
            f"An interval holds the model's true value in {percent(confidence)} of runs. It measures the "
            "noise of simulation, not errors in the model or its inputs.",
            *(f" {text}" for key, text in wording.DETAILS.items() if key in details),
        ),
        rest,
    )


def _contributions(estimates: Mapping[str, Estimate], breakdowns: Sequence[Breakdown]) -> Html:
    # Shares of the expected shortfall are the usual allocation of risk.
    ranked = sorted(breakdowns, key=lambda each: (not each.whole.startswith("es@"), not each.whole.endswith("price")))
    content = []
    for each in ranked[:_MOST_BREAKDOWNS]:
        bars = contributions.bars(estimates[each.whole], each.parts)
        heading = f"What makes up {each.whole}{', by segment' * each.grouped}"
        is_open = each.whole == ranked[0].whole
        content.append(markup.join(tag("h3", heading), bars) if is_open else markup.folded(heading, bars))
    return markup.section("Contributions", *content)
