import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import leapmc.processes
from leapmc.errors import InputError
from leapmc.processes import Process
from leapmc.processes.catalogue import PROCESSES
from support import plain_draws

GRID = {"horizon": 1, "steps": 2}
HESTON = {"kind": "heston", "v0": 0.04, "kappa": 1, "theta": 0.04, "xi": 0.5, "rho": -0.5}
MERTON = {"kind": "merton", "volatility": 0.2, "intensity": 1, "jump_mean": -0.1, "jump_std": 0.1}
VARIANCE_GAMMA = {"kind": "geometric_variance_gamma", "volatility": 0.2, "theta": -0.1, "nu": 0.3}
CIR = {"kind": "cir", "start": 0.04, "kappa": 1, "theta": 0.04, "volatility": 0.2}


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"steps": None}, "steps"),
        ({"steps": 10**9}, "steps"),
        ({"horizon": -1}, "horizon"),
        ({"times": [1]}, "times"),
        ({"horizon": None, "steps": None, "times": [1, 1]}, "times"),
        ({"horizon": None, "steps": None, "times": [0]}, "times"),
        ({"volatility": -1}, "volatility"),
        ({"volatility": float("nan")}, "volatility"),
        ({"volatility": 1e200}, "volatility"),
        ({"volatility": "0.5 - t"}, "volatility"),
        ({"drift": "1 / t"}, "drift"),
        ({"drift": "x"}, "drift"),
        ({"drift": [[1], [2], [3]]}, "drift"),
        ({"start": [1, 2], "drift": [1, 2, 3]}, "drift"),
        ({"correlation": 0.5}, "correlation"),
        ({"dimensions": 3, "correlation": -0.9}, "correlation"),
        ({"kind": "gbm", "start": 0}, "start"),
        ({"kind": "brownian_bridge", "through": [[1, 0]]}, "through"),
        ({"kind": "fbm", "hurst": 1}, "hurst"),
        ({"kind": "fbm", "hurst": 0.3, "steps": 5000, "algorithm": "cholesky"}, "steps"),
        ({"kind": "gaussian", "covariance": "s"}, "covariance"),
        ({"kind": "gaussian", "covariance": "abs(s - t)"}, "covariance"),
        ({"kind": "gaussian", "covariance": [[1]]}, "covariance"),
        ({"kind": "gaussian", "covariance": "min(s, t)", "algorithm": "circulant"}, "algorithm"),
        ({"kind": "squared_bessel", "dimension": -1}, "dimension"),
        (HESTON | {"rho": 1.1}, "rho"),
        (HESTON | {"rho": 0.9, "xi": 5}, "xi"),
        (HESTON | {"substeps": [1]}, "substeps"),
        (HESTON | {"drift": [1, 2]}, "drift"),
        (MERTON | {"jump_std": 100}, "jump_mean"),
        (VARIANCE_GAMMA | {"theta": 4}, "nu"),
        ({"kind": "gamma", "shape": 1, "rate": 1, "scale": 1}, "scale"),
        ({"kind": "poisson", "rate": -1}, "rate"),
        ({"kind": "poisson", "rate": 1e9, "algorithm": "waiting_times"}, "rate"),
        ({"kind": "sde", "start": 0, "diffusion": "y"}, "diffusion"),
        ({"kind": "sde", "start": [0, 0], "diffusion": [[1, 2], [3]]}, "diffusion"),
        ({"kind": "sde", "start": [0], "diffusion": [[1, 2]], "scheme": "milstein"}, "scheme"),
        ({"kind": "markov", "start": 0, "transition": "x + z", "noise": "normal"}, "noise"),
    ],
)
def test_bad_input_is_refused_by_name(keys, key):
    with pytest.raises(InputError) as refusal:
        PROCESSES.parse({"kind": "brownian"} | GRID | keys)
    assert refusal.value.key == key


@pytest.mark.parametrize(
    ("keys", "key"),
    [(MERTON, "jump_std"), (VARIANCE_GAMMA, "nu"), (CIR, "volatility"), (HESTON | {"xi": 0.2}, "xi")],
)
def test_paths_move_smoothly_with_the_parameters(keys, key):
    process = PROCESSES.parse(keys | GRID)
    draws = plain_draws(5000, process.draws)
    bumped = process.replace(**{key: keys[key] + 1e-6})
    assert 0 < np.abs(bumped.paths(draws.fork()) - process.paths(draws)).max() < 2e-5


@pytest.mark.parametrize(
    ("keys", "moments"),
    [
        (HESTON, 2),
        # Without mean reversion or correlation, B' = 1 + B^2 explodes at pi / 2.
        (HESTON | {"kappa": 0, "rho": 0, "xi": 2**0.5, "horizon": 1.57}, 2),
        (HESTON | {"kappa": 0, "rho": 0, "xi": 2**0.5, "horizon": 1.58}, 1),
        (VARIANCE_GAMMA | {"theta": 2}, 1),
        ({"kind": "cev", "volatility": 0.2, "beta": 1.2}, 1),
        ({"kind": "compound_poisson", "rate": 1, "jump": {"kind": "pareto", "alpha": 1.5, "minimum": 1}}, 1),
        ({"kind": "compound_poisson", "rate": 1, "jump": {"kind": "cauchy"}}, 0),
    ],
)
def test_infinite_moments_are_known(keys, moments):
    assert PROCESSES.parse(GRID | keys).finite_moments == moments


def test_classes_are_imported_only_when_named():
    script = "import sys; from leapmc.processes import OrnsteinUhlenbeck; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "leapmc.processes.ornstein_uhlenbeck" in loaded
    assert not {"leapmc.processes.heston", "leapmc.distributions", "scipy.stats"} & set(loaded)


def test_the_table_in_the_docs_is_true():
    page = (Path(__file__).parents[2] / "docs" / "processes.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \| `([A-Z]\w+)` \|(.*?)\|", page, re.MULTILINE)
    assert [kind for kind, _, _ in rows] == list(PROCESSES)
    for kind, name, cell in rows:
        assert getattr(leapmc.processes, name) is PROCESSES[kind]
        fields = {key: field for key, field in PROCESSES[kind].model_fields.items() if key not in Process.model_fields}
        listed = dict(re.findall(r"`(\w+)`(?: = ([\w.]+))?", cell))
        assert set(listed) == set(fields), kind
        for key, default in listed.items():
            value = fields[key].default
            shown = "" if fields[key].is_required() or value in (None, []) else str(value).lower().removesuffix(".0")
            assert default == shown, (kind, key)
