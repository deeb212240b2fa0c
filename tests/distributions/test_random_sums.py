"""The tables of random sums, against convolutions and series that are computed here."""

import math
import pickle
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from leapmc.copulas import Comonotone, Joint
from leapmc.distributions import Compound, CountableMixture, Discrete, Maximum, Mixture, Normal, Poisson, Transformed
from leapmc.distributions.rounding import Rounding
from leapmc.errors import InputError
from leapmc.inputs.origin import reading

SCORES = np.linspace(-4.5, 5, 191)


def poisson_sum(mean, severity):
    return Compound(frequency=Poisson(mean=mean), severity=severity)


def panjer(mean, masses, size):
    """The probabilities of 0, 1, ... for a Poisson number of claims with these probabilities of 0, 1, ..."""
    weighted = np.arange(len(masses)) * np.asarray(masses)
    sums = np.zeros(size)
    sums[0] = math.exp(-mean * (1 - masses[0]))
    for k in range(1, size):
        reach = min(k, len(masses) - 1)
        sums[k] = mean / k * weighted[1 : reach + 1] @ sums[k - reach : k][::-1]
    return sums


def assert_cdf(compound, x, truth):
    """Within the table's stated error."""
    assert (np.abs(compound.cdf(x) - truth) <= 1e-4 * np.sqrt(np.abs(truth * (1 - truth))) + 2e-9).all()


@pytest.mark.parametrize("unit", [1, 0.1, 1e-7, 2.5e9])
def test_discrete_claims_stay_on_their_lattice(unit):
    steps = [1, 2, 3, 5, 8, 13, 40, 100]
    compound = poisson_sum(10, {"kind": "empirical", "data": [step * unit for step in steps]})
    truth = np.cumsum(panjer(10, np.bincount(steps) / 8, 1500))
    decimals = np.array([float(f"{k * unit:.10g}") for k in range(1500)])
    assert compound.cdf(decimals) == pytest.approx(truth, abs=1e-11)
    assert np.isin(compound.from_normal(SCORES), decimals).all()


@pytest.mark.parametrize("values", [[math.pi, math.e, 1], [-0.1, 0.2, 0.7], [10.01, 25.37, 99999.99]])
def test_claims_with_no_common_unit_or_of_either_sign(values):
    """Each value has its own Poisson count."""
    counts = np.array(list(product(range(16), repeat=3)))
    masses = stats.poisson.pmf(counts, [1.0, 0.6, 0.4]).prod(axis=1)
    sums = counts @ values
    x = sums[masses > 1e-5] + 1e-9
    compound = poisson_sum(2, Discrete(values=values, probabilities=[0.5, 0.3, 0.2]))
    assert_cdf(compound, x, (sums <= x[:, None]) @ masses)
    assert_cdf(compound, x - 2e-9, (sums <= x[:, None] - 2e-9) @ masses)


@pytest.mark.parametrize("atom", [2.5, -1.5])
def test_claims_that_mix_an_atom_with_a_density(atom):
    """The fixed claims and the exponential ones are independent Poisson sums."""
    compound = poisson_sum(2, Mixture(components=[Discrete(values=[atom]), "exponential"], weights=[0.6, 0.4]))
    fixed, spread = np.arange(40)[:, None], np.arange(1, 40)[:, None, None]
    x = np.r_[compound.from_normal(SCORES), atom * np.arange(6), atom * np.arange(6) - 1e-9]
    left = x - atom * fixed
    given = math.exp(-0.8) * (left >= 0) + (stats.poisson.pmf(spread, 0.8) * stats.gamma.cdf(left, spread)).sum(axis=0)
    assert_cdf(compound, x, (stats.poisson.pmf(fixed, 1.2) * given).sum(axis=0))


def test_capped_claims_keep_their_atoms():
    capped = Transformed(of={"kind": "lognormal", "mu": 2}, expression="min(x, 10)")
    compound, at_cap = poisson_sum(1, capped), stats.lognorm.sf(10, 1, scale=math.exp(2))
    for claims in (1, 2, 3):
        atom = compound.cdf(10 * claims) - compound.cdf(10 * claims - 1e-9)
        assert atom == pytest.approx(stats.poisson.pmf(claims, 1) * at_cap**claims, rel=1e-6)


def test_a_capped_history_of_claims_keeps_the_atoms_at_its_limit():
    history = np.minimum(np.round(np.random.default_rng(0).lognormal(8, 1, 400), 2), 3000)
    compound = poisson_sum(3, {"kind": "empirical", "data": history})
    atom = compound.cdf(12_000) - compound.cdf(12_000 - 1e-6)
    assert atom == pytest.approx(stats.poisson.pmf(4, 3) * np.mean(history == 3000) ** 4, abs=1e-5)


@pytest.mark.parametrize("mean", [0.3, 4, 30_000])
def test_normal_claims(mean):
    compound = poisson_sum(mean, Normal(mean=1, std=2))
    counts = np.arange(max(int(mean - 9 * mean**0.5), 1), mean + 9 * mean**0.5 + 20)
    x = compound.from_normal(SCORES)
    truth = special.ndtr((x[:, None] - counts) / (2 * np.sqrt(counts))) @ stats.poisson.pmf(counts, mean)
    assert_cdf(compound, x, truth + math.exp(-mean) * (x >= 0))


def test_claims_with_two_heavy_tails():
    """A sum of n Cauchy claims is Cauchy with scale n."""
    compound, counts = poisson_sum(2, "cauchy"), np.arange(1, 40)
    x = compound.from_normal(SCORES)
    truth = stats.cauchy.cdf(x[:, None], scale=counts) @ stats.poisson.pmf(counts, 2)
    assert_cdf(compound, x, truth + math.exp(-2) * (x >= 0))


def test_a_sum_of_sums_has_a_table():
    compound = poisson_sum(3, poisson_sum(2, Discrete(values=[1])))
    truth = np.cumsum(panjer(3, stats.poisson.pmf(np.arange(40), 2), 80))
    assert_cdf(compound, np.arange(80), truth)


def test_a_margin_with_no_quantile_follows_the_copula_into_the_far_tail():
    square = Transformed(of=Normal(), expression="x^2")
    assert square.at_scores([2, 4, 6]) == pytest.approx(stats.chi2.isf(special.ndtr([-2, -4, -6]), 1), rel=2e-4)
    either = Mixture(components=[square, poisson_sum(1, Discrete(values=[1]))])
    x = np.array([0.5, 2.5, 9.5])
    assert either.score_table.law.sf(x) == pytest.approx((stats.chi2.sf(x, 1) + stats.poisson.sf(x, 1)) / 2, rel=2e-3)


def test_a_margin_that_can_only_be_sampled_says_what_its_table_leaves_out():
    margin = CountableMixture(index=Poisson(mean=2), component={"kind": "gamma", "shape": "k + 1"})
    with reading(warnings=[]) as origin:
        joint = Joint(copula=Comonotone(), margins=[margin, "uniform"])
    assert "margins[0]: no quantile function is known" in origin.warnings[0]
    x, u = pickle.loads(pickle.dumps(joint)).draw(2000).T
    assert stats.ncx2.cdf(2 * x, 2, 4) == pytest.approx(u, abs=1.5e-3)
    assert joint.revision == 1


def test_sampled_sums_of_decimals_are_decimals():
    compound = poisson_sum(3, Discrete(values=[0.1, 0.2, -0.3]))
    assert np.isin(compound.draw(5000), np.arange(-100, 100) / 10).all()
    assert compound.revision == 1
    assert poisson_sum(3, Discrete(values=[1, 2.5])).revision == poisson_sum(3, "lognormal").revision == 0


def test_rounding_joins_equal_sums_at_any_scale_and_keeps_cents_apart():
    random = np.random.default_rng(1)
    for power in range(-20, 21):
        amounts = np.array([float(f"{digits}e{power}") for digits in random.integers(1, 10**6, 50)])
        sums = [np.cumsum(random.permutation(amounts))[-1] for _ in range(20)]
        assert np.unique(Rounding(50)(sums)).size == 1
    assert Rounding()([0.1 + 0.2, 99_999_999_999.99, 0.0]).tolist() == [0.3, 99_999_999_999.99, 0.0]
    assert Rounding(cancelled=0.3)(0.1 + 0.2 - 0.3) == 0


def test_nested_sums_that_would_never_finish_are_refused():
    inner = poisson_sum(1e4, "lognormal")
    for severity in (inner, Mixture(components=[inner, "normal"]), Transformed(of=inner, expression="2 * x")):
        with pytest.raises(InputError, match=r"frequency.*nested"):
            poisson_sum(1e4, severity)
    with pytest.raises(InputError, match=r"count.*nested"):
        Maximum(of=inner, count=10_000)
    assert poisson_sum(100, inner).mean_terms == pytest.approx(1e6)
