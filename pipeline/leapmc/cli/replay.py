from typing import Annotated

import typer

from leapmc.cli import options
from leapmc.cli.console import print_json
from leapmc.reporting.text import printable


def replay(
    store: options.StoreLocation,
    index: Annotated[int, typer.Argument(metavar="INDEX", help="The sample's number, from 0.")],
    as_json: options.Json = False,
    allow_code: options.AllowCode = False,
) -> None:
    """Compute one sample again, from its address alone.

    Example: leapmc replay runs/asian.zarr 12345
    """
    from leapmc import api

    sample = api.replay(store, index, allow_code=allow_code)
    if as_json:
        print_json(sample)
        return
    for name, value in (sample.pop("values") | sample.pop("inputs") | sample).items():
        print(f"{printable(name)}: {value}")
