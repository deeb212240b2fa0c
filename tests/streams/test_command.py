"""`leapmc streams`, and jobs on other generators."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from leapmc.cli.streams import streams
from leapmc.errors import InputError
from leapmc.streams import raw
from leapmc.streams.addresses import K_SAMPLE, K_SEED, K_STREAM, position
from leapmc.streams.catalogue import GENERATORS
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source
from leapmc.streams.spectral import spectral_scores
from support import COMMAND, assert_estimate, command, run

PAGE = Path(__file__).parents[2] / "docs/generators.md"
GAMMA = {"workflow": "sample", "samples": 50_000, "distribution": {"kind": "gamma", "shape": 2.5, "scale": 1}}


def word(seed, sample, draw):
    return pow(5, 100109 * position(seed, 0, sample, draw), 2**128) >> 96


@pytest.mark.parametrize("order", ["along", "across"])
def test_raw_words_are_the_leading_bits_in_order(order):
    words = np.frombuffer(b"".join(map(raw.words, raw.uniforms(Source(Mcg128(), 7), order, 3, 70_001))), "<u4")
    assert len(words) == 70_001
    for k in (0, 1, 3, 65_534, 65_535, 65_536, 70_000):
        assert words[k] == word(7, *((0, k) if order == "along" else divmod(k, 3)))


def test_raw_output_ends_quietly_when_the_reader_has_enough():
    arguments = [COMMAND, "streams", "--raw", "across", "--seed", "2"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert list(np.frombuffer(process.stdout.read(8), "<u4")) == [word(2, 0, 0), word(2, 1, 0)]
        process.stdout.close()
        assert (process.wait(100), process.stderr.read()) == (0, b"")


def test_a_rejected_generator_exits_1():
    done = command("streams", "--generator", '{kind = "mcg", multiplier = 65539, modulus = 2147483648}', "--json")
    assert (done.returncode, json.loads(done.stdout)["passed"]) == (1, False)


def test_the_default_passes(capsys):
    streams(count="5000")
    assert capsys.readouterr().out.endswith("Passed.\n")


@pytest.mark.parametrize(
    "options", [{"count": "1e9"}, {"count": "many"}, {"leap": "0"}, {"leap": "9^999"}, {"draws": 2}, {"generator": "{"}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        streams(**options)


@pytest.mark.parametrize("generator", ["mrg32k3a", "lecuyer1988", "minstd"])
@pytest.mark.parametrize("method", ["plain", "sobol"])
def test_a_job_runs_on_another_generator(generator, method):
    assert_estimate(run(GAMMA, generator=generator, method=method).estimates["mean"], 2.5, 0.008)


@pytest.mark.parametrize("generator", ["mrg32k3a", "mcg40"])
def test_rejection_runs_on_another_generator_in_any_chunks(generator):
    job = GAMMA | {"distribution": {"kind": "normal", "mean": 1, "std": 1, "algorithm": "polar"}}
    whole, pieces = (run(job, generator=generator, chunk=chunk).estimates["mean"] for chunk in (50_000, 7001))
    assert_estimate(whole, 1, 0.005)
    assert pieces.value == pytest.approx(whole.value, rel=1e-13)


def test_a_job_past_capacity_is_refused():
    with pytest.raises(InputError, match=r"generator: .* capacity of 2,147,483,646"):
        run(GAMMA, generator="minstd", samples=3e9, keep=[])


def test_the_tables_in_the_docs():
    text = PAGE.read_text()
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|.*\| (2\^\d+|Computed) \|$", text, re.MULTILINE)
    assert [kind for kind, _, _ in rows] == list(GENERATORS)
    for kind, keys, _ in rows:
        fields = GENERATORS[kind].model_fields
        needed = {name for name, field in fields.items() if field.is_required() or name == "state"}
        assert needed <= set(re.findall(r"`(\w+)`", keys)) <= set(fields)
    for name, leap in {"draws": 1, "samples": K_SAMPLE, "streams": K_STREAM, "seeds": K_SEED}.items():
        assert f"| {name} | " + " | ".join(f"{x:.2f}" for x in spectral_scores("mcg128", leap).values()) in text
