"""Stochastic processes: `from leapmc.processes import OrnsteinUhlenbeck`."""

from leapmc.inputs.exports import exports
from leapmc.processes.members import MEMBERS

__all__, __getattr__, __dir__ = exports(__name__, *MEMBERS.values(), "leapmc.processes.process:Process")
