"""The parts of the survey, each against a known law."""

import numpy as np
import pytest
from scipy import stats

from leapmc.designs.design import Design
from leapmc.designs.importance import NormalMixture
from leapmc.designs.long_tails import LongTailedMixture
from leapmc.designs.survey.clustering import Cloud, fit_mixture
from leapmc.designs.survey.objective import Evaluator, Objective, WeightedSample
from leapmc.designs.survey.subsets import follow_tail
from leapmc.designs.survey.unsampled import ObservationLaw
from leapmc.execution.plan import make_plan
from leapmc.loading import load


def sampler_of(integrand, **keys):
    return make_plan(load({"workflow": "integral", "integrand": integrand} | keys)).sampler


def test_long_tailed_weights_give_back_the_standard_normal():
    shifts, scales = np.array([[0.0, 0.0], [1.0, -0.5]]), np.array([[1.0, 1.0], [0.1, 0.5]])
    mixture, rng = LongTailedMixture(np.array([0.3, 0.7]), shifts, scales), np.random.default_rng(0)
    scores = mixture.move(rng.standard_normal((2, 400_000)), rng.random(400_000))
    weights = np.exp(mixture.log_weights(scores))
    for low, high in [(-9, 9), (0.9, 1.1), (1.22, 1.5), (0.3, 0.75)]:  # the last two lie beyond the knee
        inside = weights * ((low < scores[0]) & (scores[0] < high))
        stderr = inside.std() / np.sqrt(len(inside))
        assert abs(inside.mean() - (stats.norm.cdf(high) - stats.norm.cdf(low))) < 4.5 * stderr < 0.012


@pytest.mark.parametrize("method", ["importance", "vegas", ["vegas", "sobol"], ["importance", "antithetic"]])
def test_the_weight_at_a_point_is_that_of_a_sample_there(method):
    sampler = sampler_of("exp(-30 * sum((x - 0.4)^2))", dimensions=2, bounds=[0, 1], method=method)
    points, weights = sampler.design.points(sampler.space, range(4096))
    np.testing.assert_allclose(sampler.design.weights_at(points.normals(0, 2)), weights, rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_clustering_finds_every_mode_of_a_series_system(seed):
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((40, 800))
    points[np.arange(800) % 40, np.arange(800)] = 4.5 + rng.exponential(0.2, 800)
    mixture = fit_mixture(Cloud(points, np.ones(800)))
    assert (mixture.shifts.max(axis=0) > 4).all()
    assert len(mixture.shares) < 50


def test_clustering_leaves_standard_normal_points_nearly_alone():
    points = np.random.default_rng(0).standard_normal((50, 1000))
    mixture = fit_mixture(Cloud(points, np.ones(1000)), NormalMixture.standard(50))
    assert len(mixture.shares) == 1
    assert np.square(mixture.shifts).sum() + np.square(mixture.scales - 1).sum() < 0.05


def test_subset_simulation_follows_a_pole():
    sampler = sampler_of("abs(x - 0.3)^-0.5", bounds=[0, 1])
    sample = follow_tail(Evaluator(sampler), Objective(0), 0.0, 2048)
    assert sample.probabilities.sum() == pytest.approx(1)
    for level in (10.0, 1e3, 1e4):
        assert sample.probabilities[sample.values > level].sum() == pytest.approx(2 / level**2, rel=0.6)


@pytest.mark.parametrize(
    ("law", "trusted"),
    [(stats.norm(), True), (stats.expon(), True), (stats.lognorm(1), True), (stats.pareto(2), False)],
)
def test_only_a_heavy_tail_is_judged_severe(law, trusted):
    edges = np.geomspace(1, 1e-14, 4000)
    values = law.isf(np.sqrt(edges[:-1] * edges[1:]))
    sample = WeightedSample(np.zeros((1, len(values))), values, -np.diff(edges))
    seen = np.minimum(values, law.isf(1e-5))
    deviation = np.sqrt(np.cov(seen, aweights=sample.probabilities))
    verdict = ObservationLaw(sample, Design()).unsampled(100_000, deviation / np.sqrt(100_000))
    assert (verdict.severity <= 1) == trusted
