from pathlib import Path
from typing import Annotated

import typer

from leapmc.cli import options
from leapmc.reporting.text import printable


def report(
    store: options.StoreLocation,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="By default the store's name with .html.")
    ] = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Write one self-contained HTML page about a store, and print its path.

    Example: leapmc report runs/asian.zarr --out asian.html
    """
    from leapmc.reporting.report import write_report

    print(printable(str(write_report(store, out, allow_code=allow_code))))
