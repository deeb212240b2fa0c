"""From a graph to the machine's instructions: order them, fuse them, and give them registers."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.expressions.graph import INSTRUCTIONS, Node
from leapmc.kernels.machine import Op, execute

# Rough nanoseconds a sample.
_COSTS = {Op.DIVIDE: 0.4, Op.SQRT: 0.6, Op.LOG: 1.2, Op.NORMAL_CDF: 2.0, Op.NORMAL_QUANTILE: 2.5}
_COSTS |= dict.fromkeys((Op.EXP, Op.EXPM1, Op.SIN, Op.COS), 0.9)
_LEAST_COST = 0.15


class _Instruction(NamedTuple):
    op: Op
    operands: tuple[Node, ...] = ()
    k: float = 0.0
    m: float = 0.0


def needed(results: list[Node]) -> Iterator[Node]:
    """The nodes that the results depend on, each after its operands.

    Depth first, tallest operand first, so a sum over components finishes one before the next and needs few registers.
    """
    done: set[Node] = set()
    stack = [(node, False) for node in reversed(results)]
    while stack:
        node, ready = stack.pop()
        if node in done:
            continue
        if ready:
            done.add(node)
            yield node
        else:
            stack.append((node, True))
            stack += [(operand, False) for operand in sorted(node.operands, key=lambda operand: operand.height)]


def _select(node: Node, uses: Mapping[Node, int]) -> _Instruction:
    """One instruction for the node, which may also do the work of an operand."""
    if node.op == "constant":
        return _Instruction(Op.FILL, k=node.value)
    if node.op == "multiply" and node.operands[1].op == "constant":
        return _Instruction(Op.AFFINE, node.operands[:1], node.operands[1].value, -0.0)
    if node.op == "add":
        for term, other in (node.operands, node.operands[::-1]):
            if term.op == "multiply" and term.operands[1].op == "constant":
                x, k = term.operands[0], term.operands[1].value
                if other.op == "constant":
                    return _Instruction(Op.AFFINE, (x,), k, other.value)
                return _Instruction(Op.SCALE_ADD, (x, other), k)
            if other.op == "constant":
                return _Instruction(Op.AFFINE, (term,), 1.0, other.value)
        for op, fused in (("multiply", Op.MULTIPLY_ADD), ("add", Op.ADD_THREE)):
            for term, other in (node.operands, node.operands[::-1]):
                if term.op == op and uses[term] == 1 and term.operands[1].op != "constant":
                    return _Instruction(fused, (*term.operands, other))
    instruction, k, m = INSTRUCTIONS[node.op]
    return _Instruction(instruction, node.operands, k, m)


def _instructions(results: list[Node], order: list[Node]) -> list[tuple[Node, _Instruction]]:
    uses = Counter(results + [operand for node in order for operand in node.operands])
    wanted, chosen = set(results), []
    for node in reversed(order):
        if node in wanted and node.op != "input":
            chosen.append((node, _select(node, uses)))
            wanted.update(chosen[-1][1].operands)
    return chosen[::-1]


class Program:
    """Computes the results, a row each, from the rows of its variables stacked in the order of `variables`."""

    def __init__(self, results: list[Node], sizes: Mapping[str, int]) -> None:
        order, inputs = list(needed(results)), results[0].graph.inputs
        used = {inputs[node][0] for node in order if node.op == "input"}
        self.variables = [name for name in sizes if name in used]
        starts = np.cumsum([0] + [sizes[name] for name in self.variables]).tolist()
        first_row, self._rows = dict(zip(self.variables, starts, strict=False)), starts[-1]
        slots = {node: ~(first_row[name] + row) for node, (name, row) in inputs.items() if name in used}
        lines = self._allocate(_instructions(results, order), results, slots)
        self._code = np.array([line[:5] for line in lines], dtype=np.int64)
        self._numbers = np.array([line[5:] for line in lines], dtype=np.float64)
        self._results = len(results)
        self.cost = sum(_COSTS.get(op, _LEAST_COST) for op in self._code[:, 0].tolist())

    def _allocate(
        self, instructions: list[tuple[Node, _Instruction]], results: list[Node], slots: dict[Node, int]
    ) -> list[tuple[float, ...]]:
        last_use = {operand: line for line, (_, step) in enumerate(instructions) for operand in step.operands}
        uses = Counter(results)
        direct = {node: ~row for row, node in enumerate(results) if uses[node] == 1 and node not in last_use}
        lines: list[tuple[float, ...]] = []
        free: list[int] = []
        self._registers = 0
        for line, (node, step) in enumerate(instructions):
            if node not in direct and not free:
                free.append(self._registers)
                self._registers += 1
            # Never an operand's register: a loop whose arrays overlap does not vectorise.
            slots[node] = direct[node] if node in direct else free.pop()
            operands = [slots[operand] for operand in step.operands] + [0, 0, 0]
            lines.append((step.op, slots[node], *operands[:3], step.k, step.m))
            spent = [operand for operand in dict.fromkeys(step.operands) if last_use[operand] == line]
            free += [slots[operand] for operand in spent if operand.op != "input" and operand not in uses]
        copied = [(row, node) for row, node in enumerate(results) if node not in direct or node.op == "input"]
        return lines + [(Op.AFFINE, ~row, slots[node], 0, 0, 1.0, -0.0) for row, node in copied]

    def run(self, inputs: Array) -> Array:
        """(rows, samples) to (results, samples)."""
        if len(inputs) != self._rows:  # the machine checks no bounds
            raise ValueError(f"the program takes {self._rows} rows, not {len(inputs)}")
        out = np.empty((self._results, inputs.shape[1]))
        ready = inputs if inputs.flags.carray else np.array(inputs, order="C")  # any other kind would compile again
        execute(self._code, self._numbers, self._registers, ready, out)
        return out
