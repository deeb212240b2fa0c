"""The risk workflow."""

from leapmc.inputs.exports import exports

__all__, __getattr__, __dir__ = exports(__name__, "leapmc_risk.job:RiskJob")
