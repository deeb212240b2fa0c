import copy
import pickle

import numpy as np
import pytest
from scipy import stats

from leapmc.errors import InputError
from leapmc.streams.addresses import position
from leapmc.streams.bit_generator import BitGenerator
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source


def test_it_reads_the_block_that_a_job_would():
    expected = Source(Mcg128(), 7, 2).draws(range(5, 7), 100).uniforms(100)
    bits = BitGenerator(seed=7, stream=2, sample=5)
    assert (np.random.Generator(bits.jumped()).random(100) == expected[:, 1]).all()
    assert (np.random.Generator(bits.advance(10)).random(90) == expected[10:, 0]).all()
    assert bits.state["state"] == {"seed": 7, "stream": 2, "sample": 5, "draw": 100}


def test_words_are_the_leading_bits_of_the_state():
    states = [pow(5, 100109 * position(1, 0, 0, draw), 2**128) for draw in range(20)]
    assert BitGenerator(1).random_raw(20).tolist() == [state >> 64 for state in states]
    halves = np.random.Generator(BitGenerator(1)).integers(2**32, size=20, dtype=np.uint32)
    assert halves.tolist() == [state >> 96 for state in states]


def test_numpy_and_scipy_draw_from_it():
    rng = np.random.default_rng(BitGenerator(3))
    assert stats.kstest(rng.standard_normal(50_000), "norm").pvalue > 1e-4
    assert stats.kstest(stats.gamma(2.5).rvs(50_000, random_state=rng), stats.gamma(2.5).cdf).pvalue > 1e-4
    assert stats.qmc.Sobol(2, rng=rng).random(8).shape == (8, 2)
    assert len({child.random() for child in [rng, *rng.spawn(3), *rng.spawn(3)]}) == 7


def test_copies_go_on_from_the_same_place():
    rng = np.random.Generator(BitGenerator(4, sample=9))
    rng.gamma(0.3, size=11)
    state, twins = rng.bit_generator.state, [copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))]
    expected = rng.random(5)
    rng.bit_generator.state = state
    for twin in (rng, *twins):
        assert (twin.random(5) == expected).all()


@pytest.mark.parametrize("keys", [{"seed": 2**32}, {"stream": 1024}, {"sample": -1}, {"draw": 0.5}])
def test_an_address_out_of_range_is_named(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        BitGenerator(**keys)
