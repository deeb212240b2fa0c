"""Expressions against NumPy and SciPy."""

import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from leapmc.inputs.expressions import Formula, library
from leapmc.inputs.origin import reading

RANDOM = np.random.default_rng(1)
SIGNS = RANDOM.choice([-1.0, 1.0], 700)
EDGES = [
    0.0,
    1.0,
    -1.0,
    0.5,
    -0.5,
    1.5,
    2.5,
    2.0,
    -3.0,
    8.0,
    1000.0,
    710.2,
    1e-300,
    1e300,
    2.0**52 + 1,
    np.inf,
    -np.inf,
]
X = np.concatenate([RANDOM.uniform(-1, 1, 300), SIGNS * 10 ** RANDOM.uniform(-12, 2.4, 700), EDGES, [np.nan]])
REFERENCES = {
    "ln": np.log,
    "normal_pdf": lambda x: np.exp(-x * x / 2) / math.sqrt(2 * math.pi),
    "normal_cdf": special.ndtr,
    "normal_quantile": special.ndtri,
    "lgamma": special.gammaln,
    "factorial": lambda x: special.gamma(x + 1),
}
SEVERAL = {"where", "mod", "clip", "minimum", "maximum", "pow", "power", "hypot", "atan2", "arctan2"}


def of_x(text, x):
    return Formula(text).bind(scalars=("x",))(x=x)


def reference(name):
    return REFERENCES.get(name) or getattr(np, name, None) or getattr(special, name)


@pytest.mark.parametrize("name", sorted(set(library.FUNCTIONS) - SEVERAL))
def test_function_agrees_with_numpy(name):
    x, relative, absolute = X, 2e-15, 1e-305
    if name in ("gamma", "lgamma", "gammaln", "factorial"):  # their poles are not finite, in one way or another
        x, relative = X[(np.abs(X) < 160) & ((X > 0) | (np.floor(X) != X))], 5e-13
        absolute = 1e-14 if name in ("lgamma", "gammaln") else 0
    elif name in ("erfc", "normal_cdf", "normal_pdf", "cbrt"):  # the argument's own rounding is magnified
        relative = 5e-13
    elif name == "normal_quantile":
        relative = 1e-14
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(of_x(f"{name}(x)", x), reference(name)(x), rtol=relative, atol=absolute)


@pytest.mark.parametrize("name", ["pow", "atan2", "hypot", "minimum", "maximum", "mod"])
def test_function_of_two_agrees_with_numpy(name):
    values = [-7.0, -2.5, -1.0, -0.375, 0.0, 0.25, 1.0, 2.0, 3.0, 11.7]
    a, b = np.meshgrid(values, values)
    with np.errstate(all="ignore"):
        expected = reference(name)(a, b)
    np.testing.assert_allclose(Formula(f"{name}(a, b)").bind(("a", "b"))(a=a, b=b), expected, rtol=2e-14, atol=1e-15)


@pytest.mark.parametrize("exponent", [0, 1, 2, 3, 7, -1, -2, 0.5, -0.5, 1.5, -2.25, 2001])
def test_constant_powers(exponent):
    x = np.array([-2.0, -1.0, -0.9, 0.0, 0.3, 1.0, 1.1, 4.0, np.inf])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(of_x(f"x^({exponent})", x), x ** float(exponent), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2*x^2", 18),
        ("2^x^2", 512),
        ("2**-x * 8", 1),
        ("12 / x / 2 - 1 - 1", 0),
        ("1 < x <= 3 < 4", 1),
        ("1 < x < 2", 0),
        ("not x < 2 and 5", 1),
        ("x == 3 or 1 and 0", 1),
        ("x != 3", 0),
        ("-7 % x + 7 // x", 4),
        ("10^x == 1_000", 1),
        ("(-1)^x", -1),
        ("floor(log10(10^x)) + log2(2^x)", 6),
        ("factorial(x + 7)", 3628800),
        ("clip(x, 0, 2) + min(x, 1, 2) + max(x, 1, 5)", 8),
        ("\u2212x \u00d7 .5e1\n + 1.", -14),
        ("sum(x) + x1", 6),
    ],
)
def test_exact_values(text, value):
    assert of_x(text, np.array([3.0])) == [value]


def test_vectors_and_constants():
    x, c = RANDOM.random((3, 600)), np.array([[1.0], [2.0], [3.0]])
    expected = {
        "sum(c * x) + e": (c * x).sum(0) + 0.5,
        "dot(x, [1, 2, 3]) / len(x)": (c * x).mean(0),
        "prod(max(x, 0.5)) * x2 * c3": np.maximum(x, 0.5).prod(0) * x[1] * 3,
        "max(x) - min(x) + mean(x)": np.ptp(x, axis=0) + x.mean(0),
        "norm(x) + max(cumsum(x - 0.5))": np.linalg.norm(x, axis=0) + np.cumsum(x - 0.5, 0).max(0),
        "all(0.1 < x < 0.9) + 2 * any(x > 0.9)": ((x > 0.1) & (x < 0.9)).all(0) + 2 * (x > 0.9).any(0),
        "lambda": np.full(600, 4.0),
    }
    with reading(constants={"c": [1, 2, 3], "e": 0.5, "lambda": 4}):
        formulas = {text: Formula(text) for text in expected}
    for text, formula in formulas.items():
        np.testing.assert_allclose(formula.bind(vectors={"x": 3})(x=x), expected[text], rtol=1e-14, atol=1e-15)


def test_a_vector_result_may_repeat_its_inputs_and_parts():
    x = RANDOM.random((2, 300))
    function = Formula("[x2, x1 * t, x1 * t, 5, x1 * t + 1]").bind(("t",), {"x": 2}, components=5)
    np.testing.assert_array_equal(function(x=x, t=2.0), [x[1], 2 * x[0], 2 * x[0], np.full(300, 5), 2 * x[0] + 1])


def test_only_a_branch_that_is_not_taken_may_be_nan():
    x = np.array([-1.0, 1.0])
    assert of_x("where(x > 0, log(x), 7)", x).tolist() == [7, 0]
    assert of_x("x > 0 and log(x) < 1", x).tolist() == [0, 1]
    assert of_x("x < 0 or log(x) > 1", x).tolist() == [1, 0]
    for text in ("log(x) > 0", "max(log(x), 0)", "min(0, log(x))", "0 * log(x)", "where(log(x), 1, 2)", "not log(x)"):
        assert np.isnan(of_x(text, x)).tolist() == [True, False], text


def test_what_a_function_tells_about_itself():
    def bound(text):
        return Formula(text).bind(("t",), {"x": 2})

    assert bound("x1 + where(1 > 2, t, 0)").names == {"x"}
    assert bound("2 * pi").constant == 2 * math.pi
    assert bound("exp(x1) + exp(x1)^2").cost < bound("exp(x1) + exp(x2)^2").cost
    for text in ("x1 > 1", "x1 != t", "(t > 1) * (x2 < 0)", "not t", "any(x)", "prod(x < 1)", "where(t, 0, 1)"):
        assert bound(text).is_indicator, text
    for text in ("x1", "2 * (t > 0)", "sum(x > 0)", "where(t > 0, x1, 0)", "-(t > 0)"):
        assert not bound(text).is_indicator, text


def test_a_thousand_terms_and_components():
    x = RANDOM.random((1000, 10))
    for text in (" + ".join(f"x{k}^2" for k in range(1, 1001)), "sum(x^2)"):
        function = pickle.loads(pickle.dumps(Formula(text).bind(vectors={"x": 1000})))
        np.testing.assert_allclose(function(x=x), (x * x).sum(0), rtol=1e-14)


@pytest.mark.parametrize("name", sorted(set(library.FUNCTIONS) - SEVERAL))
def test_derivative_agrees_with_differences(name):
    x, h = np.array([-2.3, -0.7, 0.0, 0.2, 0.77, 1.0, 2.0, 3.3, 10.0]), 1e-6
    with np.errstate(all="ignore"):
        left, middle, right = (reference(name)(x + step) for step in (-h, 0, h))
        smooth = np.abs(right - 2 * middle + left) < 1e-8 * (1 + np.abs(middle))
        expected = (right - left) / (2 * h)
    smooth &= (name != "cbrt") | (x != 0)
    smooth &= (name != "sign") | (x != 0)
    assert smooth.sum() >= 2
    slope = Formula(f"{name}(x)").bind(("x",)).derivative("x")(x=x)
    np.testing.assert_allclose(slope[smooth], expected[smooth], rtol=1e-6, atol=1e-8)


def test_derivatives_at_zero_in_flat_parts_and_by_components():
    x = np.array([-1.0, 0.0, 4.0])
    for text, expected in {
        "sqrt(max(x, 0))": [0, 0, 0.25],
        "max(x, 0)^1.5": [0, 0, 3],
        "abs(x)^2.5": [-2.5, 0, 20],
    }.items():
        np.testing.assert_allclose(Formula(text).bind(("x",)).derivative("x")(x=x), expected)
    mixed = Formula("x1^x2").bind(vectors={"x": 2}).derivative("x1").derivative("x2")
    np.testing.assert_allclose(mixed(x=np.array([[2.0], [3.0]])), 4 + 12 * math.log(2))


def _binary(parts):
    (a, p), symbol, (b, q) = parts
    with np.errstate(all="ignore"):
        return f"({a} {symbol} {b})", {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[symbol](p, q)


def _call(parts):
    name, (a, p), (b, q) = parts
    return f"{name}({a}, {b})", {"min": np.minimum, "max": np.maximum}[name](p, q)


POINTS = RANDOM.normal(size=(3, 261))
TREES = st.recursive(
    st.sampled_from(
        [*zip(("x1", "x2", "x3"), POINTS, strict=True), *[(str(k), k) for k in (1.0, -1.0, 2.0, 0.3, 7.0)]]
    ),
    lambda inner: (
        st.tuples(inner, st.sampled_from("++--**/"), inner).map(_binary)
        | st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(_call)
        | inner.map(lambda tree: (f"(-{tree[0]})", -tree[1]))
        | inner.map(lambda tree: _binary((tree, "*", tree)))
    ),
    max_leaves=25,
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(TREES)
def test_arithmetic_has_the_bits_of_numpy(tree):
    """Folding, sharing, fusing and the reuse of registers change nothing."""
    text, expected = tree
    np.testing.assert_array_equal(Formula(text).bind(vectors={"x": 3})(x=POINTS), np.broadcast_to(expected, 261))


EVERYTHING = (
    "exp(x) + expm1(x) * cos(x) - sin(9 * x) + normal_quantile(normal_cdf(x)) + abs(x)^0.3 + atan(x) * gamma(x)"
)


def test_bits_do_not_depend_on_the_tile():
    whole = of_x(EVERYTHING, X)
    parts = [of_x(EVERYTHING, part) for part in np.split(X, [1, 4, 13, 300])]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    np.testing.assert_array_equal(of_x(EVERYTHING, X[::-2]), whole[::-2])
    assert Formula(EVERYTHING.replace("(x)", "(0.7)").replace("* x", "* 0.7")).bind().constant == of_x(EVERYTHING, 0.7)


@pytest.mark.slow
def test_bits_do_not_depend_on_the_processor():
    script = (
        "import sys, numpy as np; from leapmc.inputs.expressions import Formula; "
        f"sys.stdout.buffer.write(Formula({EVERYTHING!r}).bind(['x'])(x=np.frombuffer(sys.stdin.buffer.read())))"
    )
    plainest = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run([sys.executable, "-c", script], input=X.tobytes(), env=plainest, capture_output=True)
    np.testing.assert_array_equal(np.frombuffer(done.stdout), of_x(EVERYTHING, X))
