import math

import pytest

from leapmc.reporting.contributions import breakdowns
from leapmc.reporting.text import figures, shortlist
from leapmc.statistics.estimate import Estimate


def exact(values):
    return {name: Estimate(x, 0, x, x) for name, x in values.items()}


@pytest.mark.parametrize(
    ("estimate", "shown"),
    [
        ((10.44963, 0.01471, 10.42080, 10.47846), ("10.450", "0.015", "10.421 to 10.478")),
        ((2.8301e-9, 3.4e-11, 2.7637e-9, 2.8967e-9), ("2.830e-09", "3.4e-11", "2.764e-09 to 2.897e-09")),
        ((0, 0, 0, 3.69e-6), ("0", "0", "0 to 3.69e-06")),
        ((97.5301896646, 0, 97.5301896585, 97.5301896708), ("97.53019", "0", "no spread")),
        ((97.53019, 0, 97.530188, 97.530192), ("97.530190", "0", "97.530188 to 97.530192")),
        ((12.345678912, 0, 12.3456787, 12.3456791), ("12.345679", "0", "no spread")),
        ((1.5, math.nan, math.nan, math.nan), ("1.5", "n/a", "n/a")),
    ],
)
def test_figures_have_the_digits_that_their_error_supports(estimate, shown):
    assert figures(Estimate(*estimate)) == shown


def test_figures_of_the_whole_job_are_never_left_out():
    names = ["a.price", "b.price", "es@0.99/a", "gross.es@0.99", "es@0.99", "total.price"]
    shown, hidden = shortlist(exact(dict.fromkeys(names, 1)), 3)
    assert (list(shown), hidden) == (["a.price", "es@0.99", "total.price"], 3)


def test_members_and_their_segments_are_separate_breakdowns():
    parts = {"a": 5, "b": 4, "c": 3, "north": 9, "south": 3, "layer": -2}
    found = breakdowns(exact({"es@0.9": 10} | {f"es@0.9/{label}": x for label, x in parts.items()}), {})
    assert [list(each.parts) for each in found] == [["a", "b", "c", "layer"], ["north", "south", "layer"]]


def test_trades_count_with_their_quantities():
    (found,) = breakdowns(exact({"a.price": 3, "b.price": 2, "total.price": 26}), {"a": 10, "b": -2})
    assert {label: each.value for label, each in found.parts.items()} == {"a": 30, "b": -4}


def test_what_does_not_add_up_is_no_breakdown():
    assert breakdowns(exact({"mean": 10, "mean/a": 1, "mean/b": 2}), {}) == []
