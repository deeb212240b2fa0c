"""Correlation matrices, joint distributions, and what is refused."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from leapmc.copulas import Clayton, Frank, Gaussian, Gumbel, Joe, Joint, StudentT
from leapmc.copulas.catalogue import COPULAS
from leapmc.distributions import Gamma, Lognormal
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.errors import InputError
from leapmc.inputs.origin import reading
from support import plain_draws

NORMAL = {"kind": "normal", "mean": 0, "std": 1}
INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


def covariance(sampler):
    """Of a sampler that is linear in its draws, exactly."""
    draws = plain_draws(sampler.draws, sampler.draws)
    draws.normals = np.eye
    factor = sampler.scores(draws)
    return factor @ factor.T


@pytest.mark.parametrize(("size", "rho"), [(2, -1), (2, 0.3), (5, -0.25), (7, 1), (300, 0.2), (1, 0.5)])
def test_one_correlation_for_all_pairs(size, rho):
    matrix = rho + (1 - rho) * np.eye(size)
    np.testing.assert_allclose(covariance(Gaussian(correlation=rho).bind(size)), matrix, atol=1e-13)
    np.testing.assert_allclose(covariance(Gaussian(correlation=rho).bind(size).aligned()), matrix, atol=1e-13)
    assert (Gaussian(correlation=matrix).draw(5) == Gaussian(correlation=rho).draw(5, size)).all()


def test_a_singular_labelled_matrix_is_picked_by_label():
    matrix = np.array([[1, 1, 0.2, 0], [1, 1, 0.2, 0], [0.2, 0.2, 1, -0.5], [0, 0, -0.5, 1]])
    copula = Gaussian(correlation={"labels": list("abcd"), "matrix": matrix})
    np.testing.assert_allclose(covariance(copula.bind(3, "cba")), matrix[2::-1, 2::-1], atol=1e-15)


def test_an_indefinite_matrix_is_repaired_only_on_request():
    with pytest.raises(InputError, match=r"lowest eigenvalue is -0\.8"):
        Gaussian(correlation=INDEFINITE).bind(3)
    with reading() as origin:
        repaired = covariance(Gaussian(correlation=INDEFINITE, repair=True).bind(3))
    np.testing.assert_allclose(repaired, [[1, 0.5, -0.5], [0.5, 1, 0.5], [-0.5, 0.5, 1]], atol=1e-5)
    assert "repair" in origin.warnings[0]


@pytest.mark.parametrize("family", [Clayton, Gumbel, Frank, Joe])
def test_the_ends_of_tau(family):
    assert (family(tau=0).draw(9) == COPULAS.parse("independent").draw(9)).all()
    assert (family(tau=1).draw(9) == COPULAS.parse("comonotone").draw(9)).all()
    if family in (Clayton, Frank):
        assert (family(tau=-1).draw(9) == COPULAS.parse("countermonotone").draw(9)).all()


@pytest.mark.parametrize(
    ("copula", "key"),
    [
        ({"kind": "countermonotone"}, "kind"),
        ({"kind": "normal"}, "kind"),
        ({"kind": "gaussian", "correlation": -0.6}, "correlation"),
        ({"kind": "gaussian", "correlation": [[1, 0.5], [0.5, 1]]}, "correlation"),
        ({"kind": "t", "df": 0}, "df"),
        ({"kind": "t"}, "df"),
        ({"kind": "clayton"}, "theta"),
        ({"kind": "clayton", "theta": 1, "tau": 0.5}, "theta"),
        ({"kind": "clayton", "theta": -1.1}, "theta"),
        ({"kind": "clayton", "theta": -0.1}, "theta"),
        ({"kind": "frank", "tau": -0.1}, "tau"),
        ({"kind": "frank", "theta": float("inf")}, "theta"),
        ({"kind": "gumbel", "theta": 0.9}, "theta"),
        ({"kind": "joe", "tau": -0.1}, "tau"),
        ({"kind": "joe", "tau": 1.1}, "tau"),
    ],
)
def test_a_bad_copula_of_three_names_its_key(copula, key):
    with pytest.raises(InputError) as caught:
        DISTRIBUTIONS.parse({"kind": "joint", "copula": copula, "margins": [NORMAL] * 3})
    assert caught.value.key == f"copula.{key}"


def test_joint_has_its_margins_and_its_dependence():
    joint = Joint(copula=Gumbel(tau=0.5), margins=[Gamma(shape=2, scale=3), NORMAL | {"lower": 0}])
    x = joint.draw(20_000, seed=2)
    assert stats.kstest(x[:, 0], stats.gamma(2, scale=3).cdf).pvalue > 1e-4
    assert stats.kstest(x[:, 1], "halfnorm").pvalue > 1e-4
    assert stats.kendalltau(*x.T).statistic == pytest.approx(0.5, abs=0.02)
    np.testing.assert_allclose(joint.moments(), [[6, np.sqrt(2 / np.pi)], [18, 1 - 2 / np.pi]])
    assert (pickle.loads(pickle.dumps(joint)).draw(5, seed=2, start=70) == x[70:75]).all()


def test_a_margin_with_no_quantile_keeps_its_law():
    square = {"kind": "transformed", "of": NORMAL, "expression": "x^2"}
    with reading() as origin:
        x = Joint(copula=Gaussian(correlation=0.7), margins=[square, NORMAL]).draw(10_000)
    assert not origin.warnings
    assert stats.kstest(x[:, 0], stats.chi2(1).cdf).pvalue > 1e-4
    assert 0.4 < stats.kendalltau(*x.T).statistic < 2 / np.pi * np.arcsin(0.7)


def test_only_independent_margins_have_a_known_density():
    x = np.array([[0.5, -1.0], [2.0, 0.0]])
    np.testing.assert_allclose(Joint(margins=[NORMAL] * 2).log_density(x), stats.norm.logpdf(x).sum(axis=0))
    with pytest.raises(InputError, match="density"):
        Joint(copula="comonotone", margins=[NORMAL] * 2).log_density(x)


@pytest.mark.parametrize("df", [0.3, 4])
@pytest.mark.parametrize("distinct", [3, 1000])
def test_the_t_copula_reaches_each_margin_far_in_the_tails(df, distinct):
    """A few margins get a table each; many share the table of the scores."""
    sigmas = 1 + np.arange(1000) % distinct / 1000
    sampler = StudentT(df=df, correlation=0.3).bind(1000)

    def stretched():
        draws = plain_draws(40, sampler.draws)
        normals = draws.normals
        draws.normals = lambda count: (6 if count == 1 else 1) * normals(count)
        return draws

    scores = sampler.scores(stretched())
    values = sampler.apply([Lognormal(mu=0, sigma=sigma) for sigma in sigmas], stretched())
    assert special.ndtr(scores.max()) == 1
    np.testing.assert_allclose(values, np.exp(sigmas[:, None] * scores), rtol=1e-8)


def test_the_package_imports_nothing_until_asked():
    code = "import sys, leapmc.copulas; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_table_in_the_docs():
    text = (Path(__file__).parents[2] / "docs/copulas.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|.*\| (d|1|d \+ \d) \|$", text, re.MULTILINE)
    assert [kind for kind, _, _ in rows] == list(COPULAS)
    for kind, keys, draws in rows:
        fields = set(COPULAS[kind].model_fields) - {"kind", "survival"}
        assert set(re.findall(r"`(\w+)`", keys)) == fields
        copula = COPULAS.parse({"kind": kind} | dict.fromkeys(fields & {"df", "theta"}, 2))
        assert copula.bind(2).draws == sum(map(int, draws.replace("d", "2").split("+")))


@pytest.mark.parametrize(("margin", "moments"), [("cauchy", 0), ({"kind": "student_t", "df": 2}, 1), ("normal", 2)])
def test_a_joint_has_the_moments_of_its_heaviest_margin(margin, moments):
    assert Joint(margins=["normal", margin]).finite_moments == moments


def test_a_joint_density_has_the_same_bits_in_a_tile_of_one():
    joint = Joint(margins=["normal"] * 20)
    x = joint.draw(30).T
    assert joint.log_density(x).tolist() == [joint.log_density(x[:, [k]])[0] for k in range(30)]
