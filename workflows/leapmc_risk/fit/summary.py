"""The ranked candidates, for people and for programs."""

from collections.abc import Iterator
from typing import Any

from leapmc.reporting.text import table
from leapmc_risk.fit.candidate import Candidate
from leapmc_risk.fit.model import Model


def _parameters(candidate: Candidate) -> dict[str, Any]:
    return {key: value for key, value in candidate.keys.items() if key not in ("data", "interpolate")}


def to_json(model: Model) -> dict[str, Any]:
    def ranking(candidates: list[Candidate]) -> list[dict[str, Any]]:
        return [
            {"name": each.name, "log_likelihood": each.log_likelihood, "aic": each.aic} | _parameters(each)
            for each in candidates
        ]

    return {
        "values": model.history.values,
        "observations": model.history.returns.shape[1],
        "margins": {name: ranking(candidates) for name, candidates in model.margins.items()},
        "copulas": ranking(model.copulas),
    }


def _rows(title: str, candidates: list[Candidate]) -> Iterator[tuple[str, ...]]:
    for place, each in enumerate(candidates):
        shown = {f"{key} shape": value["shape"] for key, value in each.keys.items() if isinstance(value, dict)}
        shown |= {key: value for key, value in each.keys.items() if isinstance(value, float)}
        yield (
            "" if place else title,
            each.name,
            f"{each.log_likelihood:.1f}",
            f"+{each.aic - candidates[0].aic:.1f}" if place else "best",
            ", ".join(f"{key} {value:.4g}" for key, value in shown.items()),
        )


def to_text(model: Model) -> str:
    rows: list[tuple[str, ...]] = [("", "candidate", "log likelihood", "AIC", "parameters")]
    for title, candidates in (*model.margins.items(), ("copula", model.copulas)):
        rows += _rows(title, candidates)
    count, values = model.history.returns.shape[1], model.history.values.replace("_", " ")
    return "\n".join([f"{count:,} log returns, from a table of {values}", "", table(rows, words=(0, 1, 4))])
