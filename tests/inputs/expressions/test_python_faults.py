"""Python functions that would give a confident wrong number: one that mixes samples, and one that has been edited."""

import json
import math

import numpy as np
import pytest

from leapmc import InputError
from leapmc.inputs.expressions.digest import Survey, identify
from support import assert_estimate, command, run

CUBE = {"workflow": "integral", "bounds": [0, 1], "dimensions": 3, "samples": 20_000}
GBM = {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2}
SDE = {"kind": "sde", "start": 1, "diffusion": "0.2", "horizon": 1, "steps": 10}


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] * np.linalg.norm(x),
        lambda x: x[0] / x.sum(),
        lambda x: np.exp(x[0] - x.max()) * x.mean(),
        lambda x: np.cumsum(x[0]),
        lambda x: np.sort(x)[0],
        lambda x: x[0] * np.linalg.norm(x) > 2,
    ],
)
def test_an_integrand_that_mixes_samples_is_refused_with_the_axis_to_add(function):
    with pytest.raises(InputError, match=r"integrand: .* other samples.* add axis=0"):
        run(CUBE, integrand=function)


def custom(payoff):
    return {
        "workflow": "pricing",
        "model": GBM,
        "trades": [{"id": "a", "kind": "custom", "maturity": 1, "payoff": payoff}],
    }


@pytest.mark.parametrize(
    "job",
    [
        custom(lambda S: np.maximum(S - np.mean(S), 0)),
        {"workflow": "sample", "dimensions": 2, "simulation": lambda u: u[0] * np.linalg.norm(u)},
        {"workflow": "sample", "distribution": {"kind": "normal"}, "outputs": {"y": lambda x: x / x.max()}},
        {"workflow": "sample", "process": SDE | {"drift": lambda x: x.max() - x}},
        CUBE | {"integrand": "1", "region": lambda x: x[0] > x.max() - 0.5 * x.min() - 0.01 * x.sum()},
    ],
)
def test_so_is_any_other_function(job):
    with pytest.raises(InputError, match="depends on the other samples"):
        run(job, samples=1000)


def test_with_its_axis_the_function_is_right():
    result = run(CUBE, integrand=lambda x: x[0] * np.linalg.norm(x, axis=0) ** 2)
    assert_estimate(result.estimates["integral"], 1 / 4 + 1 / 3, 0.005)


def test_a_solver_that_stops_when_all_its_samples_have_converged_is_accepted():
    def root(x):
        guess = np.ones_like(x)
        while np.abs(guess * guess - x).max() > 1e-4:
            guess = (guess + x / guess) / 2
        return guess

    result = run(CUBE, integrand=root, dimensions=1, bounds=[1, 2])
    assert_estimate(result.estimates["integral"], (2 * math.sqrt(8) - 2) / 3, 0.002, slack=1e-4)


MODELS = {
    "attribute": "import desk.terms\ndef f(x):\n    return (x > 0.999) * desk.terms.PAYOUT\n",
    "function": "import desk.terms\ndef f(x):\n    return (x > 0.999) * desk.terms.payout()\n",
    "by name": "from desk import terms\ndef f(x):\n    return (x > 0.999) * getattr(terms, 'PAYOUT')\n",
    "argument": "import desk.terms as t\ndef g(m):\n    return m.PAYOUT\ndef f(x):\n    return (x > 0.999) * g(t)\n",
    "local import": "def f(x):\n    from desk.terms import PAYOUT\n    return (x > 0.999) * PAYOUT\n",
}


@pytest.mark.parametrize("form", MODELS)
def test_an_edit_to_a_submodule_makes_another_job(form, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "desk").mkdir()
    if form != "function":  # a package need not have this file
        (tmp_path / "desk" / "__init__.py").touch()
    (tmp_path / "model.py").write_text(MODELS[form])
    job = CUBE | {"dimensions": 1, "samples": 10_000, "integrand": {"python": "model:f"}}
    (tmp_path / "job.json").write_text(json.dumps(job))
    values = []
    for payout in (1, 5):
        (tmp_path / "desk" / "terms.py").write_text(f"PAYOUT = {payout}\ndef payout():\n    return PAYOUT\n")
        done = command("run", "job.json", "--allow-code", "--json", "--workers", 0, cwd=tmp_path)
        values.append(json.loads(done.stdout)["estimates"]["integral"]["value"])
    assert values[1] == pytest.approx(5 * values[0])
    assert values[0] > 0


def test_a_function_that_uses_no_submodule_keeps_its_short_digest():
    def function(x):
        return np.linalg.norm(x, axis=0) * math.pi

    assert identify(function)[0] == Survey(function).digest
