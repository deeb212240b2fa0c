import itertools
import math

import numpy as np
import pytest
from scipy import stats

from leapmc.streams import diagnostics
from leapmc.streams.addresses import K_SAMPLE, K_SEED, K_STREAM
from leapmc.streams.catalogue import GENERATORS
from leapmc.streams.congruential import Mcg
from leapmc.streams.source import Source
from leapmc.streams.spectral import spectral_score, spectral_scores
from leapmc.streams.survey import survey

LEAPS = [1, K_SAMPLE, K_STREAM, K_SEED]


def failures(name, count=50_000, leap=None):
    found = survey(Source(GENERATORS.parse(name)), count, leap)
    return found, {(key, each.test) for key, group in found.findings.items() for each in group if not each.passed}


def test_p_values_are_uniform_for_an_unrelated_generator():
    rng, found = np.random.default_rng(1), []
    for _ in range(300):
        u = rng.random((5, 4000))
        found.append([each.p_value for each in (*diagnostics.along_stream(u[0]), *diagnostics.across_streams(u))])
    for p_values in np.transpose(found):
        assert stats.kstest(p_values, "uniform").pvalue > 1e-4


def test_kolmogorov_smirnov_against_scipy():
    u = np.random.default_rng(2).random(20_000)
    assert diagnostics.kolmogorov_smirnov(u) == pytest.approx(stats.kstest(u, "uniform").pvalue, abs=1e-4)


def test_each_test_sees_its_fault():
    u = np.random.default_rng(3).random(200_000)
    assert max(diagnostics.chi_square(u**1.2), diagnostics.kolmogorov_smirnov(u**1.05)) < 1e-9
    rising = np.sort(u.reshape(-1, 2)).reshape(-1)
    assert diagnostics.chi_square(rising) > 1e-3
    assert max(diagnostics.serial(rising), diagnostics.runs(rising), diagnostics.gap(rising)) < 1e-9
    assert not any(each.passed for each in diagnostics.along_stream(np.full(5000, 0.5)))


@pytest.mark.parametrize("name", ["mcg128", "mrg32k3a"])
def test_the_long_generators_pass(name):
    found, failed = failures(name)
    assert found.passed, (failed, found.spectral)


def test_randu_is_rejected():
    found, failed = failures("randu", 200_000)
    assert ("along a sample", "serial triples") in failed
    assert found.spectral["draws"][3] < 0.02


@pytest.mark.parametrize(("bits", "order"), [(43, 3), (64, 2), (98, 2)])
def test_a_leap_that_is_a_power_of_two_is_rejected(bits, order):
    found, failed = failures("mcg128", 5000, 2**bits)
    assert ("the given leap", f"difference {order}") in failed
    assert {direction for direction, _ in failed} == {"the given leap"}
    assert min(found.spectral["the given leap"].values()) < 1e-8


def test_spectral_scores_of_the_default_multiplier():
    scores = list(spectral_scores("mcg128").values())
    assert scores == pytest.approx([0.94, 0.72, 0.66, 0.50, 0.42, 0.64, 0.55], abs=0.005)
    assert min(spectral_scores("mcg128", 2**64).values()) == pytest.approx(5e-13, abs=5e-14)


def test_published_spectral_scores():
    """Fishman and Moore (1986) for 16807; L'Ecuyer (1999) for the least score of MRG32k3a up to 8 dimensions."""
    scores = list(spectral_scores("minstd", dimensions=6).values())
    assert scores == pytest.approx([0.3375, 0.4412, 0.5752, 0.7361, 0.6454], abs=1e-4)
    assert min(spectral_scores("mrg32k3a").values()) == pytest.approx(0.68561, abs=1e-5)


@pytest.mark.parametrize("leap", LEAPS[1:])
def test_each_leap_scores_well(leap):
    assert min(spectral_scores("mcg128", leap).values()) >= 0.55


@pytest.mark.parametrize(("small", "large"), list(itertools.combinations(LEAPS, 2)))
def test_grids_of_two_leaps_score_well(small, large):
    """Past 8 dimensions Hermite's constant is unknown, and the score is against the densest known lattice."""
    for rows, columns in itertools.product((2, 3, 4), repeat=2):
        offsets = [i * small + j * large for i in range(rows) for j in range(columns)]
        assert spectral_score("mcg128", offsets) >= (0.55 if len(offsets) <= 8 else 0.5)


@pytest.mark.parametrize("multiplier", [2, 7, 12, 51, 66])
def test_spectral_score_against_a_search(multiplier):
    h = np.array([each for each in itertools.product(range(-6, 7), repeat=3) if any(each)])
    shortest = np.linalg.norm(h[h @ [1, multiplier, multiplier**5] % 101 == 0], axis=1).min()
    score = spectral_score(Mcg(multiplier=multiplier, modulus=101), [0, 1, 5])
    assert score == pytest.approx(shortest / (math.sqrt(2) * 101) ** (1 / 3))
