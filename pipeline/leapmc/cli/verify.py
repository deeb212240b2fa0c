import typer

from leapmc.cli import options
from leapmc.cli.console import print_json, print_warnings, say


def verify(
    store: options.StoreLocation,
    as_json: options.Json = False,
    allow_code: options.AllowCode = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    cluster: options.Cluster = None,
) -> None:
    """Check every checksum, and form the result again from the stored chunks. Exits 1 on damage.

    Example: leapmc verify runs/asian.zarr
    """
    from leapmc.execution import audit
    from leapmc.execution.clusters import Placement
    from leapmc.store.store import Store

    where = (workers, scheduler, scheduler_file, cluster)
    # Reading is quick, so a cluster is used only on request.
    with (Placement(*where) if any(where) else Placement(workers=0)).executor() as executor:
        report = audit.verify(Store.existing(store), executor, allow_code=allow_code)
    if as_json:
        print_json(report)
    elif report["ok"]:
        print(f"The store is sound: {report['chunks']:,} of {report['chunks']:,} chunks checked.")
    print_warnings(report["notes"])
    if not report["ok"]:
        say(
            "\n  ".join(
                [f"error: {report['store']} is not sound; running its job again repairs it", *report["problems"]]
            )
        )
        raise typer.Exit(1)
