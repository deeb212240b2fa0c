"""Copulas, and the joint distributions that they make of margins: `from leapmc.copulas import Clayton`."""

from leapmc.copulas.members import MEMBERS
from leapmc.inputs.exports import exports

__all__, __getattr__, __dir__ = exports(
    __name__, *MEMBERS.values(), "leapmc.copulas.copula:Copula", "leapmc.copulas.joint:Joint"
)
