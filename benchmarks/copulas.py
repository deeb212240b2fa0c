"""Copulas and generators beside OpenTURNS and NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import Comparison, seconds

from leapmc.copulas.catalogue import COPULAS
from leapmc.streams.bit_generator import BitGenerator

SIZE = 200_000


def comparisons() -> Iterator[Comparison]:
    import openturns as ot

    ot.TBB.Disable()
    matrix = ot.CorrelationMatrix(0.3 + 0.7 * np.eye(10))
    peers = [
        ({"kind": "gaussian", "correlation": 0.3}, ot.NormalCopula(matrix)),
        ({"kind": "t", "df": 4, "correlation": 0.3}, ot.StudentCopula(4, matrix)),
        ({"kind": "clayton", "theta": 2}, ot.ClaytonCopula(2)),
        ({"kind": "gumbel", "theta": 2}, ot.GumbelCopula(2)),
        ({"kind": "frank", "theta": 5}, ot.FrankCopula(5)),
    ]
    for table, peer in peers:
        dimensions = peer.getDimension()
        ours = seconds(partial(COPULAS.parse(table).draw, SIZE, dimensions)) / SIZE
        theirs = seconds(partial(peer.getSample, SIZE // 10)) / (SIZE // 10)
        work = f"{table['kind']} copula, {dimensions} uniforms"
        yield Comparison(work, "ns a sample", ours * 1e9, "OpenTURNS", theirs * 1e9)

    ours, theirs = (seconds(partial(np.random.default_rng(bits).random, SIZE)) / SIZE for bits in (BitGenerator(), 0))
    yield Comparison("BitGenerator under NumPy", "ns a uniform", ours * 1e9, "NumPy PCG64", theirs * 1e9)
