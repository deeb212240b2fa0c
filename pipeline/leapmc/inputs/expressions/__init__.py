"""The formulas in a job: expressions, which are data, and Python functions, which are code."""

from leapmc.inputs.expressions.control import BoundControls, Control, Controls
from leapmc.inputs.expressions.formula import Formula
from leapmc.inputs.expressions.function import Function

__all__ = ["BoundControls", "Control", "Controls", "Formula", "Function"]
