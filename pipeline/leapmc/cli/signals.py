"""Signals as an exception, so that clusters close and locks clear on the way out."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    received: list[int] = []
    usual_hook = sys.unraisablehook

    def handle_with(handler: Any) -> None:
        for number in numbers:
            signal.signal(number, handler)

    def stop(number: int, _: Any) -> None:
        handle_with(signal.SIG_DFL)  # a second one is obeyed at once
        received.append(number)
        raise Stopped(number)

    def hook(unraisable: Any) -> None:
        """Python drops an exception that lands in a finaliser, so the signal is sent again."""
        if isinstance(unraisable.exc_value, Stopped):
            handle_with(stop)
            threading.Timer(0.01, os.kill, (os.getpid(), received[0])).start()
        elif not received:
            usual_hook(unraisable)

    handle_with(stop)
    sys.unraisablehook = hook
    try:
        yield
    except Exception:
        if received:  # compiled code wraps the exception in one of its own
            raise Stopped(received[0]) from None
        raise
