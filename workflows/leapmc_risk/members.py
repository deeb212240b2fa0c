"""The rows of a book, and the segments that group them."""

from collections.abc import Collection, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array, Integers
from leapmc.inputs.spec import Spec
from leapmc.kernels.jit import kernel


def _text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_text)]


class Member(Spec):
    id: Name
    segment: Name | None = Field(None, description="Rows of a segment also contribute as one.")


@kernel
def _add_rows(rows: Array, groups: Integers, out: Array) -> None:
    for k in range(len(rows)):
        row, total = rows[k], out[groups[k]]
        for i in range(row.size):
            total[i] += row[i]


class Members:
    def __init__(self, rows: Sequence[Member]) -> None:
        self.ids = [row.id for row in rows]
        places: dict[str, int] = {}
        self.segment_of = np.array([places.setdefault(row.segment or "other", len(places)) for row in rows])
        self.segments = list(places) if any(row.segment for row in rows) else []
        if not set(self.segments).isdisjoint(self.ids):
            self.segments = [f"segment:{name}" for name in self.segments]

    def details(self, losses: Array, wanted: Collection[str]) -> dict[str, Array]:
        """From the loss of each member."""
        if "segments" not in wanted:
            return {"members": losses}
        segments = np.zeros((max(len(self.segments), 1), losses.shape[1]))
        _add_rows(losses, self.segment_of, segments)
        return {"members": losses, "segments": segments}
