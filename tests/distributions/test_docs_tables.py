"""The tables in docs/distributions.md list exactly the kinds, keys, defaults and algorithms that exist."""

import re
from pathlib import Path

import leapmc.distributions
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.distributions.conditional import FAMILIES
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.members import MEMBERS

PAGE = (Path(__file__).parents[2] / "docs/distributions.md").read_text()


def keys_of(member):
    shared = Univariate.model_fields if issubclass(member, Univariate) else ["kind"]
    for name, field in member.model_fields.items():
        if name not in shared:
            default = f"{field.default:g}" if type(field.default) in (int, float) else None
            yield (field.alias or name) + ("" if field.is_required() else f"={default}" if default else "?")


def rows(heading):
    section = PAGE.partition(f"## {heading}")[2].partition("\n## ")[0]
    cells = (line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `"))
    return [[re.findall(r"`([^`]+)`", cell) for cell in row] for row in cells]


def test_the_kinds_and_their_keys():
    listed = {row[0][0].removesuffix("NAME"): row for row in rows("Univariate kinds") + rows("Vectors")}
    assert set(listed) == set(MEMBERS)
    for kind, row in listed.items():
        member = DISTRIBUTIONS[kind]
        assert sorted(row[1]) == sorted(keys_of(member)), kind
        assert (tuple(row[2]) if len(row) == 4 else None) == getattr(member, "algorithms", None), kind


def test_every_algorithm_is_described():
    described = {name for row in rows("Algorithms") for name in row[0]}
    assert described == {name for kind in MEMBERS for name in getattr(DISTRIBUTIONS[kind], "algorithms", ())}


def test_the_conditional_families():
    sentence = PAGE.partition("expressions for its parameters:")[2].partition(".")[0]
    assert set(re.findall(r"`(\w+)`", sentence)) == set(FAMILIES)


def test_each_kind_is_a_class_in_camel_case():
    for kind in MEMBERS:
        assert getattr(leapmc.distributions, re.sub(r"[_.]", "", kind.title())) is DISTRIBUTIONS[kind]
