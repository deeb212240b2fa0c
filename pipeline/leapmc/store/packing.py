"""JSON with NumPy arrays in it, as checksummed bytes. Nothing in a store is a pickle, so opening one runs no code."""

import io
import json
from collections.abc import Mapping
from typing import Any

import google_crc32c
import numpy as np


def checksum(data: Any) -> bytes:
    """CRC-32C as zarr's codec appends it. `data` is bytes or a contiguous array."""
    return int(google_crc32c.value(data)).to_bytes(4, "little")


def intact(data: bytes) -> bool:
    return len(data) > 4 and checksum(np.frombuffer(data, np.uint8, len(data) - 4)) == data[-4:]


def pack(tree: Any) -> bytes:
    """A line of JSON, then its arrays in NumPy's format, then the checksum."""
    arrays = io.BytesIO()

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            start = arrays.tell()
            np.lib.format.write_array(arrays, value, allow_pickle=False)
            return {"$array": start}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Mapping):
            return dict(value)
        raise TypeError(f"a {type(value).__name__} cannot be stored")

    data = json.dumps(tree, default=encode).encode() + b"\n" + arrays.getvalue()
    return data + checksum(data)


def unpack(data: bytes | None) -> Any:
    """None if the bytes are missing or damaged."""
    if data is None or not intact(data):
        return None
    file = io.BytesIO(data)
    line = file.readline()

    def decode(table: dict[str, Any]) -> Any:
        if "$array" not in table:
            return table
        file.seek(len(line) + table["$array"])
        return np.lib.format.read_array(file, allow_pickle=False)

    return json.loads(line, object_hook=decode)
