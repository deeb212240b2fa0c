"""Margins and a copula fitted to a history, and the market job that the best of them make."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc_risk.fit import copulas, margins
from leapmc_risk.fit.candidate import Candidate
from leapmc_risk.fit.history import History

_BOOK_VALUE = 100.0  # so that losses read as percentages


@dataclass(frozen=True)
class Model:
    """Every list of candidates has the best first."""

    history: History
    margins: dict[str, list[Candidate]]
    copulas: list[Candidate]

    def job(self, period: float) -> dict[str, Any]:
        """Equal holdings of the factors, for one period of the returns, in years."""
        names, spots, copula = self.history.names, self.history.spots, dict(self.copulas[0].keys)
        if "correlation" in copula:
            copula["correlation"] = {"labels": names, "matrix": copula["correlation"]}
        return {
            "workflow": "risk",
            "levels": [0.975, 0.99],
            "horizon": period,
            "period": period,
            "positions": [{"id": name, "factor": name, "value": _BOOK_VALUE / len(names)} for name in names],
            "copula": copula,
            "factors": [
                {"id": name, "spot": 1.0 if spots is None else float(spots[k]), "returns": self.margins[name][0].keys}
                for k, name in enumerate(names)
            ],
        }


def chosen(wanted: Collection[str], names: Collection[str], key: str) -> Collection[str]:
    """All the names, unless some are wanted."""
    spelt = [name.lower().replace("-", "_").replace("student_t", "t") for name in wanted if name != "auto"]
    for name in spelt:
        if name not in names:
            raise InputError(f"unknown candidate '{name}'; {suggest(name, names)}", key)
    return list(dict.fromkeys(spelt)) or names


def fit_model(
    history: History,
    margin_names: Collection[str] = margins.NAMES,
    copula_names: Collection[str] = copulas.NAMES,
    tail: float = 0.1,
) -> Model:
    fitted = {}
    for name, returns in zip(history.names, history.returns, strict=True):
        fitted[name] = margins.fit_margins(returns, margin_names, tail)
        if not fitted[name]:
            raise InputError(f"'{name}' has too many equal returns for Pareto tails; use normal or t", "--margins")
    return Model(history, fitted, copulas.fit_copulas(history.returns, copula_names))
