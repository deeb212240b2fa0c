"""One run, from a validated job to its result."""

import os
import platform
import re
import time
from collections.abc import Callable
from importlib.metadata import version

from leapmc.errors import InputError, LeapmcError, RunError
from leapmc.execution.compatibility import (
    Document,
    as_stored,
    check_same_job,
    differing_estimates,
    finished_result,
    holds_python,
)
from leapmc.execution.executor import Executor
from leapmc.execution.plan import Plan, make_plan
from leapmc.execution.reducer import Progress, Reducer
from leapmc.execution.stopping import run_to_target, schedule
from leapmc.inputs.spec import to_json
from leapmc.loading import Loaded
from leapmc.statistics.doubts import listed
from leapmc.statistics.statistic import Findings
from leapmc.store.store import FORMAT, Store
from leapmc.version import __version__

_DRAWN_DIFFERENTLY = "this release would compute it differently, from other samples"
_NO_SUBMODULES = "does not record the submodules that the job's functions use, so an edit to them cannot be seen"


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numba", "numpy", "scipy")}
    return {"leapmc": __version__, "python": platform.python_version(), **libraries}


def default_location(loaded: Loaded) -> str:
    name = re.sub(r"[^\w.-]+", "-", loaded.name).strip(".-")[:80] or "job"
    return os.path.join("runs", f"{name}-{loaded.fingerprint[:8]}.zarr")


def size_text(size: float) -> str:
    power = min((len(str(int(size))) - 1) // 3, 5)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def _check_same_samples(store: Store, plan: Plan) -> None:
    if (stored := store.manifest()) and stored.probe != plan.manifest.probe:
        raise InputError(
            f"{store.location} holds samples that would now be drawn differently (leapmc, a library or a function "
            "of the job has changed). It can still be read, but not extended; choose another store with --out"
        )
    if store.fingerprint() not in (None, plan.loaded.fingerprint):
        raise InputError(
            f"{store.location} {_NO_SUBMODULES}. It can still be read, but not extended; "
            "choose another store with --out"
        )


def _why_only_readable(store: Store, plan: Plan) -> str | None:
    """Return why the store's result can be given but not computed again, if that is so."""
    stored = store.manifest()
    if stored and stored.probe != plan.manifest.probe:
        # Otherwise it may be the user's function that has changed, and then the stored result is not this job's.
        is_corrected = plan.sampler.simulation.revision and store.is_from_earlier_revision()
        return _DRAWN_DIFFERENTLY if is_corrected or not holds_python(plan.loaded) else None
    return f"the store {_NO_SUBMODULES}" if store.fingerprint() != plan.loaded.fingerprint else None


def _check_room(store: Store, plan: Plan, samples: int) -> None:
    free = store.files.free_bytes()
    if free is None or (needed := plan.disk_bytes(samples)) <= free:
        return
    needed -= plan.disk_bytes(store.chunks(plan.manifest).count(samples) * plan.manifest.chunk)
    if needed > free:
        raise InputError(
            f"{store.location} needs {size_text(needed)} more, and its disk has {size_text(free)} free; "
            "store less (keep = [] stores only statistics), lower samples, or choose another disk with --out"
        )


def _simulate(
    plan: Plan, reducer: Reducer, started: float, location: str | None, prepare: Callable[[int], None] | None = None
) -> Document:
    def look(samples: int, deadline: float) -> Findings | None:
        if prepare:
            prepare(samples)
        return reducer.findings(samples, deadline)

    job, stop = plan.job, run_to_target(plan, look, started)
    total = plan.chunks(stop.samples)
    return {
        "format": FORMAT,
        "workflow": job.workflow,
        "seed": job.seed,
        "samples": stop.samples,
        "confidence": job.confidence,
        "method": plan.estimator.methods,
        **({"ordering": plan.estimator.choice.ordering} if plan.estimator.choice.ordering else {}),
        "estimates": {name: estimate.to_json() for name, estimate in stop.findings.estimates.items()},
        "warnings": list(dict.fromkeys(plan.loaded.warnings + stop.findings.warnings)),
        **({"target": stop.target} if stop.target else {}),
        "chunks": {"total": total, "computed": total - reducer.reused, "reused": reducer.reused},
        "seconds": round(time.monotonic() - started, 3),
        "store": location,
    }


def _run_locked(plan: Plan, store: Store, executor: Executor, progress: Progress | None, started: float) -> Document:
    manifest, keys, earlier = plan.manifest, to_json(plan.job), store.result()
    # The store's own copy of the job has its tables inline, so a run from that copy keeps what the first run read.
    tables = plan.loaded.tables_read() or store.attributes().get("tables", [])
    finished = finished_result(store, plan.loaded) if store.is_from_earlier_revision() else None
    if store.manifest() is None:
        store.write_manifest(manifest)

    def prepare(samples: int) -> None:
        _check_room(store, plan, samples)
        # A finished store keeps its length and its result until the longer run has finished too.
        if earlier is None:
            store.publish(manifest, samples, keys, versions=versions(), tables=tables, result=None)
        store.write_wanted(samples)

    reducer = Reducer(plan, store.chunks(manifest), executor, progress)
    document = _simulate(plan, reducer, started, store.location, prepare)
    if finished and (changed := differing_estimates(finished["estimates"], document["estimates"])):
        reason = f"this release would compute {listed(changed)} differently"
        document = as_stored(finished, store, reason, document["warnings"])
    elif earlier and earlier["samples"] > document["samples"]:
        document["warnings"].append(
            f"This result is of the first {document['samples']:,} samples. The store keeps all "
            f"{earlier['samples']:,} of an earlier run, and that run's result."
        )
    else:
        store.publish(manifest, document["samples"], keys, versions=versions(), tables=tables, result=document)
    store.write_wanted(document["samples"])
    return document


def run_job(
    loaded: Loaded, location: str | os.PathLike[str] | None, executor: Executor, progress: Progress | None = None
) -> Document:
    """Resumes or extends the store at `location`. With none, nothing is stored."""
    started = time.monotonic()
    if location is None:
        plan = make_plan(loaded)
        return _simulate(plan, Reducer(plan, None, executor, progress), started, None)
    store = Store(location)
    try:
        check_same_job(store, loaded)
        finished = finished_result(store, loaded)
        try:
            plan = make_plan(loaded, store.manifest())
        except LeapmcError as error:
            if finished and store.is_from_earlier_revision():
                reason = f"this release would compute it differently or not at all ({error})"
                return as_stored(finished, store, reason, loaded.warnings)
            raise
        if finished and (cause := _why_only_readable(store, plan)):
            return as_stored(finished, store, cause, loaded.warnings + plan.estimator.warnings)
        _check_same_samples(store, plan)
        _check_room(store, plan, schedule(plan)[0] if plan.job.target else plan.samples)
        with store.files.lock():
            # Another run may have made the store while this one planned.
            check_same_job(store, loaded)
            _check_same_samples(store, plan)
            return _run_locked(plan, store, executor, progress, started)
    except OSError as error:
        raise RunError(
            f"{store.location}: {error.strerror or error}. Put that right and run the same command to resume"
        ) from error
