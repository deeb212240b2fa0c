"""All that is decided before the first chunk. None of it depends on the cluster, the clock or `samples`."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from leapmc.designs.estimator import Estimator, tune
from leapmc.designs.pilots import Pilots
from leapmc.designs.sampler import Sampler
from leapmc.errors import InputError, suggest
from leapmc.job import Job
from leapmc.loading import Loaded
from leapmc.store.layout import SampleArray, piece_size
from leapmc.store.store import Manifest
from leapmc.streams.source import Source

_CHUNK_NANOSECONDS = 8e8
_CHUNK_BYTES = 64 << 20
_MOST_PIECE_BYTES = 256 << 20
_PROBE_SAMPLES = 16


@dataclass(frozen=True)
class Plan:
    loaded: Loaded
    estimator: Estimator
    manifest: Manifest

    @property
    def job(self) -> Job:
        return self.loaded.job

    @property
    def sampler(self) -> Sampler:
        return self.estimator.sampler

    @property
    def samples(self) -> int:
        """The most that it will run."""
        return self.sampler.design.layout.whole(self.job.samples)

    @property
    def sample_bytes(self) -> int:
        return sum(array.sample_bytes for array in self.manifest.arrays)

    def chunks(self, samples: int) -> int:
        return -(-samples // self.manifest.chunk)

    def disk_bytes(self, samples: int) -> int:
        pieces, layout = -(-samples // self.manifest.piece), self.sampler.design.layout
        record = 4096 + 32 * len(self.sampler.simulation.names) * layout.cells
        notes = int(samples * sum(statistic.note_bytes for statistic in self.sampler.statistics))
        return pieces * self.manifest.piece * self.sample_bytes + self.chunks(samples) * record + notes

    def summary(self) -> dict[str, Any]:
        tile = 8 * self.sampler.tile_size * self.sampler.simulation.width
        foreseen = self.estimator.foreseen(self.samples, self.job.method)
        return {
            "workflow": self.job.workflow,
            "fingerprint": self.manifest.fingerprint,
            "method": self.estimator.methods,
            "samples": self.samples,
            "draws": self.sampler.simulation.draws,
            "chunk": self.manifest.chunk,
            "chunks": self.chunks(self.samples),
            "arrays": {array.name: [self.samples, *array.shape] for array in self.manifest.arrays},
            "memory_bytes": 2 * tile + self.manifest.piece * self.sample_bytes,
            "disk_bytes": self.disk_bytes(self.samples),
            "core_seconds": self.sampler.cost * self.samples / 1e9,
            "warnings": self.loaded.warnings + self.estimator.warnings + foreseen,
        }


def _dimensions(job: Job, sampler: Sampler) -> dict[str, list[str]]:
    """Of each array to store."""
    simulation = sampler.simulation
    offered = {name: list(dimensions) for name, dimensions in simulation.arrays.items()}
    if not simulation.open_ended and simulation.draws:
        offered["variates"] = ["draw"]
    # A simulation of the user's own need not offer the default.
    keep = [name for name in job.keep if name != "weights" and (name in offered or job.keep != ["samples"])]
    for name in keep:
        if name == "variates" and name not in offered:
            raise InputError("variates cannot be kept, since this job's samples take no fixed number of draws", "keep")
        if name not in offered:
            raise InputError(f"this job has no array '{name}'; {suggest(name, offered)}", "keep")
    return {name: offered[name] for name in keep} | ({"weights": []} if sampler.weighted and job.keep else {})


def probe(sampler: Sampler, keep: list[str]) -> tuple[str, dict[str, tuple[int, ...]]]:
    """A digest of the first samples, and the shapes of their arrays. It also compiles and builds every table."""
    tile = sampler.tile(range(min(_PROBE_SAMPLES, sampler.tile_size)), keep)
    digest = hashlib.sha256()
    if sampler.simulation.revision:
        digest.update(f"revision {sampler.simulation.revision}".encode())
    for array in (tile.observations, *(tile.arrays[name] for name in keep)):
        digest.update(np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()[:16], {name: tile.arrays[name].shape[:-1] for name in keep}


def _chunk_size(job: Job, sampler: Sampler, sample_bytes: int) -> int:
    unit = sampler.design.layout.unit
    if job.chunk:
        return -(-job.chunk // unit) * unit
    most = min(_CHUNK_NANOSECONDS / sampler.cost, _CHUNK_BYTES / max(sample_bytes, 1))
    return 1 << (max(int(most), unit).bit_length() - 1)


def _plan(loaded: Loaded, stored: Manifest | None) -> Plan:
    job = loaded.job
    pilots = Pilots(Source(job.generator, job.seed), dict(stored.tuning) if stored else {})
    estimator = tune(job, pilots, resumed=stored is not None)
    sampler = estimator.sampler
    last = sampler.design.layout.whole(job.samples) - 1
    sampler.space.plain(range(last, last + 1))  # a short generator refuses here
    dimensions = _dimensions(job, sampler)
    digest, shapes = probe(sampler, list(dimensions))
    arrays = [SampleArray(name, dimensions[name], list(shapes[name])) for name in dimensions]
    sample_bytes = sum(array.sample_bytes for array in arrays)
    chunk = stored.chunk if stored else _chunk_size(job, sampler, sample_bytes)
    piece = stored.piece if stored else piece_size(chunk, sample_bytes)
    if piece > 1 and piece * sample_bytes > _MOST_PIECE_BYTES:
        raise InputError(f"{chunk} cannot be divided into files that fit in memory; choose a rounder number", "chunk")
    used = {dimension for array in arrays for dimension in array.dimensions}
    coordinates = {name: np.asarray(x).tolist() for name, x in sampler.simulation.coordinates.items() if name in used}
    return Plan(
        loaded, estimator, Manifest(loaded.fingerprint, digest, chunk, piece, arrays, coordinates, pilots.tuning)
    )


def make_plan(loaded: Loaded, stored: Manifest | None = None) -> Plan:
    """Runs the pilots, unless a `stored` manifest has their answers."""
    try:
        return _plan(loaded, stored)
    except InputError as error:
        raise loaded.blame(error) from None
    except (ValueError, IndexError) as error:
        # A corrected job may take other draws than its stored fits were made for.
        if stored is None or _plan(loaded, None).manifest.probe == stored.probe:
            raise
        raise InputError(
            "the stored samples would now be drawn differently, so they can be read but not extended; "
            "choose another store with --out"
        ) from error
