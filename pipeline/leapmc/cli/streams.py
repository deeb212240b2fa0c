"""`leapmc streams`: test a generator, or write its raw output."""

import math
import os
import re
import sys
import tomllib
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from leapmc.cli.console import print_json
from leapmc.cli.options import Json
from leapmc.errors import InputError

if TYPE_CHECKING:
    from leapmc.streams.source import Source
    from leapmc.streams.survey import Survey

_MOST_TESTED = 10**7


class _Order(StrEnum):
    along = "along"
    across = "across"


def _whole(text: str, key: str) -> int:
    """Such as 1000, 1e6 or 2^64."""
    if found := re.fullmatch(r"(\d{1,80})(?:(e|\^|\*\*)(\d{1,3}))?", text.strip()):
        base, sign, exponent = int(found[1]), found[2], int(found[3] or 1)
        if 1 <= (number := base * 10**exponent if sign == "e" else base**exponent) <= 2**256:
            return number
    raise InputError(f"must be a whole number from 1 to 2^256, such as 1000, 1e6 or 2^64, not '{text}'", key)


def _table(text: str) -> Any:
    try:
        return tomllib.loads(f"generator = {text}")["generator"] if text.lstrip().startswith("{") else text
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"must be a name or a TOML inline table: {error}", "--generator") from None


def _write(source: "Source", order: _Order, draws: int, count: int | None) -> None:
    from leapmc.streams import raw

    if sys.stdout.isatty():
        raise InputError("writes binary words; send them to a file or a pipe", "--raw")
    try:
        for batch in raw.uniforms(source, "along" if order is _Order.along else "across", draws, count):
            sys.stdout.buffer.write(raw.words(batch))
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # the battery has read enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show(survey: "Survey") -> None:
    from rich.console import Console
    from rich.table import Table

    from leapmc.streams.survey import LEAST_SCORE

    def cell(value: float, passed: bool) -> str:
        text = f"{value:.2f}" if value >= 0.005 or value == 0 else f"{value:.0e}"
        return text if passed else f"[red]{text} FAIL[/]"

    def table(title: str, heads: list[str]) -> Table:
        return Table(*heads, title=title, title_justify="left", box=None, pad_edge=False)

    console = Console(highlight=False)
    period = f"{survey.period:,}" if survey.period < 10**12 else f"2^{math.log2(survey.period):.4g}"
    console.print(f"{survey.generator}: period {period}\n")
    for names in dict.fromkeys(tuple(each.test for each in group) for group in survey.findings.values()):
        groups = {key: group for key, group in survey.findings.items() if group[0].test == names[0]}
        tests = table(f"p-values, from {survey.count:,} uniforms", ["test", *groups])
        for name, *row in zip(names, *groups.values(), strict=True):
            tests.add_row(name, *(cell(each.p_value, each.passed) for each in row))
        console.print(tests, "")
    spectral = table("Spectral test by dimension; 1 is best", ["along", *map(str, survey.spectral["draws"])])
    for name, scores in survey.spectral.items():
        spectral.add_row(name, *(cell(score, score >= LEAST_SCORE) for score in scores.values()))
    console.print(spectral, "")
    reason = "" if survey.count else " The period is too short for statistical tests."
    console.print("Passed." if survey.passed else f"[red]Rejected.[/]{reason}")


def streams(
    generator: Annotated[str, typer.Option(help="A name, or an inline table as in a job.")] = "mcg128",
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="As in a job.")] = 0,
    count: Annotated[str | None, typer.Option(help="Uniforms for each test (2e5), or words to write (no end).")] = None,
    leap: Annotated[str | None, typer.Option(help="Also test streams this far apart, such as 2^64.")] = None,
    raw: Annotated[_Order | None, typer.Option(help="Write 32-bit words along one sample or across samples.")] = None,
    draws: Annotated[int, typer.Option(min=1, max=2**20, help="With --raw across: draws from each sample.")] = 1,
    as_json: Json = False,
) -> None:
    """Test a generator, or write its raw output for an outside battery. Exits 1 if a test rejects it.

    Example: leapmc streams --raw across | dieharder -g 200 -d 0
    """
    from leapmc.streams.catalogue import GENERATORS
    from leapmc.streams.source import Source

    source = Source(GENERATORS.parse(_table(generator)), seed)
    if draws > 1 and raw is not _Order.across:
        raise InputError("applies only to --raw across", "--draws")
    if raw is not None:
        if leap is not None or as_json:
            raise InputError("runs no tests, so it takes neither --leap nor --json", "--raw")
        _write(source, raw, draws, None if count is None else _whole(count, "--count"))
        return

    from leapmc.streams.survey import LEAST_COUNT, survey

    if not LEAST_COUNT <= (size := _whole(count or "2e5", "--count")) <= _MOST_TESTED:
        raise InputError(f"must be from {LEAST_COUNT:,} to {_MOST_TESTED:,}; for more, use --raw", "--count")
    found = survey(source, size, None if leap is None else _whole(leap, "--leap"))
    if as_json:
        print_json(found.to_json())
    else:
        _show(found)
    if not found.passed:
        raise typer.Exit(1)
