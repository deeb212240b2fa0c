"""A store as a whole: what it is of, and its zarr metadata. Only the driver that holds the lock writes these."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass
from typing import Any

from leapmc.errors import InputError
from leapmc.store import layout
from leapmc.store.chunks import Chunks
from leapmc.store.files import LEDGER, open_files
from leapmc.store.layout import Labels, SampleArray
from leapmc.store.packing import pack, unpack

FORMAT = 1
# A release raises this if it corrects some estimates or refuses some jobs. The files' format stays the same.
REVISION = 1
_ROOT = "zarr.json"
_MANIFEST = f"{LEDGER}/manifest"
_JOB = f"{LEDGER}/job.json"
_PROGRESS = f"{LEDGER}/progress.json"
_MOST_INLINE_ROWS = 2000  # every reader parses the attributes, so longer tables stay in the job's copy


@dataclass(frozen=True)
class Manifest:
    """What is decided before the first chunk and never changes."""

    fingerprint: str
    probe: str  # a digest of the first samples: a release that would draw them differently must not add more
    chunk: int
    piece: int
    arrays: list[SampleArray]
    coordinates: dict[str, Labels]
    tuning: dict[str, Any]
    format: int = FORMAT


def _encode(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _decode(data: bytes | None) -> dict[str, Any]:
    try:
        document = json.loads(data or b"{}")
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _same(found: bytes | None, expected: bytes, key: str) -> bool:
    return _decode(found) == _decode(expected) if key.endswith(".json") else found == expected


def _digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document).encode()).hexdigest()


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items()}
    if (
        isinstance(value, list)
        and sum(len(row) / 10 if isinstance(row, list) else 1 for row in value) > _MOST_INLINE_ROWS
    ):
        return {"copy": _JOB, "rows": len(value), "sha256": _digest(value)}
    return value


class Store:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.files = open_files(location)
        self.location = self.files.location

    @classmethod
    def existing(cls, location: str | os.PathLike[str]) -> "Store":
        store = cls(location)
        if LEDGER not in store.files.names() or store.fingerprint() is None:
            raise InputError(f"there is no leapmc store at {store.location}; give the folder that `leapmc run` named")
        return store

    def attributes(self) -> dict[str, Any]:
        """Empty if they are missing or damaged."""
        attributes = _decode(self.files.read(_ROOT)).get("attributes")
        return attributes if isinstance(attributes, dict) else {}

    def manifest(self) -> Manifest | None:
        if (fields := unpack(self.files.read(_MANIFEST))) is None:
            return None
        if fields["format"] > FORMAT:
            raise InputError(f"{self.location} has format {fields['format']}, from a later leapmc; upgrade to open it")
        return Manifest(**fields | {"arrays": [SampleArray(**array) for array in fields["arrays"]]})

    def fingerprint(self) -> str | None:
        """None if the place is free for a new store. Anything else that is there is refused."""
        names = set(self.files.names())
        if manifest := self.manifest():
            return manifest.fingerprint
        if LEDGER in names and isinstance(fingerprint := self.attributes().get("fingerprint"), str):
            return fingerprint
        # A run that was killed before its manifest leaves only these.
        if names - {LEDGER} or set(self.files.names(LEDGER)) - {"lock", "drafts"}:
            raise InputError(f"{self.location} is not a leapmc store and is not empty; choose another place")
        return None

    def job(self) -> dict[str, Any]:
        """The resolved keys, with every table in full. Empty if they are missing or damaged."""
        return _decode(self.files.read(_JOB))

    def result(self) -> dict[str, Any] | None:
        """Of the last run that finished."""
        result = self.attributes().get("result")
        return result if isinstance(result, dict) else None

    def is_from_earlier_revision(self) -> bool:
        """Whether its result was written before this release's corrections."""
        return bool(self.attributes().get("revision", 0) != REVISION)

    def result_is_sound(self) -> bool:
        """Whether the result is as it was written."""
        attributes = self.attributes()
        return attributes.get("result_sha256") == _digest(attributes.get("result"))

    def wanted(self) -> int:
        """The samples that the latest run was working towards."""
        return int(_decode(self.files.read(_PROGRESS)).get("samples", 0))

    def chunks(self, manifest: Manifest) -> Chunks:
        signature = manifest.fingerprint + manifest.probe
        return Chunks(self.files, signature, manifest.chunk, manifest.piece, manifest.arrays)

    def write_manifest(self, manifest: Manifest) -> None:
        self.files.write(_MANIFEST, pack(vars(manifest) | {"arrays": [asdict(array) for array in manifest.arrays]}))

    def write_wanted(self, samples: int) -> None:
        self.files.write(_PROGRESS, _encode({"samples": samples}))

    def _metadata(self, manifest: Manifest, samples: int) -> tuple[dict[str, bytes], dict[str, Any]]:
        """The files that describe the arrays, and the same metadata consolidated."""
        arrays = {array.name: array.metadata(samples, manifest.piece) for array in manifest.arrays}
        files = {f"{LEDGER}/zarr.json": _encode(layout.group({}))}
        for name, labels in manifest.coordinates.items():
            arrays[name], files[f"{name}/c/0"] = layout.coordinate(name, labels)
        return files | {f"{name}/zarr.json": _encode(each) for name, each in arrays.items()}, arrays

    def publish(self, manifest: Manifest, samples: int, job: dict[str, Any], **attributes: Any) -> None:
        """Set the arrays' length and the attributes. The root goes last, and readers take everything from it."""
        files, arrays = self._metadata(manifest, samples)
        attributes = {"format": FORMAT, "fingerprint": manifest.fingerprint, "job": _abridged(job), **attributes}
        attributes["revision"] = REVISION
        attributes["result_sha256"] = _digest(attributes["result"])
        files |= {_JOB: json.dumps(job, allow_nan=False).encode(), _ROOT: _encode(layout.group(attributes, arrays))}
        for key, data in files.items():
            self.files.write(key, data)

    def metadata_damage(self, manifest: Manifest, samples: int) -> list[str]:
        files, arrays = self._metadata(manifest, samples)
        damaged = [key for key, data in files.items() if not _same(self.files.read(key), data, key)]
        root = _decode(self.files.read(_ROOT))
        if (root.get("consolidated_metadata") or {}).get("metadata") != arrays:
            damaged.append(_ROOT)
        elif not self.result_is_sound():
            damaged.append(f"the result in {_ROOT}")
        return [f"{key} is missing or altered" for key in damaged]

    def group(self) -> Any:
        """The zarr group, for reading."""
        import zarr

        return zarr.open_group(self.files.zarr_store(), mode="r")

    def dataset(self) -> Any:
        try:
            import xarray
        except ImportError:
            raise InputError("this needs xarray: install leapmc with the extra `xarray`") from None
        return xarray.open_zarr(self.files.zarr_store())
