"""Every diagnostic, in every direction in which a job reads its generator."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.streams import raw
from leapmc.streams.addresses import K_SAMPLE, K_SEED, K_STREAM, SEEDS
from leapmc.streams.diagnostics import Finding, across_streams, along_stream
from leapmc.streams.layout import ADDRESSES
from leapmc.streams.source import Source
from leapmc.streams.spectral import spectral_scores
from leapmc.streams.splitting import serial_form

LEAST_SCORE = 0.05
LEAST_COUNT = 5000
_NEIGHBOURS = range(5)


@dataclass(frozen=True)
class Survey:
    generator: str
    period: int
    count: int  # uniforms for each group of findings; 0 if the period is too short for any
    findings: dict[str, list[Finding]]
    spectral: dict[str, dict[int, float]]

    @property
    def passed(self) -> bool:
        tested = self.count > 0 and all(each.passed for group in self.findings.values() for each in group)
        return tested and all(min(scores.values()) >= LEAST_SCORE for scores in self.spectral.values())

    def to_json(self) -> dict[str, Any]:
        return {
            "generator": self.generator,
            "period": str(self.period),  # most JSON readers would round it
            "count": self.count,
            "passed": self.passed,
            "tests": [
                {"direction": direction, "test": each.test, "p_value": each.p_value, "passed": each.passed}
                for direction, group in self.findings.items()
                for each in group
            ],
            "spectral": self.spectral,
        }


def _block(source: Source, sample: int, draws: int) -> Array:
    return source.blocks(range(sample, sample + 1), draws).uniforms(0, draws)[:, 0]


def _findings(source: Source, count: int, leap: int | None) -> Iterator[tuple[str, Iterator[Finding]]]:
    generator, draws = serial_form(source.generator), count // len(_NEIGHBOURS)
    yield "along a sample", along_stream(np.concatenate(list(raw.uniforms(source, "along", total=count))))
    if generator.period >= ADDRESSES:  # in a short period this is the same sequence
        yield "across samples", along_stream(np.concatenate(list(raw.uniforms(source, "across", total=count))))
    neighbours = {
        "samples": [_block(source, k, draws) for k in _NEIGHBOURS],
        "streams": [_block(replace(source, stream=k), 0, draws) for k in _NEIGHBOURS],
        "seeds": [_block(replace(source, seed=(source.seed + k) % SEEDS), 0, draws) for k in _NEIGHBOURS],
    }
    for name, rows in neighbours.items():
        yield f"neighbouring {name}", across_streams(np.array(rows))
    if leap is not None:
        yield "the given leap", across_streams(np.array([generator.serial(draws, k * leap) for k in _NEIGHBOURS]))


def survey(source: Source, count: int, leap: int | None = None) -> Survey:
    """`leap` adds the tests of streams that far apart."""
    period = serial_form(source.generator).period
    # A large part of a period is more even than chance, and the neighbours would overlap.
    count = min(count, period // 100) if period // 100 >= LEAST_COUNT else 0
    leaps = {"draws": 1} | ({"samples": K_SAMPLE, "streams": K_STREAM, "seeds": K_SEED} if period >= ADDRESSES else {})
    leaps |= {} if leap is None else {"the given leap": leap}
    return Survey(
        source.generator.kind,
        period,
        count,
        {direction: list(group) for direction, group in (_findings(source, count, leap) if count else ())},
        {name: spectral_scores(source.generator, each) for name, each in leaps.items()},
    )
