import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from leapmc.cli import options
from leapmc.cli.console import one_format, print_result

TARGET_MISSED = 3


def run(
    job: options.JobFile,
    out: Annotated[str | None, typer.Option(metavar="STORE", help="By default runs/NAME-FINGERPRINT.zarr.")] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    as_csv: options.Csv = False,
    quiet: options.Quiet = False,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    cluster: options.Cluster = None,
) -> None:
    """Run a job, or resume or extend its store.

    Example: leapmc run example:asian --set samples=1e7
    """
    from leapmc.cli.progress import showing_progress
    from leapmc.execution.clusters import Placement
    from leapmc.execution.driver import default_location, run_job
    from leapmc.loading import load
    from leapmc.result import Result

    one_format(as_json, as_csv)
    placement = Placement(workers, scheduler, scheduler_file, cluster)
    # What a user's function prints must not spoil the JSON.
    with redirect_stdout(sys.stderr), showing_progress(quiet) as progress:
        loaded = load(job, settings or (), allow_code)
        with placement.executor() as executor:
            result = Result(run_job(loaded, out or default_location(loaded), executor, progress))
    print_result(result, as_json, as_csv)
    if not result.target_reached:
        raise typer.Exit(TARGET_MISSED)
