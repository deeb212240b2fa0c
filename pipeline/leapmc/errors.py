"""The errors that users see, and their exit statuses."""

from collections.abc import Iterable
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


def suggest(word: str, choices: Iterable[str]) -> str:
    """What to write in place of an unknown `word`: the nearest choice, or else the list."""
    names = sorted(choices)
    if nearest := get_close_matches(word.lower()[:100], names, n=1):
        return f"did you mean '{nearest[0]}'?"
    return "choose from " + ", ".join(names[:80]) + (", ..." if len(names) > 80 else "")
