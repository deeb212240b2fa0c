"""Bad keys are refused by name, before any work."""

import pytest

from leapmc.distributions import Normal
from leapmc.distributions.catalogue import DISTRIBUTIONS
from leapmc.errors import InputError

UNIT = {"lower": 0, "upper": 1}
REFUSED = [
    ("normal", {"std": -1}, "std"),
    ("normal", {"mean": float("nan")}, "mean"),
    ("normal", {"lower": 2, "upper": 1}, "upper"),
    ("normal", {"lower": 1, "upper": 1}, "lower"),
    ("normal", {"lower": "inf"}, "lower"),
    ("normal", {"algorithm": "box_miller"}, "algorithm"),
    ("normal", {"algorithm": "polar", "lower": 12}, "algorithm"),
    ("uniform", {"low": 1, "high": 1}, "high"),
    ("uniform", {"low": -1e308, "high": 1e308}, "high"),
    ("uniform", {"lower": 2}, "lower"),
    ("exponential", {"upper": -1}, "upper"),
    ("triangular", {"mode": 2}, "mode"),
    ("gamma", {"shape": float("inf")}, "shape"),
    ("gamma", {"shape": 1, "rate": 1, "scale": 1}, "scale"),
    ("gamma", {"shape": 1.5, "algorithm": "sum_of_exponentials"}, "algorithm"),
    ("erlang", {"shape": 1.5}, "shape"),
    ("randomised_gamma", {"type": 2, "v": 0, "a": 1}, "b"),
    ("poisson", {"mean": 3, "lower": 1.2, "upper": 1.8}, "lower"),
    ("poisson", {"mean": 1e15, "algorithm": "alias"}, "algorithm"),
    ("binomial", {"n": 2.5, "p": 0.5}, "n"),
    ("negative_binomial", {"n": 2}, "p"),
    ("geometric", {"p": 0}, "p"),
    ("discrete_uniform", {"low": True, "high": 3}, "low"),
    ("discrete", {"values": [1, 2], "probabilities": [0.5, 0.6]}, "probabilities"),
    ("discrete", {"values": [1, 2], "probabilities": [1]}, "probabilities"),
    ("empirical", {"data": []}, "data"),
    ("empirical", {"data": [1], "upper_tail": {"threshold": 2, "shape": 0, "scale": 1}}, "upper_tail.threshold"),
    ("density", {}, "pdf"),
    ("density", {"pdf": "y"}, "pdf"),
    ("density", {"pdf": "1"}, "pdf"),
    ("density", {"pdf": "0", **UNIT}, "pdf"),
    ("density", {"pdf": "x - 0.5", **UNIT}, "pdf"),
    ("density", {"pdf": "1 / x", **UNIT}, "pdf"),
    ("density", {"pdf": "1 / (1 - x)^2", **UNIT}, "pdf"),
    ("density", {"pdf": "x^-30", **UNIT}, "pdf"),
    ("density", {"pdf": "1 / abs(x - 0.3)", **UNIT}, "pdf"),
    ("density", {"pdf": "1 / x", "lower": 1}, "pdf"),
    ("density", {"pdf": "exp(x)", "lower": 0}, "pdf"),
    ("density", {"pdf": "exp(-x)"}, "pdf"),
    ("density", {"pdf": "sqrt(x) * exp(-x)"}, "pdf"),
    ("density", {"pdf": "1 + sin(1e9 * x)", **UNIT}, "pdf"),
    ("density", {"pdf": "x", "bound": 2, **UNIT}, "bound"),
    ("density", {"pdf": "x^-0.5", "algorithm": "ratio_of_uniforms", **UNIT}, "algorithm"),
    ("density", {"pdf": "exp(-x^2)", "algorithm": "rejection", "proposal": "exponential"}, "proposal"),
    ("cdf", {"cdf": "x"}, "cdf"),
    ("cdf", {"cdf": "1 - x", **UNIT}, "cdf"),
    ("cdf", {"cdf": "0.5 - exp(-x) / 2", "lower": 0}, "cdf"),
    ("scipy.nrom", {}, "kind"),
    ("scipy.describe", {}, "kind"),
    ("scipy.skewnorm", {}, "a"),
    ("scipy.skewnorm", {"a": 1, "b": 1}, "b"),
    ("scipy.gamma", {"a": -1}, "a"),
    ("scipy.norm", {"scale": 0}, "scale"),
    ("mixture", {"components": ["normal"], "weights": [0]}, "weights"),
    ("mixture", {"components": [{"kind": "gamma", "shape": 0}]}, "components[0].shape"),
    ("piecewise", {"edges": [0, 2, 1]}, "edges"),
    ("piecewise", {"edges": [-2, -1], "pieces": ["exponential"]}, "pieces[0]"),
    ("compound", {"frequency": "exponential", "severity": "normal"}, "frequency"),
    ("compound", {"frequency": {"kind": "poisson", "mean": 1e12}, "severity": "normal"}, "frequency"),
    ("compound", {"frequency": {"kind": "poisson", "mean": 1}, "severity": "sphere"}, "severity.kind"),
    ("transformed", {"of": "normal", "expression": "x^2", "upper": -1}, "upper"),
    ("transformed", {"of": "normal", "expression": "x^2", "algorithm": "inversion"}, "algorithm"),
    ("maximum", {"of": "normal", "count": 10**9, "algorithm": "direct"}, "count"),
    ("rejection", {"pdf": "exp(-x^2)"}, "proposal"),
    ("rejection", {"pdf": "1 / (1 + x^2)", "proposal": "normal"}, "proposal"),
    ("rejection", {"pdf": "x", "bound": 1e9, **UNIT}, "bound"),
    ("rejection", {"pdf": "x", "squeeze": "1", **UNIT}, "squeeze"),
    ("metropolis", {"pdf": "x", "start": 2, **UNIT}, "start"),
    ("metropolis", {"pdf": "x * exp(-x^2)"}, "pdf"),
    ("multivariate_normal", {"covariance": [[1, 2], [2, 1]]}, "covariance"),
    ("multivariate_normal", {"covariance": [[1e12, 0], [0, -1e-6]]}, "covariance"),
    ("multivariate_normal", {"covariance": [[1, 0.5], [0.4, 1]]}, "covariance"),
    ("multivariate_normal", {"covariance": [[1]], "mean": [1, 2]}, "mean"),
    ("conditional_normal", {"covariance": [[1, 0], [0, 0]], "given": {"x2": 1}}, "given.x2"),
    ("conditional_normal", {"covariance": [[1, 0], [0, 1]], "given": {"x3": 1}}, "given.x3"),
    ("multinomial", {"n": 3, "probabilities": [0.5, 0.6]}, "probabilities"),
    ("marshall_olkin", {"rates": [1, 0]}, "rates"),
    ("box", {"low": [0, 2], "high": 1}, "high"),
    ("chain", {"conditionals": ["normal", {"kind": "normal", "mean": "x2"}]}, "conditionals[1].mean"),
    ("chain", {"conditionals": ["normal", {"kind": "normal", "men": "x1"}]}, "conditionals[1].men"),
]


@pytest.mark.parametrize(("kind", "keys", "key"), REFUSED, ids=[f"{kind}-{key}" for kind, _, key in REFUSED])
def test_the_key_is_named(kind, keys, key):
    with pytest.raises(InputError) as caught:
        DISTRIBUTIONS.parse({"kind": kind, **keys})
    assert caught.value.key == key, caught.value


def test_a_probability_out_of_range():
    with pytest.raises(InputError, match="between 0 and 1"):
        Normal().quantile([0.5, 1.5])
