import shutil
from pathlib import Path
from typing import Annotated

import typer

from leapmc.errors import InputError, writing


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """List the examples, or copy one out with its data.

    Example: leapmc example asian my-job
    """
    from leapmc import loading

    if name is None:
        examples = loading.examples()
        width = max(map(len, examples))
        for each, path in examples.items():
            print(f"{each:<{width}}  {path.read_text('utf-8').partition(chr(10))[0].lstrip('# ')}")
        return
    job = loading.example(name.removeprefix("example:"))
    text = job.read_text("utf-8")
    files = [job, *(path for path in sorted(job.parent.iterdir()) if path.is_file() and f'"{path.name}"' in text)]
    for source in files:
        target = folder / source.name
        if target.exists() and not (target.is_file() and target.read_bytes() == source.read_bytes()):
            raise InputError(f"{target} exists and would be overwritten; choose another folder")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for source in files:
            print(shutil.copyfile(source, folder / source.name))
