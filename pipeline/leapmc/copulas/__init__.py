"""Copulas, and the joint distributions that they make of margins."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leapmc.copulas.clayton import Clayton
    from leapmc.copulas.copula import Copula
    from leapmc.copulas.frank import Frank
    from leapmc.copulas.fundamental import Comonotone, Countermonotone, Independent
    from leapmc.copulas.gaussian import Gaussian
    from leapmc.copulas.gumbel import Gumbel
    from leapmc.copulas.joe import Joe
    from leapmc.copulas.joint import Joint
    from leapmc.copulas.student import StudentT

__all__ = [
    "Clayton",
    "Comonotone",
    "Copula",
    "Countermonotone",
    "Frank",
    "Gaussian",
    "Gumbel",
    "Independent",
    "Joe",
    "Joint",
    "StudentT",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    if name in ("Copula", "Joint"):
        return getattr(import_module(f"{__name__}.{name.lower()}"), name)
    from leapmc.copulas.catalogue import COPULAS

    return COPULAS["t" if name == "StudentT" else name.lower()]
