"""Copula aggregation beside NumPy with SciPy and beside OpenTURNS, and a credit book beside NumPy."""

from collections.abc import Iterator

import numpy as np
from harness import Comparison, job_beside
from scipy import special

CORRELATION = 0.3 + 0.7 * np.eye(10)
LOADINGS = np.random.default_rng(1).random((10, 1000)) * 0.2
EXPOSURES = 1.0 + np.arange(1000) % 25
PEER_SAMPLES = 20_000

RISKS = [{"id": f"l{k}", "kind": "lognormal", "mu": 0, "sigma": 1} for k in range(5)]
RISKS += [{"id": f"g{k}", "kind": "gamma", "shape": 2.5, "scale": 1} for k in range(5)]
OBLIGORS = [
    {"id": f"o{k}", "exposure": EXPOSURES[k], "pd": 0.01, **{f"loading_f{j}": LOADINGS[j, k] for j in range(10)}}
    for k in range(1000)
]


def measures(losses: np.ndarray) -> tuple[float, float, float]:
    var = np.quantile(losses, 0.99)
    return losses.mean(), var, losses[losses >= var].mean()


def numpy_copula() -> object:
    rng = np.random.Generator(np.random.SFC64(1))
    normals = rng.standard_normal((PEER_SAMPLES, 10)) @ np.linalg.cholesky(CORRELATION).T
    u = special.stdtr(4, normals / np.sqrt(rng.chisquare(4, (PEER_SAMPLES, 1)) / 4))
    return measures(np.exp(special.ndtri(u[:, :5])).sum(axis=1) + special.gammaincinv(2.5, u[:, 5:]).sum(axis=1))


def numpy_credit() -> object:
    rng, own, losses = np.random.Generator(np.random.SFC64(1)), np.sqrt(1 - (LOADINGS**2).sum(axis=0)), []
    for _ in range(PEER_SAMPLES // 100):  # in batches that fit the cache
        latent = rng.standard_normal((100, 1000))
        latent *= own
        latent += rng.standard_normal((100, 10)) @ LOADINGS
        losses.append((latent < special.ndtri(0.01)) @ EXPOSURES)
    return measures(np.concatenate(losses))


def comparisons() -> Iterator[Comparison]:
    import openturns as ot

    ot.TBB.Disable()
    margins = [ot.LogNormal(0, 1)] * 5 + [ot.Gamma(2.5, 1)] * 5
    joint = ot.JointDistribution(margins, ot.StudentCopula(4, ot.CorrelationMatrix(CORRELATION)))
    peers = {
        "NumPy and SciPy": numpy_copula,
        "OpenTURNS": lambda: measures(np.asarray(joint.getSample(PEER_SAMPLES)).sum(axis=1)),
    }
    job = {"workflow": "risk", "risks": RISKS, "copula": {"kind": "t", "df": 4, "correlation": 0.3}}
    counted = {name: (peer, PEER_SAMPLES) for name, peer in peers.items()}
    yield from job_beside("VaR and ES of ten risks under a t copula", "ns a sample", job, 4_000_000, counted)

    job, counted = {"workflow": "risk", "obligors": OBLIGORS}, {"NumPy": (numpy_credit, PEER_SAMPLES)}
    yield from job_beside("VaR and ES of 1,000 obligors on ten factors", "ns a sample", job, 500_000, counted)
