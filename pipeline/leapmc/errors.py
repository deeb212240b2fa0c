"""The errors that users see, and their exit statuses."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

__all__ = ["InputError", "LeapmcError", "RunError"]


class LeapmcError(Exception):
    """An error whose message is complete without a traceback."""

    status = 1


class RunError(LeapmcError):
    """The run failed. What it had finished is in the store."""


class InputError(LeapmcError, ValueError):
    """Bad input. `key` names the job key at fault, relative to the table being read."""

    status = 2

    def __init__(self, problem: str, key: str = "") -> None:
        super().__init__(problem, key)
        self.problem, self.key = problem, key

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem


@contextmanager
def writing(place: object) -> Iterator[None]:
    """A place that the user named and that cannot be written is bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {place}: {error.strerror or error}; choose another place") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """What to write in place of an unknown `word`: the nearest choice, or else the list."""
    names = sorted(choices)
    word = word.lower()[:100]
    begun = [name for name in names if len(word) > 2 and name.startswith(word)]
    if nearest := get_close_matches(word, names, n=1) or begun:
        return f"did you mean '{nearest[0]}'?"
    return "choose from " + ", ".join(names[:80]) + (", ..." if len(names) > 80 else "")
