"""Each generator against published values and against its recurrence in Python's integers."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leapmc.errors import InputError, RunError
from leapmc.inputs.spec import to_json
from leapmc.streams.addresses import position
from leapmc.streams.catalogue import GENERATORS
from leapmc.streams.combined import Combined, Lecuyer1988, Lecuyer1996, Mrg32k3a
from leapmc.streams.congruential import Lcg, Mcg, Minstd
from leapmc.streams.modular import multiply, residues
from leapmc.streams.recursive import Mrg
from leapmc.streams.source import Source
from leapmc.streams.splitting import by_blocks, by_interleaving, capacity, serial_form

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)

KEYS = {
    "lcg": {"multiplier": 25214903917, "increment": 11, "modulus": 2**48},
    "mcg": {"multiplier": 37, "modulus": 2**61 - 1},
    "mrg": {"multipliers": [107374182, 0, 0, 0, 104480], "modulus": 2**31 - 1},
    "combined": {"components": ["minstd", {"multiplier": 40692, "modulus": 2147483399}]},
}


@pytest.fixture(params=list(GENERATORS))
def generator(request):
    return GENERATORS.parse({"kind": request.param} | KEYS.get(request.param, {}))


def steps(multipliers, modulus, state, count, increment=0):
    values = list(state)
    for _ in range(count):
        values.append((sum(a * x for a, x in zip(multipliers, reversed(values), strict=False)) + increment) % modulus)
    return values[len(state) :]


def test_small_congruential_generators():
    lcg = Lcg(multiplier=11, increment=5, modulus=16, state=0)
    assert [lcg.state_after(k)[0] for k in range(1, 9)] == [5, 12, 9, 8, 13, 4, 1, 0]
    assert list(lcg.serial(2)) == [5.5 / 16, 12.5 / 16]
    assert (lcg.period, lcg.full_period) == (8, False)
    assert (Mcg(multiplier=6, modulus=11).period, Mcg(multiplier=6, modulus=11).full_period) == (10, True)
    assert (Mcg(multiplier=3, modulus=11).period, Mcg(multiplier=3, modulus=11).full_period) == (5, False)


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("minstd", 1043618065),  # Park and Miller (1988)
        ("minstd48271", 399268537),  # the C++ standard's minstd_rand
        ("minstd39373", pow(39373, 10000, 2**31 - 1)),
        ("mcg40", pow(5, 170000, 2**40)),
        ("mcg128", 0x9BA0FB2A783006E5C27904B875CD60C1),
    ],
)
def test_ten_thousandth_state(name, state):
    assert serial_form(name).state_after(10000) == (state,)


def test_mrg32k3a_check_values():
    """L'Ecuyer, Simard, Chen and Kelton (2002), from six seeds of 12345."""
    first = [0.12701112204657714, 0.3185275653967945, 0.3091860155832701]
    assert list(Mrg32k3a().serial(3)) == first
    assert list(Source(Mrg32k3a()).draws(range(1), 3).uniforms(3)[:, 0]) == first
    assert Mrg32k3a().substream(1).state[0] == 870504860
    assert Mrg32k3a().stream(1).state[0] == 3692455944


def test_lecuyer_1988_check_value():
    """The 10,000th output of Boost's ecuyer1988."""
    assert round(Lecuyer1988(state=[1, 1]).serial(1, 9999)[0] * 2147483563) == 2060321752


def test_lecuyer_1996_check_value():
    """The 10,000th output of the GNU Scientific Library's cmrg with seed 1, which discards seven."""
    x = steps([69069], 2**32, [1], 6)
    state = [word % 2147483647 for word in x[2::-1]] + [word % 2145483479 for word in x[:2:-1]]
    assert round(Lecuyer1996(state=state).serial(1, 10006)[0] * 2**31) == 719452880


@pytest.mark.parametrize(
    ("name", "bits"),
    [
        ("minstd", 31),
        ("minstd48271", 31),
        ("minstd39373", 31),
        ("mcg40", 38),
        ("randu", 29),
        ("mcg128", 126),
        ("lecuyer1988", 61),
        ("lecuyer1996", 185),
        ("mrg32k3a", 191),
    ],
)
def test_periods(name, bits):
    generator = serial_form(name)
    assert round(math.log2(generator.period), 2) == bits
    assert generator.period == math.lcm(*(each.period for each in generator.recurrences))


@seeded
@given(st.integers(2, 400), st.integers(1, 400), st.integers(0, 400), st.integers(1, 400))
def test_period_and_full_period_against_counting(modulus, multiplier, increment, state):
    def period(a, c, x):
        return steps([a], modulus, [x], modulus, c).index(x) + 1

    units = [a for a in range(1, modulus) if math.gcd(a, modulus) == 1]
    a, c, x = units[multiplier % len(units)], increment % modulus * (increment % 3 > 0), state % modulus or 1
    lcg = Lcg(multiplier=a, increment=c % modulus, modulus=modulus, state=x)
    assert lcg.period == period(a, c, x)
    assert lcg.full_period == (lcg.period == (modulus if c else max(period(b, 0, 1) for b in units)))


@pytest.mark.parametrize(("multipliers", "modulus"), [([1, 1], 10), ([2, 0, 3], 7), ([2, -1], 9), ([1, 0, 0, 1], 2)])
def test_recursive_period_against_counting(multipliers, modulus):
    order = len(multipliers)
    values = steps(multipliers, modulus, [1] * order, modulus**order + order)
    counted = next(k for k in range(1, len(values)) if values[k : k + order] == values[:order])
    assert Mrg(multipliers=multipliers, modulus=modulus).period == counted


def test_a_period_that_cannot_be_found_is_not_guessed():
    with pytest.raises(InputError, match="too hard to factor"):
        Source(Mcg(multiplier=3, modulus=(2**64 - 59) * (2**64 - 83))).blocks(range(1), 1)


@seeded
@given(st.sampled_from([2, 11, 2**31 - 1, 2**32, 2**50 - 27, 2**50, 2**50 + 1]), st.randoms(use_true_random=False))
def test_products_are_exact(modulus, random):
    a, b = (
        np.array([random.choice([modulus - 1, random.randrange(modulus)]) for _ in range(size)], dtype=object)
        for size in (9, 57)
    )
    a, b = a.reshape(3, 3), b.reshape(3, 19)
    assert (multiply(residues(a, modulus), residues(b, modulus), modulus) == a.dot(b) % modulus).all()


def test_outputs_equal_python_integers():
    x = steps([0, 1403580, -810728], 4294967087, [12345] * 3, 3000)
    y = steps([527612, 0, -1370589], 4294944443, [12345] * 3, 3000)
    z = np.array([(a - b) % 4294967087 or 4294967087 for a, b in zip(x, y, strict=True)])
    assert (Mrg32k3a().serial(3000) == z * 2.328306549295727688e-10).all()

    wide = Lcg(multiplier=6364136223846793005, increment=1442695040888963407, modulus=2**64)
    x = steps([wide.multiplier], 2**64, [1], 100, wide.increment)
    assert list(wide.serial(100)) == [((word >> 12) + 0.5) / 2**52 for word in x]
    assert wide.full_period


@pytest.mark.parametrize("parts", [[(157, 32363), (146, 31727), (142, 31657)], [(3, 7), (2, 11)]])
def test_general_combination(parts):
    generator = Combined(components=[{"multiplier": a, "modulus": m} for a, m in parts])
    wrap = parts[0][1] - 1
    columns = zip(*(steps([a], m, [1], 500) for a, m in parts), strict=True)
    expected = [(sum(x[::2]) - sum(x[1::2])) % wrap or wrap for x in columns]
    np.testing.assert_allclose(generator.serial(500) * (wrap + 1), expected, rtol=1e-15)


@pytest.mark.parametrize("name", ["mrg32k3a", "lecuyer1996", "mcg128"])
def test_long_periods_use_the_standard_positions(name):
    samples = np.array([2**48 - 1, 0, 77, 77])
    drawn = Source(GENERATORS.parse(name), 2**32 - 1, 9).blocks(samples, 8).uniforms(5, 3)
    for lane, sample in enumerate(samples.tolist()):
        assert (drawn[:, lane] == serial_form(name).serial(3, position(2**32 - 1, 9, sample, 5) - 1)).all()


def test_short_periods_leap_by_the_draws_of_a_sample():
    drawn = Source(Minstd()).draws(range(100), 7).uniforms(7)
    assert list(drawn.T.reshape(-1)) == [x / (2**31 - 1) for x in steps([16807], 2**31 - 1, [1], 700)]


def test_any_lanes_and_any_pace_read_the_same_blocks(generator):
    source = Source(pickle.loads(pickle.dumps(generator)), seed=3, stream=1)
    whole = source.blocks(range(40), 0, open_ended=True).uniforms(0, 12)
    assert ((whole > 0) & (whole < 1)).all()
    for samples in (range(7, 30), range(1, 40, 3), range(30, 2, -4), np.array([39, 0, 5, 5]), range(0)):
        assert (source.blocks(samples, 0, open_ended=True).uniforms(2, 5) == whole[2:7, list(samples)]).all()
    draws = source.draws(range(40), 2, open_ended=True)
    assert (draws.spare(np.array([4, 9])).uniforms(3) == whole[2:5, [4, 9]]).all()
    twin = draws.fork()
    for reader in (draws, twin):
        assert (reader.spare(np.array([9, 1])).uniforms(2) == np.array([whole[5:7, 9], whole[2:4, 1]]).T).all()
    assert GENERATORS.parse(to_json(generator)).kind == generator.kind


def test_seeds_and_streams_of_a_short_period_do_not_overlap():
    sources = [Source(Minstd(), seed, stream) for seed, stream in [(0, 0), (1, 0), (2, 0), (0, 1), (0, 31), (1, 1)]]
    u = np.concatenate([source.draws(range(20000), 2).uniforms(2).reshape(-1) for source in sources])
    assert len(np.unique(np.round(np.minimum(u, 1 - u) * (2**31 - 1)))) == len(u)


def test_capacity_is_the_period_over_the_leap():
    most = (2**31 - 2) // 12
    assert capacity("minstd", 12) == most
    Source(Minstd()).blocks(range(most - 1, most), 12)
    with pytest.raises(InputError, match=f"generator: .* capacity of {most:,} samples"):
        Source(Minstd()).blocks(range(most, most + 1), 12)
    with pytest.raises(InputError, match="a pilot"):
        Source(Minstd(), stream=1).blocks(np.array([most // 60]), 12)


def test_a_sample_never_reads_past_its_block():
    spare = Source(Minstd(block=10)).draws(range(3), 4, open_ended=True).spare()
    spare.uniforms(6)
    with pytest.raises(RunError, match="larger `block`"):
        spare.uniforms(1)


def test_pieces_reassemble_the_serial_stream(generator):
    serial = serial_form(generator).serial(60)
    assert (np.concatenate([by_blocks(generator, 20, k).uniforms(20) for k in range(3)]) == serial).all()
    assert (np.ravel([by_interleaving(generator, 4, k).uniforms(15) for k in range(4)], "F") == serial).all()
    with pytest.raises(InputError, match="capacity"):
        by_blocks(generator, 20, capacity(generator, 20))
    with pytest.raises(InputError, match="count"):
        by_blocks(generator, 20, 0).uniforms(11, first=10)


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ({"kind": "lcg", "multiplier": 4, "modulus": 16}, "multiplier"),
        ({"kind": "lcg", "multiplier": 17, "modulus": 16}, "multiplier"),
        ({"kind": "lcg", "multiplier": 5, "modulus": 2**129}, "modulus"),
        ({"kind": "minstd", "state": 0}, "state"),
        ({"kind": "minstd", "increment": 1}, "increment"),
        ({"kind": "mrg", "multipliers": [1, 0], "modulus": 7}, "multipliers"),
        ({"kind": "mrg", "multipliers": [1, 1], "modulus": 7, "state": [1]}, "state"),
        ({"kind": "mrg32k3a", "state": [1, 1, 1, 0, 0, 0]}, "state"),
        ({"kind": "mrg32k3a", "state": [1, 2]}, "state"),
        ({"kind": "combined", "components": ["minstd", "mrg32k3a"]}, "components[1]"),
    ],
)
def test_bad_keys_are_named(table, key):
    with pytest.raises(InputError) as caught:
        GENERATORS.parse(table)
    assert caught.value.key == key
