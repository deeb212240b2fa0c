"""A key that cannot do what it seems to draws a warning that names it."""

import pytest

from support import run

INTEGRAL = {"workflow": "integral", "integrand": "exp(x)", "bounds": [0, 1], "samples": 4096}
PATHS = {"workflow": "sample", "process": {"kind": "brownian", "horizon": 1, "steps": 8}, "samples": 4096}


@pytest.mark.parametrize(
    ("job", "key", "value", "cure"),
    [
        (INTEGRAL, "strata", 8, {"method": "stratified"}),
        (INTEGRAL | {"method": "auto"}, "allocation", "neyman", {"method": "stratified"}),
        (INTEGRAL, "tilt", "shift", {"method": "importance"}),
        (INTEGRAL, "refinements", 2, {"refinements": 4}),
        (INTEGRAL, "constants", {"k": 2}, {"integrand": "exp(k * x)"}),
        (INTEGRAL, "confidence", 0.05, {"confidence": 0.5}),
        (PATHS | {"process": {"kind": "brownian", "horizon": 1, "steps": 1}}, "ordering", "bridge", PATHS),
        (PATHS, "barrier", 1.0, {"outputs": {"reached": "hit"}}),
        (PATHS, "monitoring", "continuous", {"outputs": {"highest": "x_max"}}),
    ],
)
def test_it_warns_only_while_the_key_is_idle(job, key, value, cure):
    (warning,) = run(job | {key: value}).warnings
    assert warning.startswith(key)
    assert run(job | {key: value} | cure).warnings == []
