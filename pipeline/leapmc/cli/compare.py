import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from leapmc.cli import options
from leapmc.cli.console import print_json, print_warnings


def compare(
    before: Annotated[str, typer.Argument(metavar="STORE", help="The earlier store.")],
    after: Annotated[str, typer.Argument(metavar="STORE", help="The later store.")],
    as_json: options.Json = False,
    allow_code: options.AllowCode = False,
) -> None:
    """Print the second store's estimates less the first's, with paired intervals where the draws are shared.

    Example: leapmc compare runs/base.zarr runs/bumped.zarr
    """
    from leapmc.batches import comparison
    from leapmc.batches.text import comparison_text

    with redirect_stdout(sys.stderr):
        found = comparison.compare(before, after, allow_code=allow_code)
    if as_json:
        print_json(found)
    else:
        print(comparison_text(found))
    print_warnings(found["warnings"])
