"""What a run may do with a store that is already there, which an earlier release may have written."""

import math
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs.expressions.digest import without_submodules
from leapmc.inputs.spec import to_json
from leapmc.loading import Loaded, fingerprint_of
from leapmc.store.store import Store

Document = dict[str, Any]  # a result, as `--json` prints it

_SIZE_KEYS = ("samples", "target")


def _code_tables(keys: Any) -> list[dict[str, str]]:
    """Return the entries of a job's keys that stand for Python functions."""
    if isinstance(keys, dict):
        if "digest" in keys and ("python" in keys or "callable" in keys):
            return [keys]
        keys = list(keys.values())
    return [table for each in keys for table in _code_tables(each)] if isinstance(keys, list) else []


def holds_python(loaded: Loaded) -> bool:
    return bool(_code_tables(to_json(loaded.job, defaults=False)))


def matches(fingerprint: str | None, loaded: Loaded) -> bool:
    """Whether a store's fingerprint is the job's, with or without the submodules that its functions use."""
    if fingerprint == loaded.fingerprint:
        return True
    keys = to_json(loaded.job, defaults=False)
    for table in _code_tables(keys):
        table["digest"] = without_submodules(table["digest"])
    return fingerprint == fingerprint_of(keys)


def check_same_job(store: Store, loaded: Loaded) -> None:
    if store.fingerprint() is not None and not matches(store.fingerprint(), loaded):
        stored, keys = store.job(), to_json(loaded.job)
        changed = sorted(key for key in {*stored, *keys}.difference(_SIZE_KEYS) if stored.get(key) != keys.get(key))
        difference = f", which differs in {', '.join(changed)}" if stored and changed else ""
        raise InputError(f"{store.location} holds another job{difference}; choose another store with --out")


def finished_result(store: Store, loaded: Loaded) -> Document | None:
    """Return the stored result, if it is sound and answers this job at these `samples` and this `target`."""
    stored, keys = store.job(), to_json(loaded.job)
    if not stored or any(stored.get(key) != keys.get(key) for key in _SIZE_KEYS):
        return None
    return store.result() if store.result_is_sound() else None


def differing_estimates(stored: dict[str, Any], again: dict[str, Any]) -> list[str]:
    """Return the names of the stored estimates whose figures are not those computed again, both as JSON."""

    def same(a: float | None, b: float | None) -> bool:
        return a == b or (isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, rel_tol=1e-12))

    keys = ("value", "stderr", "low", "high")
    return [name for name in stored if not all(same(stored[name].get(k), again.get(name, {}).get(k)) for k in keys)]


def as_stored(result: Document, store: Store, reason: str, warnings: list[str]) -> Document:
    """Return a stored result as this run's, with the reason why it may be out of date and any new warnings."""
    total = result["chunks"]["total"]
    notice = f"This is the stored result, and {reason}. To compute it afresh, choose another store with --out."
    return result | {
        "warnings": list(dict.fromkeys([*result["warnings"], *warnings, notice])),
        "chunks": {"total": total, "computed": 0, "reused": total},
        "store": store.location,
    }
