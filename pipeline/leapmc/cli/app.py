"""Gathers the commands, and turns errors and signals into messages and exit statuses."""

import gc
import logging
import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from importlib.metadata import entry_points
from typing import Annotated, Any

import typer

from leapmc.cli.console import say
from leapmc.cli.signals import Stopped, stopping_on_signals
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


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.lower()}: {record.getMessage()}".removeprefix("info: "))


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
        app.command()(getattr(import_module(f"leapmc.cli.{name}"), str(name)))
    if wanted not in _COMMANDS:
        for point in entry_points(group="leapmc.commands"):
            app.command(point.name)(point.load())
    return app


def _describe(error: OSError | MemoryError) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or "out of memory"


def main() -> None:
    gc.set_threshold(50_000)  # imports make many objects and little garbage
    logging.getLogger("leapmc").addHandler(_Notices())
    try:
        with stopping_on_signals():
            application(next(iter(sys.argv[1:]), None))(prog_name="leapmc")
    except LeapmcError as error:
        if os.environ.get("LEAPMC_TRACEBACK"):
            raise
        say(f"error: {error}")
        sys.exit(error.status)
    except (OSError, MemoryError) as error:
        say(f"error: {_describe(error)}")
        sys.exit(1)
    except Stopped as stop:
        # A signal can land after a call to Dask is made and before it is awaited.
        warnings.filterwarnings("ignore", "coroutine .* was never awaited", RuntimeWarning)
        with suppress(OSError):  # the terminal may be gone
            say(f"Stopped by {stop.signal.name}. The same command resumes.")
        sys.exit(128 + stop.signal)
    finally:
        gc.freeze()  # which spares the collections at exit
