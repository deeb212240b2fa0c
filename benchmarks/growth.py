"""Each workflow at its usual size and at ten times that: a ratio of 1 or more means linear time or better."""

from collections.abc import Callable, Iterator

from harness import Comparison, run, seconds

from pricing import GBM, job

MARGIN = {"kind": "lognormal", "mu": 0}


def risks(count: int) -> dict:
    book = [MARGIN | {"id": f"r{k}", "sigma": 0.5 + k / 1000} for k in range(count)]
    return {"workflow": "risk", "risks": book, "copula": {"kind": "t", "df": 4, "correlation": 0.3}, "samples": 1e6}


def obligors(count: int) -> dict:
    book = [{"id": f"o{k}", "exposure": 1 + k % 25, "pd": 0.01, "loading": 0.2 + k % 7 / 20} for k in range(count)]
    return {"workflow": "risk", "obligors": book, "samples": 2e5}


def integral(dimensions: int) -> dict:
    keys = {"integrand": "exp(-sum(x^2)) * cos(sum(x))", "dimensions": dimensions, "bounds": [0, 1]}
    return {"workflow": "integral", "samples": 4e6} | keys


def process(steps: int) -> dict:
    keys = {"kind": "ou", "start": 1, "kappa": 2, "theta": 0.5, "volatility": 0.3, "horizon": 1, "steps": steps}
    return {"workflow": "sample", "process": keys, "samples": 1e5}


SIZES: list[tuple[str, Callable[[int], dict], int]] = [
    ("fixings of an Asian", lambda n: job(GBM, kind="asian", fixings=n) | {"samples": 3e5}, 73),
    ("steps of a process", process, 250),
    ("risks", risks, 10),
    ("samples of ten risks", lambda n: risks(10) | {"samples": n}, 10**6),
    ("obligors", obligors, 1000),
    ("dimensions of an integral", integral, 8),
]


def comparisons() -> Iterator[Comparison]:
    for name, make, usual in SIZES:
        small, large = (seconds(lambda keys=keys: run(keys), repeats=2) for keys in (make(usual), make(10 * usual)))
        yield Comparison(f"{10 * usual:,} {name}", "s", large, f"10 times the time of {usual:,}", 10 * small)
