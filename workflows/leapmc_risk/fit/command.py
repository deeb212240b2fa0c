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


def _reading(metavar: str | None, text: str) -> Any:
    """An option that a job would give beside a table's `file`."""
    return Option(metavar=metavar, help=text, rich_help_panel="Reading the file")


def _source(history: Path, rename: list[str] | None, **options: Any) -> dict[str, Any]:
    """The history as a job would name it."""
    from leapmc.errors import InputError
    from leapmc.inputs.tables.options import TableFile

    for key in ("header", "skip_rows", "keep_rows"):
        options[key] = options[key] and _names(",".join(options[key]))
    source: dict[str, Any] = {key: value for key, value in options.items() if value not in (None, [])}
    source["file"] = str(history)
    for pair in rename or ():
        old, sign, new = pair.rpartition("=")
        if not sign:
            raise InputError(f"must be OLD=NEW, not {pair}", "--rename")
        source.setdefault("rename", {})[old] = new
    try:
        TableFile.of(source)
    except InputError as error:
        raise InputError(error.problem, error.key and f"--{error.key.replace('_', '-')}") from None
    return source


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
    sheet: Annotated[str | None, _reading("NAME", "A worksheet, by name or position.")] = None,
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark: a point or a comma.")] = None,
    dates: Annotated[str | None, _reading("ORDER", "The order of a date's parts: dmy, mdy or ymd.")] = None,
    encoding: Annotated[str | None, _reading("NAME", "A code page, such as cp1250.")] = None,
    delimiter: Annotated[str | None, _reading("MARK", "What separates cells.")] = None,
    missing: Annotated[list[str] | None, _reading("TEXT", "What marks a gap. Repeatable.")] = None,
    rename: Annotated[list[str] | None, _reading("OLD=NEW", "Another name for a column. Repeatable.")] = None,
    ignore: Annotated[list[str] | None, _reading("NAME", "A column to leave out. Repeatable.")] = None,
    percent: Annotated[bool | None, _reading(None, "Whether plain figures are percentages.")] = None,
    header: Annotated[list[str] | None, _reading("A,B", "The columns' names, if the file has none.")] = None,
    table: Annotated[str | None, _reading("N", "Which of the tables under one another, or all.")] = None,
    skip_rows: Annotated[list[str] | None, _reading("ROWS", "Rows to leave out, such as 2,5-9.")] = None,
    keep_rows: Annotated[list[str] | None, _reading("ROWS", "Rows that are data after all.")] = None,
    hidden_rows: Annotated[str | None, _reading("WHAT", "keep or skip a worksheet's hidden rows.")] = None,
) -> None:
    """Fit margins and a copula to a history of prices or returns, and write a risk job.

    Example: leapmc fit prices.csv --out market.toml
    """
    from leapmc.cli.console import print_json, print_warnings, say
    from leapmc.errors import InputError
    from leapmc.inputs.origin import reading
    from leapmc.reporting import tables_read
    from leapmc_risk.fit import summary
    from leapmc_risk.fit.copulas import NAMES as COPULAS
    from leapmc_risk.fit.history import TRADING_DAYS, read_history
    from leapmc_risk.fit.margins import NAMES as MARGINS
    from leapmc_risk.fit.model import chosen, fit_model

    target = _target(history, out)
    candidates = chosen(_names(margins), MARGINS, "--margins"), chosen(_names(copula), COPULAS, "--copula")
    if not 0 < tail <= 0.3:
        raise InputError(f"must be above 0 and at most 0.3, not {tail:g}", "--tail")
    source = _source(
        history,
        rename,
        sheet=sheet,
        decimal=decimal,
        dates=dates,
        encoding=encoding,
        delimiter=delimiter,
        missing=missing,
        ignore=ignore,
        percent=percent,
        header=header,
        table=table,
        skip_rows=skip_rows,
        keep_rows=keep_rows,
        hidden_rows=hidden_rows,
    )
    with reading(warnings=[], tables=[], command_line=True) as origin:
        data = read_history(source, _names(columns), values.value, periods)
        model = fit_model(data, *candidates, tail)
    if not (rows_per_year or data.rows_a_year):
        order = "" if "first date" in origin.tables[0].totals else ", oldest first"
        origin.warn(f"no dates say how far apart the rows are: taking trading days{order}; see --rows-per-year")
    tables = [each.to_json() for each in origin.tables]
    _write(model.job(periods / (rows_per_year or data.rows_a_year or TRADING_DAYS)), target)
    if as_json:
        print_json({"job": str(target)} | summary.to_json(model) | {"tables": tables, "warnings": origin.warnings})
    else:
        print(summary.to_text(model), flush=True)
        say(f"\n{tables_read.to_text(tables)}")
        say(f"\nWrote {target}, for `leapmc run`.")
    print_warnings(origin.warnings)
