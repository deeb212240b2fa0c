"""Any univariate distribution of scipy.stats, with its quantile as a table."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError, model_validator

from leapmc.arrays import Array
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import Atoms, ceiling
from leapmc.distributions.laws.counts import MOST_LISTED
from leapmc.distributions.laws.law import Bracket, Law
from leapmc.distributions.laws.mixed import Spliced
from leapmc.distributions.laws.quadrature import Quadrature
from leapmc.errors import InputError, suggest
from leapmc.inputs.numbers import Extended
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

# Their densities are themselves slow integrals, too slow to tabulate; the last takes a vector.
_REFUSED = ("studentized_range", "kstwo", "poisson_binom")
_STABLE_KEYS = ("alpha", "beta", "loc", "scale")


def _family(name: str) -> Any:
    from scipy import stats

    known = {n for n, x in vars(stats).items() if isinstance(x, stats.rv_continuous | stats.rv_discrete)}
    if name in _REFUSED:
        raise InputError(f"scipy.{name} cannot be tabulated", "kind")
    if name not in known:
        raise InputError(f"SciPy has no univariate distribution '{name}'; {suggest(name, known)}", "kind")
    return getattr(stats, name)


def _shapes(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


class _ScipyLaw(Law):
    """A continuous one, by SciPy's own functions."""

    def __init__(self, frozen: Any) -> None:
        self.frozen, self.support = frozen, tuple(map(float, frozen.support()))  # type: ignore[assignment]

    def _call(self, method: str, x: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return np.asarray(getattr(self.frozen, method)(x), dtype=np.float64)
            except OverflowError:  # Boost's, from some point far out
                return (
                    np.full(1, np.nan)
                    if x.size == 1
                    else np.concatenate([self._call(method, h) for h in np.array_split(x, 2)])
                )

    def cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def sf(self, x: Array) -> Array:
        return self._call("sf", x)

    def log_density(self, x: Array) -> Array:
        logs, near = np.full(x.size, -np.inf), ~(np.abs(x) > 1e150)  # further out, squares overflow into nonsense
        logs[near] = self._call("logpdf", x[near])
        return logs

    def bracket(self, target: Array, sign: int) -> Bracket:
        return *self.support, self._call("ppf" if sign > 0 else "isf", target)


def _continuous(frozen: Any) -> Law:
    """From the density if possible: many of SciPy's CDFs and quantiles are slow, or lose the upper tail."""
    own = _ScipyLaw(frozen)
    marks = own.bracket(np.array([0.001, 0.1, 0.5, 0.9, 0.999]), 1)[2]
    assert isinstance(marks, np.ndarray)
    low, high = (marks[2] - math.pi, marks[2] + math.pi) if frozen.dist.name == "vonmises" else own.support
    with suppress(InputError):
        law = Quadrature(own.log_density, low, high, marks[np.isfinite(marks)].tolist())
        if abs(law.log_total) < 1e-9:
            return law
    return own


def _stable(alpha: float, beta: float, loc: float, scale: float, draws: Draws) -> Array:
    """By Chambers, Mallows and Stuck (1976), in SciPy's default form S1."""
    u, v = draws.uniforms(2)
    angle, wait = math.pi * (u - 0.5), -vector.log(v)
    cosine = vector.sin(math.pi * np.minimum(u, 1 - u))
    if alpha == 1:
        lever = math.pi / 2 + beta * angle
        x = lever * vector.sin(angle) / cosine - beta * vector.log(math.pi / 2 * wait * cosine / (lever * scale))
        return loc + scale * 2 / math.pi * x
    skew = beta * math.tan(math.pi * alpha / 2)
    turned = alpha * angle + math.atan(skew)
    logs = (1 - alpha) * vector.log(np.abs(vector.cos(angle - turned)) / wait) - vector.log(cosine)
    return loc + scale * vector.sin(turned) * vector.exp((logs + 0.5 * math.log1p(skew * skew)) / alpha)


class _SmoothMass:
    """SciPy's formula for the probabilities, between the whole numbers. Far out, its integral is their sum."""

    def __init__(self, family: Any, shapes: list[float], shift: float) -> None:
        self.family, self.shapes, self.shift = family, shapes, shift

    def __call__(self, y: Array) -> Array:
        return self.family._logpmf(y + 0.5 - self.shift, *(np.full(y.size, shape) for shape in self.shapes))


def _discrete(frozen: Any, shapes: list[float], shift: float) -> Law:
    """A list around the middle, and beyond it whatever tails are left."""
    low, high = map(float, frozen.support())
    middle = low if frozen.dist.name == "zipf" else float(frozen.median())  # zipf's median sums term by term
    for reach in (2**8, 2**12, MOST_LISTED):
        values = np.arange(max(low, middle - reach), min(high, middle + reach) + 1)
        masses = frozen.pmf(values)
        open_below, open_above = (values[0] > low and masses[0] > 1e-40), (values[-1] < high and masses[-1] > 1e-40)
        if not (open_below or open_above):
            return Atoms(values, masses)
    parts: list[tuple[Law, float]] = [(Atoms(values, masses), math.fsum(masses))]
    for needed, place, ends in ((open_below, 0, (low, values[0] - 1)), (open_above, 2, (values[-1] + 1, high))):
        if needed:
            tail = Quadrature(_SmoothMass(frozen.dist, shapes, shift), ends[0] - 1, ends[1])
            parts.insert(place, (ceiling(tail, ends), math.exp(tail.log_total)))
    weights = np.array([weight for _, weight in parts])
    if not abs(math.fsum(weights) - 1) < 1e-9:
        raise InputError("is too wide to tabulate")
    return Spliced([law for law, _ in parts], weights / math.fsum(weights))


class Scipy(Univariate):
    """`kind = "scipy.NAME"`. The other keys are SciPy's own: the shape parameters, `loc` and `scale`."""

    model_config = ConfigDict(extra="allow")

    kind: str = "scipy."

    @classmethod
    def extra_keys(cls, kind: str) -> list[str]:
        """SciPy's own keys for this kind, which a table's reader must know."""
        family = _family(kind.removeprefix("scipy."))
        return [*_shapes(family), "loc", *(["scale"] if hasattr(family, "pdf") else [])]

    @model_validator(mode="before")
    @classmethod
    def _numbers(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        family = _family(str(keys.get("kind", "")).removeprefix("scipy."))
        names, checked = cls.extra_keys(family.name), dict(keys)
        for key in keys.keys() - cls.model_fields.keys():
            if key not in names:
                raise InputError(f"unknown key; {suggest(str(key), [*names, 'lower', 'upper'])}", str(key))
            try:
                checked[key] = TypeAdapter(Extended).validate_python(keys[key])
            except ValidationError:
                raise InputError(f"must be a number, not {keys[key]!r}", key) from None
            if math.isinf(checked[key]) and not family.name.startswith("trunc"):
                raise InputError("must be finite", key)
        for key in _shapes(family):
            if key not in keys:
                raise InputError("this key is required", key)
        return checked | {"kind": f"scipy.{family.name}"}

    def _moments_by_construction(self) -> int:
        alpha = (self.model_extra or {})["alpha"]  # of the stable law
        return int(alpha > 1) + int(alpha == 2)

    def _sampler(self) -> Sampler | None:
        if self.exact:
            return None
        return Sampler(
            partial(_stable, *({"loc": 0.0, "scale": 1.0, **(self.model_extra or {})}[k] for k in _STABLE_KEYS)),
            2,
            cost=25.0,
        )

    def _law(self) -> Law | None:
        family, keys = _family(self.kind.removeprefix("scipy.")), dict(self.model_extra or {})
        if not keys.get("scale", 1) > 0:
            raise InputError(f"must be greater than 0, not {keys['scale']:g}", "scale")
        frozen, shapes = family(**keys), {key: keys[key] for key in _shapes(family)}
        if np.isnan(frozen.support()).any():
            given = ", ".join(f"{key} = {value:g}" for key, value in shapes.items())
            raise InputError(f"{given} is outside the range that {self.kind} allows", next(iter(shapes), "loc"))
        if family.name == "levy_stable":
            return None  # its density is a slow integral, but it has a quick sampler
        if hasattr(family, "pdf"):
            return _continuous(frozen)
        try:
            return _discrete(frozen, list(shapes.values()), keys.get("loc", 0.0))
        except (InputError, ValueError):
            raise InputError(f"{self.kind} is too wide to tabulate with these parameters", "kind") from None
