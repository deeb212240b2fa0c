"""Gathers the commands, and turns errors and signals into messages and exit statuses."""

import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from types import FrameType
from typing import Annotated, Any

import typer

from leapmc.cli.console import say
from leapmc.errors import LeapmcError
from leapmc.version import __version__

_COMMANDS = ("run", "check", "example", "show", "verify", "replay", "report", "compare", "batch", "streams", "schema")
_HELP = """Repeatable Monte Carlo on Dask: option pricing, copula risk, integrals and sampling.

\b
Example:
  leapmc run example:asian           price an Asian option
  leapmc example asian my-job        copy that job out, to change it
  leapmc run my-job/asian.toml --set model.volatility=0.3
"""


class Stopped(BaseException):
    """A signal. It unwinds like KeyboardInterrupt, so that clusters close and locks clear."""


def _stop(number: int, _: FrameType | None) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_DFL)  # a second one is obeyed at once
    raise Stopped(number)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"leapmc {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def application(wanted: str | None = None) -> Any:
    """With every command, or only the one `wanted`."""
    app = typer.Typer(help=_HELP, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        if find_spec(f"leapmc.cli.{name}"):
            app.command()(getattr(import_module(f"leapmc.cli.{name}"), str(name)))
    if wanted not in _COMMANDS:
        for point in entry_points(group="leapmc.commands"):
            with suppress(ModuleNotFoundError):
                app.command(point.name)(point.load())
    return app


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    try:
        application(next(iter(sys.argv[1:]), None))(prog_name="leapmc")
    except LeapmcError as error:
        if os.environ.get("LEAPMC_TRACEBACK"):
            raise
        say(f"error: {error}")
        sys.exit(error.status)
    except (OSError, MemoryError) as error:
        say(f"error: {error or 'out of memory'}")
        sys.exit(1)
    except Stopped as stop:
        say(f"Stopped by {signal.Signals(stop.args[0]).name}. The same command resumes.")
        sys.exit(128 + stop.args[0])
