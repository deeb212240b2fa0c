"""Expressions as a graph of operations on numbers, with constants folded and equal parts shared."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from leapmc.errors import InputError
from leapmc.kernels.machine import Op, execute

MOST_OPERATIONS = 200_000

Operand: TypeAlias = "Node | float"
# Each operation as one instruction, with its numbers k and m.
INSTRUCTIONS = {op.name.lower(): (op, 0.0, 0.0) for op in Op if op >= Op.MULTIPLY and op != Op.COMPARE} | {
    "add": (Op.SCALE_ADD, 1.0, 0.0),
    "less": (Op.COMPARE, 1.0, 0.0),
    "at_most": (Op.COMPARE, 1.0, 1.0),
    "equal": (Op.COMPARE, 0.0, 1.0),
}


class Node:
    """A constant, an input, or an operation on earlier nodes. Arithmetic on nodes builds more of them."""

    __slots__ = ("graph", "height", "index", "is_indicator", "op", "operands", "value")

    def __init__(self, graph: "Graph", op: str, operands: tuple["Node", ...], value: float) -> None:
        self.graph, self.op, self.operands, self.value, self.index = graph, op, operands, value, len(graph.nodes)
        self.height: int = 1 + max([operand.height for operand in operands], default=0)
        self.is_indicator: bool = _is_indicator(op, operands, value)

    @property
    def constant(self) -> float | None:
        return self.value if self.op == "constant" else None

    def apply(self, op: str, *others: Operand) -> "Node":
        return self.graph.operation(op, self, *others)

    def __add__(self, other: Operand) -> "Node":
        return self.apply("add", other)

    def __mul__(self, other: Operand) -> "Node":
        return self.apply("multiply", other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Node":
        return self * -1.0

    def __sub__(self, other: Operand) -> "Node":
        return self + -other

    def __rsub__(self, other: Operand) -> "Node":
        return -self + other

    def __truediv__(self, other: Operand) -> "Node":
        return self.apply("divide", other)

    def __rtruediv__(self, other: Operand) -> "Node":
        return self.graph.operation("divide", other, self)

    def __abs__(self) -> "Node":
        return self.apply("abs")

    def __lt__(self, other: Operand) -> "Node":
        return self.apply("less", other)

    def __le__(self, other: Operand) -> "Node":
        return self.apply("at_most", other)

    def __gt__(self, other: Operand) -> "Node":
        return self.graph.operation("less", other, self)

    def __ge__(self, other: Operand) -> "Node":
        return self.graph.operation("at_most", other, self)

    def equals(self, other: Operand) -> "Node":
        return self.apply("equal", other)

    def choose(self, if_true: Operand, if_false: Operand) -> "Node":
        return self.apply("where", if_true, if_false)


def _is_indicator(op: str, operands: tuple[Node, ...], value: float) -> bool:
    if op == "constant":
        return value in (0.0, 1.0)
    if op in ("multiply", "min", "max", "where"):
        return all(operand.is_indicator for operand in operands[op == "where" :])
    if op == "add":  # 1 - indicator
        a, b = operands
        return b.constant == 1 and a.op == "multiply" and a.operands[1].constant == -1 and a.operands[0].is_indicator
    return op in ("less", "at_most", "equal")


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []  # each after its operands
        self.inputs: dict[Node, tuple[str, int]] = {}  # the variable and its component
        # Partial derivatives, where those of a function's parts would be wrong at some points.
        self.slopes: dict[Node, Callable[[], list[tuple[Node, Operand]]]] = {}
        self._known: dict[tuple[object, ...], Node] = {}

    def _node(self, key: tuple[object, ...], op: str, operands: tuple[Node, ...] = (), value: float = 0.0) -> Node:
        if key not in self._known:
            if len(self.nodes) >= MOST_OPERATIONS:
                raise InputError(f"the expression is too large; the limit is {MOST_OPERATIONS:,} operations a sample")
            self._known[key] = Node(self, op, operands, value)
            self.nodes.append(self._known[key])
        return self._known[key]

    def number(self, value: Operand) -> Node:
        return value if isinstance(value, Node) else self._node((float(value).hex(),), "constant", value=float(value))

    def input(self, variable: str, component: int) -> Node:
        node = self._node(("input", variable, component), "input")
        self.inputs[node] = variable, component
        return node

    def operation(self, op: str, *given: Operand) -> Node:
        operands = [self.number(operand) for operand in given]
        if all(operand.op == "constant" for operand in operands):
            return self.number(_fold(op, [operand.value for operand in operands]))
        if op in ("add", "multiply"):  # one order for both, with a constant last
            operands.sort(key=lambda operand: (operand.op == "constant", operand.index))
        return _shortcut(op, *operands) or self._node((op, *operands), op, tuple(operands))


def _shortcut(op: str, first: Node, *others: Node) -> Node | None:
    """A cheaper node with the same value."""
    if op == "where" and first.op == "constant":
        return first if math.isnan(first.value) else others[first.value == 0]
    k = others[0].constant if others else None
    if (op, k) in (("add", 0), ("multiply", 1)):
        return first
    if op == "multiply" and k == -1 and first.op == "multiply" and first.operands[1].op == "constant":
        return first.operands[0] * -first.operands[1].value
    if op == "divide" and k is not None and abs(math.frexp(k)[0]) == 0.5 and abs(k) > 1e-300:
        return first * (1 / k)
    return None


def _fold(op: str, values: list[float]) -> float:
    """By the machine itself, so that a constant has the bits that a sample would get."""
    instruction, k, m = INSTRUCTIONS[op]
    out = np.empty((1, 1))
    execute(np.array([[instruction, -1, -1, -2, -3]]), np.array([[k, m]]), 0, np.array([*values, 0, 0])[:, None], out)
    return float(out[0, 0])
