"""The interface of every distribution, and what all univariate ones share: truncation, tables and inversion."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from leapmc.arrays import Array, Integers
from leapmc.distributions.laws.law import Function, Law, at, quick
from leapmc.distributions.laws.points import discretise
from leapmc.distributions.laws.truncated import truncate
from leapmc.distributions.retry import LEAST_ACCEPTANCE, until_accepted
from leapmc.distributions.rounding import Ties
from leapmc.distributions.score_tables import ScoreTable, from_samples
from leapmc.distributions.table import MonotoneTable
from leapmc.errors import InputError, suggest
from leapmc.inputs.numbers import Extended
from leapmc.inputs.spec import Spec, folded
from leapmc.kernels import vector
from leapmc.streams.addresses import Stream
from leapmc.streams.draws import Draws
from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source, draw_array

_TIE_CELLS = 2**12
_TIE_SAMPLES = 2**12
_TRIAL_NANOSECONDS = 1e8


@dataclass(frozen=True, eq=False)
class Sampler:
    sample: Callable[[Draws], Array]
    draws: int
    open_ended: bool = False
    cost: float | None = None  # by default, from the draws
    acceptance_rate: float | None = None

    def trial(self, size: int) -> Array:
        """Samples for checking a job. They are the same whatever its seed."""
        with np.errstate(all="ignore"):
            return self.sample(trial_draws(size, self.draws))


def trial_draws(size: int, fixed: int) -> Draws:
    return Source(Mcg128(), 0, Stream.PILOT).draws(range(size), fixed, open_ended=True)


def _count_finite(mean: Any, variance: Any) -> int:
    if np.isinf(mean).any() or (np.isnan(mean) & np.isinf(variance)).any():
        return 0
    return 1 if np.isinf(variance).any() else 2


class Distribution(Spec):
    """A subclass gives `_sampler`, or else overrides `sample`, `draws`, `open_ended` and `cost`."""

    kind: str

    def _sampler(self) -> Sampler | None:
        return None

    def _check(self) -> None:
        """Raise InputError if the keys disagree."""

    @model_validator(mode="after")
    def _works(self) -> Self:
        with np.errstate(all="ignore"):
            self._check()
            _ = self.sampler  # its faults are the job's, so they must show now
        return self

    @cached_property
    def sampler(self) -> Sampler:
        return self._sampler() or Sampler(self.sample, 1)

    @property
    def draws(self) -> int:
        """Fixed draws a sample."""
        return self.sampler.draws

    @property
    def open_ended(self) -> bool:
        """Whether a sample may take spare draws too."""
        return self.sampler.open_ended

    @property
    def cost(self) -> float:
        """Rough nanoseconds a sample."""
        return self.sampler.cost or 6.0 * self.draws + 10.0 * self.open_ended

    @property
    def acceptance_rate(self) -> float | None:
        """The share of candidates that a rejection sampler keeps; None for other samplers."""
        return self.sampler.acceptance_rate

    @property
    def components(self) -> int | None:
        """The length of a vector; None for a scalar."""
        return None

    def _parts(self) -> Iterator["Distribution"]:
        """The distributions that this one is made of."""
        for name in type(self).model_fields:
            value = getattr(self, name)
            items = value if isinstance(value, list) and value and isinstance(value[0], Distribution) else [value]
            yield from (item for item in items if isinstance(item, Distribution))

    @property
    def revision(self) -> int:
        """As `Simulation.revision`: above 0 if a release has corrected how this distribution is sampled."""
        return max((part.revision for part in self._parts()), default=0)

    @property
    def mean_terms(self) -> float:
        """How many terms of random sums one sample takes on average, however deeply they are nested."""
        return math.fsum(part.mean_terms for part in self._parts())

    def sample(self, draws: Draws) -> Array:
        """A tile: (samples,) or (components, samples)."""
        with np.errstate(all="ignore"):
            return self.sampler.sample(draws)

    def draw(self, size: int, seed: int = 0, start: int = 0, generator: Any = "mcg128") -> Array:
        """Samples `start` to `start + size` of a plain job with this seed: (size,) or (size, components)."""
        return draw_array(self.sample, self.draws, self.open_ended, size, seed, start, generator)

    def moments(self) -> tuple[Any, Any]:
        """The mean and variance, by component for a vector. NaN if unknown or undefined."""
        unknown = math.nan if self.components is None else np.full(self.components, np.nan)
        return unknown, unknown

    @cached_property
    def finite_moments(self) -> int:
        """How many of the first two are finite. Where nothing is known, both are taken to be."""
        return _count_finite(*self.moments())

    def log_density(self, x: ArrayLike) -> Array:
        """Of the probabilities, if the distribution is discrete. A vector's components are the first axis of x."""
        raise InputError(f"this {self.kind} distribution has no known density")


def _apply(function: Function, x: ArrayLike) -> Array:
    x = np.asarray(x, dtype=np.float64, order="C")
    with np.errstate(all="ignore"):
        return function(x.reshape(-1)).reshape(x.shape)[()]


def _probabilities(u: ArrayLike) -> Array:
    u = np.asarray(u, dtype=np.float64)
    if u.size and (u.min() < 0 or u.max() > 1):
        raise InputError(f"a probability must be between 0 and 1, not {u.min() if u.min() < 0 else u.max():g}")
    return u


def _compose(outer: Function, inner: Function, x: Array) -> Array:
    return outer(inner(x))


def _inverted(law: Law, count: int, draws: Draws) -> Array:
    return (
        law.from_score(draws.normals(count).ravel())
        if law.by_score
        else law.from_uniform(draws.uniforms(count).ravel())
    )


class Univariate(Distribution):
    """A subclass gives its `_law`, and a `_sampler` for each algorithm other than inversion."""

    lower: Extended = Field(default=-math.inf, description="Truncation: the least value allowed.")
    upper: Extended = Field(default=math.inf, description="Truncation: the greatest value allowed.")
    algorithm: str = Field(default="", description="The sampler; by default the first of the kind's algorithms.")

    algorithms: ClassVar[tuple[str, ...]] = ("inversion",)

    @model_validator(mode="before")
    @classmethod
    def _with_algorithm(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        name = folded(str(keys.get("algorithm") or cls.algorithms[0]))
        if name not in cls.algorithms:
            raise InputError(f"unknown algorithm '{name}'; {suggest(name, cls.algorithms)}", "algorithm")
        return {**keys, "algorithm": name}

    @abstractmethod
    def _law(self) -> Law | None:
        """Before truncation. None if the distribution can only be sampled."""

    @cached_property
    def _laws(self) -> tuple[Law, Law, Law] | None:
        """Whole, truncated, and truncated with a quick quantile."""
        if self.lower > self.upper:
            raise InputError(f"must be above lower ({self.lower:g}), not {self.upper:g}", "upper")
        if (whole := self._law()) is None:
            return None
        exact = truncate(whole, self.lower, self.upper)
        return whole, exact, quick(exact)

    @cached_property
    def sampler(self) -> Sampler:
        by_inversion = self.truncated and self.exact and self.algorithm == self.algorithms[0]
        special = None if by_inversion else self._sampler()
        if special is None:
            return Sampler(partial(_inverted, self.law, 1), 1)
        if not self.truncated:
            return special
        if self._laws:
            whole = self._laws[0]
            share = at(whole.cdf, self.upper) - at(whole.cdf, math.nextafter(self.lower, -math.inf))
        else:
            share = float(
                self._within(special.trial(min(2**16, int(_TRIAL_NANOSECONDS / (special.cost or 1)) + 1))).mean()
            )
        if share < 10 * LEAST_ACCEPTANCE:
            advice = "use algorithm = 'inversion'" if self._laws else "widen them"
            raise InputError(
                f"lower and upper keep {share:.2g} of the samples, too few to find by rejection; {advice}",
                "algorithm" if self._laws else "lower" if self.lower > -math.inf else "upper",
            )
        sample = partial(until_accepted, partial(self._attempt, special))
        return Sampler(sample, special.draws, True, (special.cost or 8.0 * special.draws) / share, share)

    def _within(self, x: Array) -> Any:
        return ~((x < self.lower) | (x > self.upper))

    def _attempt(self, sampler: Sampler, draws: Draws, lanes: Integers | slice) -> tuple[Array, Any]:
        x = sampler.sample(draws)
        return x, self._within(x)

    @property
    def truncated(self) -> bool:
        """Whether `lower` or `upper` cuts anything off."""
        if self._laws:
            return self._laws[0] is not self._laws[1]
        return self.lower > -math.inf or self.upper < math.inf

    @property
    def exact(self) -> bool:
        """Whether its CDF and quantile are known to 1e-10 or better."""
        return self._laws is not None

    @cached_property
    def _approximate_law(self) -> Law | None:
        return None

    @property
    def invertible(self) -> bool:
        """Whether it has `cdf`, `sf`, `quantile`, `isf` and `from_normal`. If not, they raise InputError."""
        return self.exact or self._approximate_law is not None

    @property
    def law(self) -> Law:
        law = self._laws[2] if self._laws else self._approximate_law
        if law is None:
            raise InputError(f"this {self.kind} distribution can be sampled, but has no known CDF or quantile")
        return law

    @property
    def exact_law(self) -> Law:
        """With no table."""
        return self._laws[1] if self._laws else self.law

    @property
    def has_atoms(self) -> bool:
        """Whether single values may have positive probability."""
        return not self.invertible or self.law.has_atoms

    def support(self) -> tuple[float, float]:
        """Bounds on the values."""
        low, high = self.law.support if self.exact else (self.lower, self.upper)
        return float(low), float(high)

    def cdf(self, x: ArrayLike) -> Array:
        return _apply(self.law.cdf, x)

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x), accurate far into the upper tail."""
        return _apply(self.law.sf, x)

    def log_density(self, x: ArrayLike) -> Array:
        return _apply(self.law.log_density, x)

    def quantile(self, u: ArrayLike) -> Array:
        """The least x with cdf(x) >= u."""
        return _apply(self.law.quantile, _probabilities(u))

    def isf(self, q: ArrayLike) -> Array:
        """The least x with sf(x) <= q."""
        return _apply(self.law.isf, _probabilities(q))

    def from_normal(self, z: ArrayLike) -> Array:
        """The quantile at the normal score z, accurate in both tails."""
        return _apply(self.law.from_normal, z)

    def tabulated(self, score: Function, reach: float) -> Function:
        """A quick, picklable `from_normal(score(x))`, for a smooth monotone `score` and mostly |x| <= reach."""
        if self.has_atoms or self.exact_law.jagged:
            return partial(_compose, self.from_normal, MonotoneTable(score, reach))
        return MonotoneTable(partial(_compose, self.exact_law.from_normal, score), reach)

    @cached_property
    def computed_law(self) -> Law | None:
        """Its `law`, or else a table that is accurate enough for sampling; None if neither can be computed."""
        if self.invertible:
            return self.law
        with np.errstate(all="ignore"):
            whole = self._law_by_construction()
            return whole and truncate(whole, self.lower, self.upper)

    def _law_by_construction(self) -> Law | None:
        """Before truncation, from the computed laws of its parts."""
        return None

    @cached_property
    def score_table(self) -> ScoreTable:
        """What a copula draws from: the computed law, or else that of a large pool of samples."""
        return ScoreTable(self.computed_law) if self.computed_law else from_samples(self.draw, self.cost)

    @property
    def revision_under_copula(self) -> int:
        """As `revision`, for its `score_table`."""
        return int(not self.invertible)

    def at_scores(self, z: ArrayLike) -> Array:
        """The variates that a copula's normal scores point to. Unlike `from_normal`, every distribution has it."""
        return _apply(self.score_table.law.from_normal, z)

    def driven(self, z: Array, draws: Draws) -> Array:
        """The same as `at_scores`. It takes none of the draws."""
        return self.at_scores(z)

    @cached_property
    def ties(self) -> Ties:
        """Its atoms, from its law or else from the values that trial samples repeat."""
        if self.exact:
            if not self.law.has_atoms:
                return Ties()
            with np.errstate(all="ignore"):
                atoms = discretise(self.law, _TIE_CELLS)[1]
            return Ties.among(atoms.values, atoms.mass)
        size = min(_TIE_SAMPLES, int(_TRIAL_NANOSECONDS / self.cost) + 2)
        values, counts = np.unique(self.sampler.trial(size), return_counts=True)
        repeated = (counts > 1) & np.isfinite(values)
        return Ties.among(values[repeated], counts[repeated].sum() / size)

    def moments(self) -> tuple[float, float]:
        if not self.exact:
            return math.nan, math.nan
        with np.errstate(all="ignore"):
            mean, variance = self.law.moments()
        return float(mean), float(variance)

    @cached_property
    def finite_moments(self) -> int:
        if all(map(math.isfinite, self.support())):
            return 2
        if not self.exact:
            return self._moments_by_construction()
        if not math.isnan(self.moments()[1]):
            return _count_finite(*self.moments())
        # Undefined or unknown: the index of the heavier tail decides.
        near, far = (np.abs(_apply(self.exact_law.from_normal, [-z, z])) for z in (7.0, 8.0))
        with np.errstate(all="ignore"):
            growth = np.where(np.isinf(far), np.inf, np.where(near > 0, vector.log(far / near), 0)).max()
        index = math.log(vector.normal_cdf(-7.0) / vector.normal_cdf(-8.0)) / max(growth, 1e-9)
        return int(index > 1.001) + int(index > 2.001)

    def _moments_by_construction(self) -> int:
        """`finite_moments`, when there is no exact law to ask."""
        return 2

    def sample_many(self, draws: Draws, count: int) -> Array:
        """Independent variates (count, samples), from `count` times the draws."""
        if getattr(self.sampler.sample, "func", None) is _inverted:
            with np.errstate(all="ignore"):
                return _inverted(self.law, count, draws).reshape(count, draws.size)
        return np.array([self.sample(draws) for _ in range(count)]).reshape(count, draws.size)
