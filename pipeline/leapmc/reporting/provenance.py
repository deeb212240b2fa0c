"""The sections of a report that say what was run, and how to run it again."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from leapmc.inputs.spec import to_json
from leapmc.job import Job
from leapmc.reporting import markup, wording
from leapmc.reporting.evidence import Evidence
from leapmc.reporting.markup import Html, tag
from leapmc.store.files import LEDGER

_MOST_ITEMS = 10
_MOST_KEYS = 14
_MOST_CHARACTERS = 600
_MOST_COPIED = 300_000


def _facts(facts: Mapping[str, str]) -> Html:
    return tag("div", markup.table((), list(facts.items()), words=(0, 1)), class_="facts")


def _brief(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        keys = ", ".join(f"{key} = {_brief(item, True)}" for key, item in list(value.items())[:30] if key != "kind")
        text = f"{value['kind']}({keys})".removesuffix("()") if "kind" in value else f"({keys})" if nested else keys
    elif isinstance(value, list):
        more = f", … {len(value):,} in all" if len(value) > _MOST_ITEMS else ""
        text = ", ".join(_brief(item, True) for item in value[:_MOST_ITEMS]) + more
        text = f"[{text}]" if nested or not value else text
    elif isinstance(value, bool):
        text = str(value).lower()
    else:
        text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}…"


def _described(value: Any) -> str:
    if not (isinstance(value, list) and value and all(isinstance(row, dict) for row in value)):
        return _brief(value)
    rows = value[:_MOST_ITEMS]
    keys = sorted(dict.fromkeys(key for row in rows for key in row), key=lambda key: (key != "id", key != "kind"))
    shown = keys[:_MOST_KEYS]
    cells = [[_brief(row.get(key, "")) for key in shown] for row in rows]
    cut = len(value) > len(rows) or len(keys) > len(shown)
    more = markup.note(f"{len(rows)} of {len(value):,} rows and {len(shown)} of {len(keys)} columns.") if cut else None
    return markup.join(markup.table(shown, cells, words=range(len(shown))), more)


def job(evidence: Evidence) -> Html:
    """The keys that describe the problem. Those of every job are about the run."""
    keys = to_json(evidence.plan.job, defaults=False) if evidence.plan else evidence.job
    own = {
        key: value
        for key, value in keys.items()
        if (key not in Job.model_fields or key == "constants") and value not in ([], {})
    }
    return markup.section("What was simulated", _facts({key: _described(x) for key, x in own.items()}) if own else None)


def repeat(evidence: Evidence) -> Html:
    result, store, attributes = evidence.result, evidence.store, evidence.store.attributes()
    methods = (f"{name} ({wording.METHODS[name]})" if name in wording.METHODS else name for name in result["method"])
    facts = {
        "Samples": f"{result['samples']:,}",
        "Method": ", ".join(methods),
        "Target": _brief(evidence.job.get("target", {}) | result.get("target", {})),
        "Random numbers": f"{_brief(evidence.job.get('generator', 'unknown'))}, seed {result['seed']}",
        "Fingerprint of the job": str(attributes.get("fingerprint")),
        "Versions": ", ".join(f"{name} {version}" for name, version in attributes.get("versions", {}).items()),
        "Store": store.location,
        "Last run": "{computed:,} of {total:,} chunks computed".format(**result["chunks"])
        + f" in {result['seconds']:.3g} s",
    }
    text = json.dumps(evidence.job, ensure_ascii=False)
    copy = markup.folded("The whole job, to save as job.json", tag("pre", text)) if len(text) <= _MOST_COPIED else None
    command = shlex.join(["leapmc", "run", f"{store.location.rstrip('/')}/{LEDGER}/job.json"])
    has_code = '"digest": ' in text  # of a function, whether a file named it or Python passed it
    if has_code:
        how = "The job names Python functions, which are needed too. With them it gives the same figures again."
    else:
        how = "The store holds the job with all its tables. It gives the same figures on any number of workers:"
    return markup.section(
        "Repeating the run",
        _facts({key: value for key, value in facts.items() if value}),
        tag("p", how),
        tag("pre", command) if not has_code and "://" not in store.location else None,
        copy,
    )
