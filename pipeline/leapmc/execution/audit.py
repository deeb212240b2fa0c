"""Looks back at a store: its progress, its soundness, and single samples computed again."""

from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from leapmc.errors import InputError, LeapmcError, RunError
from leapmc.execution import tasks
from leapmc.execution.compatibility import differing_estimates, matches
from leapmc.execution.executor import Executor, Spans
from leapmc.execution.plan import Plan, make_plan
from leapmc.execution.reducer import Reducer
from leapmc.inputs.spec import to_json
from leapmc.loading import JobLike, load
from leapmc.statistics.doubts import listed
from leapmc.store.chunks import Chunks
from leapmc.store.store import Manifest, Store
from leapmc.streams.addresses import SAMPLES

_MOST_LISTED = 100


def _manifest(store: Store) -> Manifest:
    if (manifest := store.manifest()) is None:
        raise RunError(f"the manifest of {store.location} is missing or damaged; run its job again to repair it")
    return manifest


def progress_of(store: Store) -> dict[str, Any] | None:
    """How far the latest run got, or None if it finished."""
    result, wanted = store.result(), store.wanted()
    if result and result["samples"] >= wanted:
        return None
    manifest = _manifest(store)
    return {
        "samples": wanted,
        "chunks": {"total": -(-wanted // manifest.chunk), "done": store.chunks(manifest).count(wanted)},
    }


def stored_plan(store: Store, job: JobLike | None = None, allow_code: bool = False) -> Plan:
    """The plan that made the store. A `job` that holds Python functions must be given again."""
    manifest, keys = _manifest(store), store.job()
    if job is None and not keys:
        raise RunError(f"the copy of the job in {store.location} is missing or damaged")
    loaded = load(keys if job is None else job, allow_code=allow_code)
    if not matches(manifest.fingerprint, loaded):
        raise RunError(f"the job does not match the fingerprint of {store.location}")
    plan = make_plan(loaded, manifest)
    if plan.manifest.probe != manifest.probe:
        raise InputError(f"the samples of {store.location} would now be drawn differently")
    return plan


def _inspect(finished: bool, chunks: Chunks, samples: range) -> str | None:
    record = chunks.record(samples.start)
    if record is None or record.stop < samples.stop:
        problem = "its record is missing or damaged" if finished else None
    else:
        problem = chunks.damage(record)
    return problem and f"chunk {samples.start // chunks.size}: {problem}"


def verify(store: Store, executor: Executor, job: JobLike | None = None, allow_code: bool = False) -> dict[str, Any]:
    """Checks every checksum, then reduces the records again and compares that with the result."""
    result, problems, notes, spans = store.result(), [], [], Spans(0, 0, 1)
    try:
        manifest = _manifest(store)
        spans = Spans(0, result["samples"] if result else store.wanted(), manifest.chunk)
        problems += store.metadata_damage(manifest, spans.stop)
        found = executor.map(partial(_inspect, result is not None), store.chunks(manifest), spans)
        problems += islice(filter(None, found), _MOST_LISTED)
        if result is None:
            problems.append("the run has not finished")
        elif not problems:
            plan = stored_plan(store, job, allow_code)
            findings = Reducer(plan, store.chunks(manifest), executor, task=tasks.recall).findings(spans.stop)
            assert findings is not None
            changed = differing_estimates(result["estimates"], to_json(findings.estimates))
            if changed and store.is_from_earlier_revision():
                notes.append(f"The checksums hold, but this release would compute {listed(changed)} differently.")
            else:
                problems += [f"the result's {name} is not what the chunks give" for name in changed]
    except InputError as error:
        notes.append(f"The checksums hold, but the result could not be formed again: {error}")
    except LeapmcError as error:
        problems.append(str(error))
    return {"store": store.location, "ok": not problems, "chunks": len(spans), "problems": problems, "notes": notes}


def replay(store: Store, index: int, job: JobLike | None = None, allow_code: bool = False) -> dict[str, Any]:
    """One sample, from its address alone."""
    result = store.result()
    samples = max(result["samples"] if result else 0, store.wanted())
    if not 0 <= index < min(samples, SAMPLES):
        raise InputError(f"the samples of {store.location} are numbered 0 to {samples - 1}, not {index}")
    plan = stored_plan(store, job, allow_code)
    simulation = plan.sampler.simulation
    keep = [*simulation.arrays, *(() if simulation.open_ended else ("variates",))]
    outcome = plan.sampler.outcome(range(index, index + 1), keep)

    def single(arrays: Any) -> dict[str, Any]:
        return {name: to_json(np.asarray(x)[..., 0]) for name, x in arrays}

    return {
        "index": index,
        "seed": plan.job.seed,
        "values": single(zip(simulation.names, outcome.values, strict=True)),
        "inputs": single(outcome.inputs.items()),
        **single(outcome.arrays.items()),
    }
