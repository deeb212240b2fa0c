from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from leapmc.statistics.estimate import binomial, critical_value
from leapmc.statistics.layout import Layout
from leapmc.statistics.moments import Moments

SIZE = 480
LAYOUTS = [
    Layout(),
    Layout(unit=2),
    Layout(pattern=np.array([0, 0, 1, 2, 2])),
    Layout(unit=2, run=10, pattern=np.arange(8), replicated=True),
]


def textbook(x, layout):
    observations = x.reshape(-1, layout.unit).mean(axis=1)
    cells = np.resize(np.repeat(layout.pattern, layout.run), len(observations))
    groups = [observations[cells == cell] for cell in range(layout.cells)]
    if layout.replicated:
        return x.mean(), stats.sem([group.mean() for group in groups])
    return x.mean(), np.sqrt(sum(len(group) * group.var(ddof=1) for group in groups)) / len(observations)


@given(st.sampled_from(LAYOUTS), st.lists(st.integers(0, SIZE // 2), max_size=6), st.booleans())
def test_any_chunking_gives_the_serial_figures(layout, cuts, sparse):
    x = np.maximum(np.random.default_rng(len(cuts)).normal(size=(2, SIZE)), 0)
    total = Moments(2, layout)
    for start, stop in pairwise([0, *sorted(2 * cut for cut in cuts), SIZE]):
        part, restored = Moments(2, layout), Moments(2, layout)
        if sparse:
            chosen = start + np.flatnonzero(x[:, start:stop].any(axis=0))
            part.add_sparse(x[:, chosen], chosen)
            part.pad(range(start, stop))
        else:
            part.add(x[:, start:stop], start)
        restored.restore(part.state())
        total.merge(restored)
    np.testing.assert_allclose(
        np.transpose([total.mean, total.stderr]), [textbook(row, layout) for row in x], rtol=1e-12
    )


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_no_digits_are_lost_to_a_large_mean_or_an_extreme_scale(offset, scale):
    x = np.random.default_rng(1).integers(0, 1024, (1, 1000)) / 1024
    moments = Moments(1, Layout())
    moments.add(offset + scale * x[:, :300], 0)
    moments.add(offset + scale * x[:, 300:], 300)
    assert moments.stderr[0] / scale == pytest.approx(stats.sem(x[0]), rel=1e-7)
    assert moments.mean[0] / scale == pytest.approx(offset / scale + x.mean(), rel=1e-14)


def test_a_constant_is_exact():
    moments = Moments(1, Layout())
    moments.add(np.full((1, 1001), 0.1), 0)
    assert (moments.mean[0], moments.stderr[0]) == (0.1, 0)


def test_support_counts_the_hits_of_a_rare_event():
    moments = Moments(1, Layout())
    moments.add((np.arange(70_000) % 10_000 == 0)[None] * 1.0, 0)
    assert moments.support[0] == pytest.approx(7, rel=1e-3)


@pytest.mark.parametrize("df", [1, 31, 1000, 1e6])
def test_critical_values_are_student_s(df):
    assert critical_value(0.99, df) == pytest.approx(stats.t.ppf(0.995, df), rel=1e-8)


@pytest.mark.parametrize("hits", [0, 3, 50])
def test_the_binomial_interval_is_the_exact_one(hits):
    np.testing.assert_allclose(binomial(hits, 50, 0.95), stats.binomtest(hits, 50).proportion_ci(0.95), rtol=1e-9)
