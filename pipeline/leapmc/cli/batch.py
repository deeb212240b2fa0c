import logging
import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from leapmc.cli import options
from leapmc.cli.console import print_json


def batch(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A TOML or JSON file that lists jobs.")],
    as_of: Annotated[str, typer.Option(metavar="DATE", help="Such as 2026-03-31, today or yesterday.")] = "today",
    out: Annotated[str | None, typer.Option(metavar="FOLDER", help="In place of the file's `out`.")] = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    cluster: options.Cluster = None,
) -> None:
    """Run a list of jobs for a date, check their limits, and show what has changed. Run again, it does what is missing.

    Example: leapmc batch nightly.toml --as-of 2026-03-31
    """
    from leapmc.batches.batch import run_batch
    from leapmc.batches.text import summary_text
    from leapmc.cli.progress import showing_progress
    from leapmc.execution.clusters import Placement

    placement = Placement(workers, scheduler, scheduler_file, cluster)
    for handler in logging.getLogger("leapmc").handlers:
        handler.setLevel(logging.WARNING if quiet else logging.INFO)
    with redirect_stdout(sys.stderr), showing_progress(quiet) as progress:
        summary = run_batch(file, as_of, out, placement, allow_code, progress)
    if as_json:
        print_json(summary)
    else:
        print(summary_text(summary))
    raise typer.Exit(summary["status"])
