"""The first three samples, at seed 0, of the default sampler of every distribution, copula and process.

This guards against change, and is not evidence of correctness: the values are leapmc's own. The contract suites,
whose cases these are, check the laws. A sampler that draws differently stops users' stores from being extended.

To pin a new case, run this file. It adds to first_samples.json, and changes no value that is there.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from copulas.test_contract import TABLES
from distributions.test_contract import ORDINARY, VECTORS
from leapmc.copulas.catalogue import COPULAS
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.processes.catalogue import PROCESSES
from processes.test_contract import CASES

FILE = Path(__file__).with_name("first_samples.json")
PINNED = json.loads(FILE.read_text())


def is_moderate(copula):
    return 0.1 < abs(copula.get("theta", 1)) < 10 and 0.1 < copula.get("df", 1) < 10


def is_short(process):
    return process.get("steps", len(process.get("times", ()))) <= 12


CHOSEN = {
    DISTRIBUTIONS: [table for table, *_ in ORDINARY + VECTORS],
    COPULAS: [table for table in TABLES if is_moderate(table)],
    PROCESSES: [case.keys for case in CASES.values() if "algorithm" not in case.keys and is_short(case.keys)],
}
SAMPLERS = {
    f"{catalogue.noun} {json.dumps(table, separators=',=')}".replace('"', ""): (catalogue, table)
    for catalogue, tables in CHOSEN.items()
    for table in tables
}


def first_samples(name):
    catalogue, table = SAMPLERS[name]
    return catalogue.parse(table).draw(3, seed=0)


@pytest.mark.parametrize("catalogue", CHOSEN, ids=lambda catalogue: catalogue.noun)
def test_every_kind_is_pinned(catalogue):
    assert {catalogue[table["kind"]] for table in CHOSEN[catalogue]} == {catalogue[kind] for kind in catalogue}


def test_no_pinned_case_has_been_dropped():
    assert set(PINNED) == set(SAMPLERS)


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_first_samples_have_not_changed(name):
    # Tables built by SciPy may vary in their last bits.
    np.testing.assert_allclose(first_samples(name), np.array(PINNED[name], dtype=float), rtol=1e-11, strict=True)


if __name__ == "__main__":
    pinned = PINNED | {name: first_samples(name).tolist() for name in SAMPLERS if name not in PINNED}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in pinned.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
