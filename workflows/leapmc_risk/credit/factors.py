"""The factor model. Given the state, a common scale and the factors, obligors default independently."""

import math
from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas.copula import Copula
from leapmc.copulas.fundamental import Independent
from leapmc.copulas.gaussian import Elliptical
from leapmc.copulas.log_gamma import LogGamma
from leapmc.copulas.student import StudentT
from leapmc.errors import InputError
from leapmc.inputs.matrices import factor
from leapmc.inputs.problems import combined
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc_risk.credit.obligors import MOST_VARIANCE, Obligor, too_large
from leapmc_risk.variates import copula_error

MOST_FACTORS = 1000
_LEAST_DF, _LEAST_SCALE, _CERTAIN = 0.5, 1e-200, 1e250


def _loadings(obligors: Sequence[Obligor]) -> tuple[list[str], Array]:
    keys = list(dict.fromkeys(key for obligor in obligors for key in obligor.model_extra or ())) or ["loading"]
    if len(keys) > MOST_FACTORS:
        raise InputError(f"has {len(keys)} factors; the most is {MOST_FACTORS}", "obligors")
    loadings, columns = np.zeros((len(obligors), len(keys))), {key: k for k, key in enumerate(keys)}
    for row, obligor in zip(loadings, obligors, strict=True):
        for key, loading in (obligor.model_extra or {}).items():
            row[columns[key]] = loading
    return [key.removeprefix("loading_") for key in keys], loadings


def _root(copula: Copula, names: Sequence[str]) -> Array:
    """Of the factors' correlation matrix."""
    if not isinstance(copula, Elliptical | Independent):
        raise InputError(f"must be gaussian or t for obligors, not {copula.kind}", "copula.kind")
    if not isinstance(copula, Elliptical) or copula.correlation is None:
        return np.eye(len(names))
    try:
        return factor(copula.correlation.matrix(len(names), names, copula.repair))
    except InputError as error:
        raise copula_error(error) from None


def _towards(direction: Array) -> Array:
    """The reflection that takes the first axis along this direction."""
    mirror = direction / (math.hypot(*direction) or 1.0) - np.eye(len(direction))[0]
    size = math.fsum(mirror * mirror)
    return np.eye(len(direction)) - (np.outer(mirror, mirror) * (2 / size) if size > 1e-12 else 0.0)


class FactorModel:
    """Obligor i defaults with probability Phi(slopes[i] . state), where the state is (scale, factors)."""

    def __init__(
        self, obligors: Sequence[Obligor], amounts: Array, copula: Copula, pd_multiplier: float, multiplier: float
    ) -> None:
        names, loadings = _loadings(obligors)
        root, loadings = _root(copula, names), loadings * multiplier
        independent = matmul(loadings, root)
        explained = np.square(independent).sum(axis=1)
        if faulty := np.flatnonzero(explained > MOST_VARIANCE).tolist():
            raise combined([(f"obligors[{k}]", f"for '{obligors[k].id}', {too_large(explained[k])}") for k in faulty])
        pd = np.minimum(np.array([obligor.pd for obligor in obligors]) * pd_multiplier, 1.0)
        self.pd = pd
        self._df = copula.df if isinstance(copula, StudentT) and copula.df < 1e14 else None
        self._log_gamma = LogGamma(self._df / 2) if self._df else None
        self.shocks = int(self._df is not None)
        self.draws = self.shocks + len(names)

        own, uncertain = np.sqrt(np.maximum(1 - explained, 1e-18)), (pd > 0) & (pd < 1)
        self.slopes = np.column_stack([self._thresholds(np.where(uncertain, pd, 0.5)), -loadings]) / own[:, None]
        self.slopes[~uncertain] = 0.0
        self.slopes[~uncertain, 0] = np.where(pd[~uncertain] > 0, _CERTAIN, -_CERTAIN)
        self.typical = np.clip(vector.normal_quantile(pd), -38, 38) / own  # stands for the first slope times the scale
        # The first normal is made to matter most, for the designs that favour it. A large one is a bad year.
        reflection = _towards(-matmul(amounts * pd, independent))
        self.mixing, self.axes = matmul(root, reflection), np.eye(self.draws)
        self.axes[self.shocks :, self.shocks :] = reflection

    def _thresholds(self, pd: Array) -> Array:
        if self._df is None:
            return vector.normal_quantile(pd)
        if self._df < _LEAST_DF:
            raise InputError(f"must be at least {_LEAST_DF} for obligors, not {self._df:g}", "copula.df")
        from scipy.special import stdtrit

        distinct, places = np.unique(pd, return_inverse=True)
        return np.clip(stdtrit(self._df, distinct), -1e150, 1e150)[places]

    def scale(self, score: Array) -> Array:
        """The root of a chi-square over its degrees of freedom. A large score is a large shock, and a small scale."""
        assert self._log_gamma and self._df
        return np.maximum(vector.exp(0.5 * self._log_gamma(-score)) / math.sqrt(self._df / 2), _LEAST_SCALE)

    def state(self, normals: Array) -> Array:
        scale = self.scale(normals[0]) if self.shocks else np.ones(normals.shape[1])
        return np.vstack([scale, matmul(self.mixing, normals[self.shocks :])])
