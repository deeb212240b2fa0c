"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

JobFile = Annotated[str, Argument(metavar="JOB", help="A TOML or JSON file, or example:NAME.")]
StoreLocation = Annotated[str, Argument(metavar="STORE", help="A store's folder or URL.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key, as in model.spot=105.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Csv = Annotated[bool, Option("--csv", help="Print the estimates as CSV.")]
Quiet = Annotated[bool, Option("--quiet", help="Hide the progress.")]
AllowCode = Annotated[bool, Option("--allow-code", help="Let the job import and run the Python that it names.")]
Workers = Annotated[int | None, Option(metavar="N", help="Local worker processes; 0 computes in this one.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Join the Dask scheduler at this address.")]
SchedulerFile = Annotated[str | None, Option(metavar="FILE", help="Join the Dask scheduler that wrote this file.")]
Cluster = Annotated[str | None, Option(metavar="FILE", help="Start the cluster that this file describes.")]
