"""`leapmc fit`. It is imported for `--help`, so everything heavy is imported inside it."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_PREAMBLE = """\
# Written by `leapmc fit`. The positions are equal holdings worth 100 in all: replace them with your own.
# `returns` is the log return over `period` years.
"""


class _Values(StrEnum):
    auto = "auto"
    prices = "prices"
    returns = "returns"
    log_returns = "log_returns"


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _target(history: Path, out: Path | None) -> Path:
    from leapmc.errors import InputError

    target = out or Path(f"{history.stem}.toml")
    if target.suffix.lower() not in (".toml", ".json") or target.is_dir():
        raise InputError(f"must be a file whose name ends in .toml or .json, not {target}", "--out")
    if target.exists() and history.exists() and target.samefile(history):
        raise InputError("is the history itself; choose another name", "--out")
    if target.exists() and out is None:
        raise InputError(f"{target} exists and may hold your changes; to replace it, give --out {target}")
    return target


def _write(job: dict[str, Any], target: Path) -> None:
    from leapmc.errors import writing
    from leapmc_risk.fit.toml_text import toml_text

    text = (
        json.dumps(job, allow_nan=False, indent=1) if target.suffix.lower() == ".json" else _PREAMBLE + toml_text(job)
    )
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text, "utf-8")


def fit(
    history: Annotated[Path, Argument(metavar="HISTORY", help="A table with a column for each factor.")],
    out: Annotated[Path | None, Option(metavar="JOB", help="TOML or JSON; by default HISTORY's name, here.")] = None,
    values: Annotated[_Values, Option(help="What the table holds.")] = _Values.auto,
    columns: Annotated[str, Option(metavar="A,B", help="The factors; by default all columns of numbers.")] = "",
    margins: Annotated[str, Option(metavar="NAMES", help="Candidates among normal, t and empirical.")] = "auto",
    copula: Annotated[str, Option(metavar="NAMES", help="Candidates, such as gaussian,t,survival_gumbel.")] = "auto",
    tail: Annotated[float, Option(help="The share of the data in each Pareto tail, up to 0.3.")] = 0.1,
    periods: Annotated[int, Option(min=1, max=10**6, help="Fit returns over this many rows.")] = 1,
    rows_per_year: Annotated[int | None, Option(min=1, help="By default from the dates, or else 252.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit margins and a copula to a history of prices or returns, and write a risk job.

    Example: leapmc fit prices.csv --out market.toml
    """
    from leapmc.cli.console import print_json, print_warnings, say
    from leapmc.errors import InputError
    from leapmc.inputs.origin import reading
    from leapmc_risk.fit import summary
    from leapmc_risk.fit.copulas import NAMES as COPULAS
    from leapmc_risk.fit.history import TRADING_DAYS, read_history
    from leapmc_risk.fit.margins import NAMES as MARGINS
    from leapmc_risk.fit.model import chosen, fit_model

    target = _target(history, out)
    candidates = chosen(_names(margins), MARGINS, "--margins"), chosen(_names(copula), COPULAS, "--copula")
    if not 0 < tail <= 0.3:
        raise InputError(f"must be above 0 and at most 0.3, not {tail:g}", "--tail")
    with reading(warnings=[]) as origin:
        data = read_history(str(history), _names(columns), values.value, periods)
        model = fit_model(data, *candidates, tail)
    if not (rows_per_year or data.rows_a_year):
        origin.warnings.append("no dates say how far apart the rows are: taking trading days; see --rows-per-year")
    _write(model.job(periods / (rows_per_year or data.rows_a_year or TRADING_DAYS)), target)
    if as_json:
        print_json({"job": str(target)} | summary.to_json(model) | {"warnings": origin.warnings})
    else:
        print(summary.to_text(model), flush=True)
        say(f"\nWrote {target}, for `leapmc run`.")
    print_warnings(origin.warnings)
