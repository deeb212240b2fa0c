"""The differences between two stores, each with an interval that says whether it is more than noise."""

import math
from typing import Any

from leapmc import api
from leapmc.batches.pairing import Side, paired_errors
from leapmc.errors import InputError, LeapmcError
from leapmc.execution.audit import stored_plan
from leapmc.result import Result
from leapmc.statistics.estimate import Estimate, critical_value, student
from leapmc.store.store import Store


def _unpaired(a: Estimate, b: Estimate, scales: tuple[float, float], independent: bool) -> Estimate:
    """From the sides of the two intervals, which keeps what lopsided ones know (Zou and Donner's MOVER).

    Errors that are independent add in squares. With an unknown correlation, their plain sum is the worst case.
    """

    def add(x: float, y: float) -> float:
        return math.hypot(x, y) if independent else x + y

    value = b.value - a.value
    below = add((a.high - a.value) * scales[0], (b.value - b.low) * scales[1])
    above = add((a.value - a.low) * scales[0], (b.high - b.value) * scales[1])
    return Estimate(value, add(a.stderr, b.stderr), value - below, value + above)


def _is_regular(estimate: Estimate) -> bool:
    """Whether its standard error tells the story. That of a quantile on an atom, or of no hits, does not."""
    return estimate.stderr > 0 or estimate.half_width == 0


def _paired(stores: list[Store], results: list[Result], allow_code: bool) -> dict[str, tuple[float, float]]:
    if stores[0].fingerprint() == stores[1].fingerprint() and results[0].samples == results[1].samples:
        return dict.fromkeys(results[0].estimates, (0.0, math.inf))
    a, b = (
        Side(stored_plan(store, allow_code=allow_code).sampler, result.samples, result.estimates)
        for store, result in zip(stores, results, strict=True)
    )
    errors = paired_errors(a, b).items()
    return {name: error for name, error in errors if all(_is_regular(side.estimates[name]) for side in (a, b))}


def compare(before: api.Location, after: api.Location, *, allow_code: bool = False) -> dict[str, Any]:
    """`after` less `before`, for each estimate that both stores have. Returns what `leapmc compare --json` prints."""
    stores, (a, b) = [Store.existing(before), Store.existing(after)], [api.open(before), api.open(after)]
    names = [name for name in b.estimates if name in a.estimates]
    if not names:
        raise InputError(f"{a.store} and {b.store} have no estimate in common")
    generators = [store.job().get("generator") for store in stores]
    shared = a.seed == b.seed and (generators[0] == generators[1] or None in generators)
    paired, warnings = {}, []
    try:
        paired = _paired(stores, [a, b], allow_code) if shared else {}
    except LeapmcError as error:
        warnings.append(f"The runs share their draws but cannot be replayed, so the intervals are wide: {error}")
    scales = critical_value(b.confidence) / critical_value(a.confidence), 1.0
    differences = {}
    for name in names:
        x, y = a.estimates[name], b.estimates[name]
        change, pairing = _unpaired(x, y, scales, not shared), "bounded" if shared else "independent"
        if name in paired and math.isfinite(change.stderr):
            stderr, df = paired[name]
            change, pairing = student(change.value, stderr, b.confidence, df), "paired"
        figures = {"before": x.to_json()["value"], "after": y.to_json()["value"], **change.to_json()}
        differences[name] = {**figures, "pairing": pairing, "significant": change.low > 0 or change.high < 0}
    return {
        "before": a.store,
        "after": b.store,
        "confidence": b.confidence,
        "paired": bool(paired),
        "differences": differences,
        "only_before": [name for name in a.estimates if name not in b.estimates],
        "only_after": [name for name in b.estimates if name not in a.estimates],
        "warnings": warnings,
    }
