"""Distributions whose parameters are expressions in earlier variates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from leapmc.arrays import Array
from leapmc.distributions import lanes
from leapmc.distributions.catalogue import DISTRIBUTIONS, AnyUnivariate
from leapmc.distributions.distribution import Distribution, Sampler, Univariate
from leapmc.distributions.laws.law import power
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula, Function
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import under
from leapmc.inputs.spec import Spec, folded
from leapmc.kernels import vector
from leapmc.streams.draws import Draws


def _positive(x: Array) -> Array:
    """A parameter out of range makes the sample NaN, which stops a run."""
    return np.where(x >= 0, x, np.nan)


def _normal(draws: Draws, mean: Any = 0.0, std: Any = 1.0) -> Array:
    return mean + _positive(std) * draws.normals(1)[0]


def _lognormal(draws: Draws, mu: Any = 0.0, sigma: Any = 1.0) -> Array:
    return vector.exp(_normal(draws, mu, sigma))


def _uniform(draws: Draws, low: Any = 0.0, high: Any = 1.0) -> Array:
    return low + _positive(high - low) * draws.uniforms(1)[0]


def _exponential(draws: Draws, rate: Any = 1.0, scale: Any = 1.0) -> Array:
    return -vector.log1p(-draws.uniforms(1)[0]) * _positive(scale / rate)


def _weibull(draws: Draws, shape: Array, scale: Any = 1.0) -> Array:
    return _positive(scale) * power(_exponential(draws), 1 / _positive(shape))


def _pareto(draws: Draws, alpha: Array, minimum: Any = 1.0) -> Array:
    return _positive(minimum) * vector.exp(_exponential(draws, alpha))


def _gamma(draws: Draws, shape: Array, rate: Any = 1.0, scale: Any = 1.0) -> Array:
    return lanes.gamma(shape, draws) * _positive(scale / rate)


def _beta(draws: Draws, a: Array, b: Array) -> Array:
    return lanes.beta(a, b, draws)


def _student_t(draws: Draws, df: Array, location: Any = 0.0, scale: Any = 1.0) -> Array:
    return location + _positive(scale) * lanes.student_t(df, draws)


def _poisson(draws: Draws, mean: Array) -> Array:
    return lanes.poisson(mean, draws)


def _binomial(draws: Draws, n: Array, p: Array) -> Array:
    return lanes.binomial(n, p, draws)


def _bernoulli(draws: Draws, p: Array) -> Array:
    return np.where((p >= 0) & (p <= 1), draws.uniforms(1)[0] > 1 - p, np.nan)


# Each kind's sampler, and its fixed draws. Those with more than one also take spare draws.
FAMILIES: dict[str, tuple[Callable[..., Array], int]] = {
    **{f.__name__[1:]: (f, 1) for f in (_normal, _lognormal, _uniform, _exponential, _weibull, _pareto)},
    "poisson": (_poisson, lanes.POISSON_DRAWS),
    "bernoulli": (_bernoulli, 1),
    "binomial": (_binomial, lanes.BINOMIAL_DRAWS),
    "gamma": (_gamma, lanes.GAMMA_DRAWS),
    "beta": (_beta, 2 * lanes.GAMMA_DRAWS),
    "student_t": (_student_t, 1 + lanes.GAMMA_DRAWS),
}


@dataclass(frozen=True)
class _Link:
    """A sampler given the earlier variates: a fixed distribution, a family's parameters, or a `quantile` in u."""

    source: Univariate | str
    functions: Mapping[str, Function]

    @property
    def draws(self) -> int:
        if isinstance(self.source, Univariate):
            return self.source.draws
        return FAMILIES[self.source][1] if self.source in FAMILIES else 1

    @property
    def open_ended(self) -> bool:
        return self.source.open_ended if isinstance(self.source, Univariate) else self.draws > 1

    def sample(self, draws: Draws, given: Mapping[str, Array]) -> Array:
        if isinstance(self.source, Univariate):
            return self.source.sample(draws)
        if self.source == "quantile":
            return self.functions["quantile"](u=draws.uniforms(1)[0], **given)
        return FAMILIES[self.source][0](draws, **{key: f(**given) for key, f in self.functions.items()})


class Conditional(Spec):
    """Any univariate distribution; one of FAMILIES with expressions for parameters; or `{quantile = "..."}` in u."""

    model_config = ConfigDict(extra="allow")

    kind: str = "quantile"

    @model_validator(mode="before")
    @classmethod
    def _formulas(cls, keys: Any) -> Any:
        if isinstance(keys, Distribution):
            fields = type(keys).model_fields
            given = {fields[name].alias or name: getattr(keys, name) for name in keys.model_fields_set & set(fields)}
            return {**given, **(keys.model_extra or {}), "kind": keys.kind}
        keys = {"kind": keys} if isinstance(keys, str) else keys
        if not isinstance(keys, Mapping):
            return keys
        if isinstance(kind := keys.get("kind"), str):
            keys = {**keys, "kind": folded(kind)}
        varies = keys.get("kind", "quantile") == "quantile" or keys.get("kind") in FAMILIES
        written = {k for k, v in keys.items() if varies and k not in ("kind", "algorithm", "lower", "upper")}
        return {key: Formula(v) if key in written and not isinstance(v, int | float) else v for key, v in keys.items()}

    def link(self, scalars: tuple[str, ...], vectors: Mapping[str, int], key: str) -> _Link:
        with under(key):
            return self._link(scalars, vectors)

    def _link(self, scalars: tuple[str, ...], vectors: Mapping[str, int]) -> _Link:
        keys = dict(self.model_extra or {})
        if self.kind == "quantile":
            if set(keys) != {"quantile"}:
                raise InputError("give a distribution's kind, or only a quantile in u", "kind")
            return _Link("quantile", {"quantile": Formula(keys["quantile"]).bind((*scalars, "u"), vectors, "quantile")})
        functions = {key: v.bind(scalars, vectors, key) for key, v in keys.items() if isinstance(v, Formula)}
        keys |= {key: f.constant for key, f in functions.items() if f.constant is not None}
        if all(f.constant is not None for f in functions.values()):
            fixed = DISTRIBUTIONS.parse({"kind": self.kind, **keys})
            if not isinstance(fixed, Univariate):
                raise InputError(f"must be a univariate distribution, not {self.kind}", "kind")
            return _Link(fixed, {})
        if extra := sorted({"lower", "upper", "algorithm"} & set(keys)):
            raise InputError("cannot be used with parameters that vary; write a quantile in u instead", extra[0])
        # The kind itself checks the keys, with a harmless value for each one that varies.
        harmless = {"low": -1e300, "high": 1e300}
        DISTRIBUTIONS.parse(
            {k: harmless.get(k, 1) if isinstance(v, Formula) else v for k, v in keys.items()} | {"kind": self.kind}
        )
        return _Link(self.kind, {key: Formula(value).bind(scalars, vectors, key) for key, value in keys.items()})


class Chain(Distribution):
    """A vector whose components follow their `conditionals` in turn, each given x1, x2, ... before it."""

    kind: str = "chain"
    conditionals: Annotated[list[Conditional], Field(min_length=1, max_length=1000)]

    @cached_property
    def _links(self) -> list[_Link]:
        return [each.link((), {"x": k} if k else {}, f"conditionals[{k}]") for k, each in enumerate(self.conditionals)]

    @property
    def components(self) -> int:
        return len(self.conditionals)

    def _in_turn(self, draws: Draws) -> Array:
        x = np.empty((self.components, draws.size))
        for k, link in enumerate(self._links):
            x[k] = link.sample(draws, {"x": x[:k]} if k else {})
        return x

    def _sampler(self) -> Sampler:
        return Sampler(self._in_turn, sum(link.draws for link in self._links), any(k.open_ended for k in self._links))


class CountableMixture(Univariate):
    """Draws k from `index`, and then from `component`, whose parameters are expressions in k."""

    kind: str = "countable_mixture"
    index: AnyUnivariate
    component: Conditional

    algorithms = ("composition",)

    @cached_property
    def _link(self) -> _Link:
        return self.component.link(("k",), {}, "component")

    def _check(self) -> None:
        if not any("k" in function.names for function in self._link.functions.values()):
            origin().warnings.append("index has no effect, since no parameter of the component is an expression in k")

    @property
    def mean_terms(self) -> float:
        return self.index.mean_terms + (0.0 if isinstance(self._link.source, str) else self._link.source.mean_terms)

    def _law(self) -> None:
        return None

    def _compose(self, draws: Draws) -> Array:
        return self._link.sample(draws, {"k": self.index.sample(draws)})

    def _sampler(self) -> Sampler:
        return Sampler(
            self._compose, self.index.draws + self._link.draws, self.index.open_ended or self._link.open_ended
        )
