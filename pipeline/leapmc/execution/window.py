"""Which chunks are out on the cluster. Only a window of them ever is, so the driver's memory stays flat."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from leapmc.execution.executor import Spans

_TASKS_A_THREAD = 4
# Short chunks are bundled until a task takes this long, which holds Dask's share of the time to a few per cent...
_TASK_SECONDS = 0.5
_SECONDS_A_THREAD = 0.02  # ...and until one scheduler gets no more than 50 tasks a second.
_MOST_CHUNKS = 256
_MOST_REPLY_BYTES = 1 << 20


@dataclass
class Bundle:
    """Consecutive chunks in one task. Their results stay apart, so bundling changes no bit."""

    starts: range
    future: Any = None  # None until it is submitted


class Window:
    def __init__(self, spans: Spans) -> None:
        self.queue = deque([Bundle(range(spans.start, spans.stop, spans.size))])
        self._stop = spans.stop
        self._chunk_seconds, self._chunk_bytes = float("inf"), 1.0

    def fill(self, threads: int, submit: Callable[[range, float], Any]) -> None:
        """Have enough out for the threads present. `submit` takes the starts and the longest that it may work."""
        seconds = max(_TASK_SECONDS, _SECONDS_A_THREAD * threads)
        most = min(seconds / self._chunk_seconds, _MOST_REPLY_BYTES / self._chunk_bytes, _MOST_CHUNKS)
        front: list[Bundle] = []
        while self.queue and len(front) < _TASKS_A_THREAD * threads:
            front.append(bundle := self.queue.popleft())
            if bundle.future is None:
                starts = bundle.starts
                # Bundles shrink towards the end, so that all threads finish together.
                count = max(int(min(most, (self._stop - starts.start) / starts.step / (2 * threads))), 1)
                if rest := starts[count:]:
                    self.queue.appendleft(Bundle(rest))
                bundle.starts = starts[:count]
                bundle.future = submit(bundle.starts, 2 * seconds)
        self.queue.extendleft(reversed(front))

    def next_futures(self) -> list[Any]:
        """Those at the front that have finished, or else the first."""
        finished = takewhile(lambda bundle: bundle.future and bundle.future.status == "finished", self.queue)
        return [bundle.future for bundle in finished] or [self.queue[0].future]

    def advance(self, chunks: int, seconds: float, size: int) -> bool:
        """The first bundle has given this many chunks. False if it has more, which must come before any others."""
        self._chunk_seconds, self._chunk_bytes = max(seconds, 1e-9) / chunks, size / chunks
        if rest := self.queue.popleft().starts[chunks:]:
            self.queue.appendleft(Bundle(rest))
        return not rest

    def withdraw(self, lost: Callable[[Any], bool]) -> None:
        """Have these futures submitted again, one chunk at a time."""
        self._chunk_seconds = float("inf")
        for bundle in self.queue:
            if bundle.future is not None and lost(bundle.future):
                bundle.future = None
