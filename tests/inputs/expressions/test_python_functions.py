"""Users' NumPy functions."""

import functools
import importlib
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

from leapmc.errors import InputError, RunError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.origin import reading

X = np.arange(1.0, 9.0).reshape(2, 4)
MODEL = """
import numpy as np
import parts
from parts import shift

class Scale:
    def __call__(self, x):
        return parts.FACTOR * x if "a" in {"a", "b", "c"} else None

scale = Scale()

def f(x):
    return shift(scale(np.abs(x)))
"""


def write_model(folder, factor=2):
    folder.mkdir(exist_ok=True)
    (folder / "model.py").write_text(MODEL)
    (folder / "parts.py").write_text(f"FACTOR = {factor}\ndef shift(x):\n    return x + 1\n")
    return folder


def load(folder, table=None, allow_code=True):
    with reading(folder=folder, allow_code=allow_code):
        return Formula(table or {"python": "model:f"})


def python(script, data=b"", **environment):
    done = subprocess.run([sys.executable, "-c", script], input=data, env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


@pytest.mark.parametrize(
    ("function", "expected", "names"),
    [
        (lambda x: x.sum(axis=0), X.sum(0), {"x"}),
        (lambda t, x: x[1] * t, X[1] * 3, {"x", "t"}),
        (lambda point, time, power=2: point[0] ** power + time, X[0] ** 2 + 3, {"x", "t"}),
        (lambda x, c: c @ x, X[0] + 10 * X[1], {"x"}),
        (lambda x: x[0] > 2, [0, 0, 1, 1], {"x"}),
        (lambda x, t: 0.5 * t, [1.5] * 4, {"x", "t"}),
        (functools.partial(np.prod, axis=0), X.prod(0), {"x"}),
    ],
)
def test_arguments_by_name_or_in_order(function, expected, names):
    with reading(constants={"c": [1, 10]}):
        bound = Formula(function).bind(("t",), {"x": 2})
    np.testing.assert_array_equal(bound(x=X, t=3.0), expected)
    assert bound.names == names


@pytest.mark.parametrize("function", [np.square, lambda x: x[0] ** 2, lambda x: np.sum(x * x, axis=0)])
def test_one_dimension_takes_either_style(function):
    np.testing.assert_array_equal(Formula(function).bind(vectors={"x": 1})(x=X[:1]), X[0] ** 2)


def test_a_function_cannot_spoil_its_argument():
    x = X[0].copy()
    Formula(lambda x: np.negative(x, out=x)).bind(["x"])(x=x)
    np.testing.assert_array_equal(x, X[0])


@pytest.mark.parametrize(
    ("function", "problem"),
    [
        (lambda x: np.sum(x), r"returned shape \(\), but must return \(4,\)"),
        (lambda x: float(np.all(x > 0)), "returned shape"),
        (lambda x: x.sum(axis=1), r"returned shape \(2,\).*x of shape \(2, 4\)"),
        (lambda x: None, "returned None"),
        (lambda x: x[0] * 1j, "complex"),
        (lambda x: x[5], r"raised IndexError.*test_python_functions.py, line \d+"),
    ],
)
def test_a_faulty_function_is_named(function, problem):
    with pytest.raises(RunError, match=f"integrand: the function <lambda> .*{problem}"):
        Formula(function).bind(vectors={"x": 2}, key="integrand")(x=X)


def test_too_many_parameters_and_derivatives_are_refused():
    with pytest.raises(InputError, match="parameter 'y'"):
        Formula(lambda x, y: x).bind(["x"])
    with pytest.raises(InputError, match="write it as an expression"):
        Formula(np.exp).bind(["x"]).derivative("x")


def test_digest_follows_code_defaults_and_closure():
    def digest(function):
        return Formula(function).to_json()["digest"]

    def scaled(k):
        return lambda x: k * x

    functions = [scaled(1), scaled(2), scaled(np.ones(2)), scaled(np.zeros(2)), np.sin, np.cos]
    functions += [lambda x: np.sin(x), lambda x: np.cos(x), lambda x, k=1: x + k, lambda x, k=2: x + k]
    functions += [functools.partial(np.power, 2), functools.partial(np.power, 3)]
    assert len({digest(function) for function in functions}) == len(functions)
    assert digest(scaled(np.ones(2))) == digest(scaled(np.ones(2)))
    with pytest.raises(InputError, match="from Python again"):
        Formula(Formula(np.sin).to_json())


def test_code_is_not_imported_unless_allowed(tmp_path):
    (tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(InputError, match="add --allow-code"):
        load(tmp_path, allow_code=False)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("reference", "problem"),
    [
        ("absent:f", "cannot import 'absent'.*PYTHONPATH"),
        ("model:scal", "mean 'scale'"),
        ("model:np", "not a function"),
        ("f", "module:"),
    ],
)
def test_bad_references(tmp_path, reference, problem):
    with pytest.raises(InputError, match=problem):
        load(write_model(tmp_path), {"python": reference})


def test_each_folder_has_its_own_modules(tmp_path):
    first, second = load(write_model(tmp_path / "a")), load(write_model(tmp_path / "b", factor=5))
    assert [each.bind(["x"])(x=1.0) for each in (first, second)] == [3, 6]
    assert load(tmp_path / "a", first.to_json()) == first
    with pytest.raises(InputError, match="has changed"):
        load(tmp_path / "b", first.to_json())


def test_another_process_gets_the_function_without_importing_it_and_finds_the_same_digest(tmp_path, monkeypatch):
    named = load(write_model(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    try:
        data = pickle.dumps([each.bind(["x"]) for each in (named, Formula(importlib.import_module("model").f))])
    finally:
        del sys.modules["model"], sys.modules["parts"]
    script = f"""
import pickle, sys
print(*[function(x=1.0) for function in pickle.load(sys.stdin.buffer)])
from leapmc.inputs.expressions import Formula
sys.path.append({str(tmp_path)!r})
print(Formula(dict(python="model:f")).to_json()["digest"])
"""
    assert python(script, data, PYTHONHASHSEED="7") == ["3.0", "3.0", named.to_json()["digest"]]


def test_a_function_that_cannot_travel_says_so():
    lock = threading.Lock()
    bound = Formula(lambda x: x + lock.locked()).bind(["x"])
    assert bound(x=1.0) == 1
    with pytest.raises(InputError, match="cannot be sent to workers"):
        pickle.dumps(bound)
