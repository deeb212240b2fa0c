"""Any text gives a value or a clear error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leapmc.errors import InputError
from leapmc.inputs.expressions import BoundControls, Controls, Formula, library
from leapmc.inputs.origin import reading
from leapmc.inputs.spec import Spec, to_json

seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)


def bind(text, size=3):
    with reading(constants={"c": [1, 2], "strike": 3, "t": 1, "none": []}):
        return Formula(text).bind(("S_max", "t"), {"x": size}, "payoff")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("__import__('os').getpid()", "unexpected"),
        ("x1.__class__", "no prefix"),
        ("eval(x1)", "unknown function 'eval'"),
        ("np.exp(x1)", "write exp(x)"),
        ("sqr(x1)", "did you mean 'sqrt'"),
        ("s_max", "did you mean 'S_max'"),
        ("strik", "did you mean 'strike'"),
        ("q", "under constants"),
        ("exp", "exp(...)"),
        ("x4", "x1 to x3"),
        ("x0", "x1 to x3"),
        ("x[0]", "x1, x2"),
        ("2x1", "write *"),
        ("2 (x1)", "write *"),
        ("x1 = 1", "=="),
        ("x1 > 0 & x2 > 0", "'and'"),
        ("1 if x1 else 0", "where("),
        ("0,5", "decimals"),
        ("(x1", "needs ')'"),
        ("x1)", "closes nothing"),
        ("x1 +", "needs a value"),
        (" ", "empty"),
        ("where(x1, 2)", "takes 3 arguments, not 2"),
        ("max()", "needs an argument"),
        ("exp(x)", "gives 3 components"),
        ("sum(c * x)", "2 components with one of 3"),
        ("t", "both a variable and a constant"),
        ("sum(none)", "empty list"),
        ("model:payoff", "python ="),
        pytest.param("(" * 5000 + "1" + ")" * 5000, "nested too deeply", id="brackets"),
        pytest.param("-" * 5000 + "1", "nested too deeply", id="signs"),
        pytest.param("2^" * 5000 + "1", "nested too deeply", id="tower"),
        pytest.param("1+" * 60_000 + "1", "too long", id="length"),
        (True, "must be an expression"),
        (float("nan"), "must be an expression"),
        ([1], "must be an expression"),
    ],
)
def test_error_says_what_to_write(text, advice):
    with pytest.raises(InputError) as caught:
        bind(text)
    assert advice in str(caught.value)
    assert len(str(caught.value)) < 800


def test_error_points_at_the_place():
    with pytest.raises(InputError) as caught:
        bind("1 + strik * 2")
    assert str(caught.value).splitlines()[1:] == ["    1 + strik * 2", "        ^"]
    assert caught.value.key == "payoff"


def test_nesting_up_to_the_limit_and_huge_powers_are_quick():
    assert bind("abs(" * 200 + "2" + ")" * 200).constant == 2
    assert bind("9^9^9^9").constant == np.inf


@pytest.mark.slow
def test_work_a_sample_is_limited():
    with pytest.raises(InputError, match="too large"):
        bind("sum(" + "gamma(" * 30 + "x" + ")" * 31, size=1000)


def value_or_error(text):
    try:
        function = bind(text)
    except InputError:
        return
    values = {"x": np.arange(6.0).reshape(3, 2), "S_max": 1.0}
    assert function(**values).shape == function.derivative("x2")(**values).shape == (2,)


WORDS = [*library.FUNCTIONS, *library.REDUCTIONS, *library.OF_VECTORS]
ATOMS = ["x", "x1", "x2", "c", "c1", "S_max", "0", "1", "2.5", "1e999", "inf", "pi"]
SYMBOLS = [symbol.removeprefix("unary ") for symbol in library.OPERATORS]
GRAMMATICAL = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.tuples(inner, st.sampled_from(SYMBOLS), inner).map(" ".join)
        | st.builds("{}({})".format, st.sampled_from(WORDS), st.lists(inner, min_size=1, max_size=2).map(",".join))
        | inner.map("[{}]".format)
    ),
    max_leaves=8,
)


@seeded
@given(st.text() | st.lists(st.sampled_from([*ATOMS, *SYMBOLS, "max", "exp", *"()[],. "]), max_size=12).map("".join))
def test_any_text(text):
    value_or_error(text)


@seeded
@given(GRAMMATICAL)
def test_any_grammatical_text(text):
    value_or_error(text)


class Holder(Spec):
    control: Controls = []


def test_controls_are_one_or_many_and_are_centred():
    one = Holder(control={"expression": "2 * x", "mean": 1})
    assert Holder.parse(to_json(one)) == one
    assert BoundControls(one.control * 2, ["x"])(x=np.array([0.0, 2.0])).tolist() == [[-1, 3], [-1, 3]]
    with pytest.raises(InputError, match=r"control\.expression: a control must vary"):
        BoundControls(Holder(control=[{"expression": "2", "mean": 2}]).control, ["x"])
