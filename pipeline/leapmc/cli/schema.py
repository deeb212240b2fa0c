import json
from pathlib import Path
from typing import Annotated

import typer

from leapmc.errors import writing


def schema(
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it here, not to standard output.")] = None,
) -> None:
    """Print the JSON schema of job files, for editors.

    Example: leapmc schema --out leapmc.schema.json
    """
    from leapmc.inputs.schema import job_schema
    from leapmc.loading import workflows

    text = json.dumps(
        job_schema({name: point.load() for name, point in workflows().items()}), allow_nan=False, indent=1
    )
    if out is None:
        print(text)
    else:
        with writing(out):
            out.write_text(text + "\n")
