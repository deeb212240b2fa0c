"""What a run shows while it works."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from leapmc.cli.console import say
from leapmc.execution.reducer import Progress
from leapmc.reporting.text import printable, rounded
from leapmc.statistics.estimate import Estimate

_REFRESH_SECONDS = 0.2


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say("Compiling kernels for this processor. Later runs reuse them.")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
    text = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, text, console=Console(stderr=True), transient=True) as bar:
        task, shown = bar.add_task("starting", total=None), 0.0

        def update(done: int, total: int, running: Callable[[], tuple[str, Estimate] | None]) -> None:
            nonlocal shown
            bar.update(task, completed=done, total=total)
            if time.monotonic() - shown > _REFRESH_SECONDS and (found := running()):
                (name, estimate), shown = found, time.monotonic()
                value, width = (rounded(x, estimate.half_width) for x in (estimate.value, estimate.half_width))
                bar.update(task, description=f"{printable(name)} {value} +- {width}")

        yield update


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress | None]:
    """A bar only on a terminal, so that logs stay short."""
    if quiet:
        yield None
        return
    with event.install_listener("numba:compile", _CompileNotice()):
        if sys.stderr.isatty():
            with _bar() as update:
                yield update
        else:
            yield None
