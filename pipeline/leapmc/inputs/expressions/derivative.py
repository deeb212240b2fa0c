"""Symbolic derivatives, by the chain rule from the inputs forwards. Steps and comparisons count as flat."""

from collections.abc import Callable

from leapmc.inputs.expressions import library
from leapmc.inputs.expressions.graph import Node, Operand

# From the result y and the operands, the partial derivative by each operand.
_PARTIALS: dict[str, Callable[..., tuple[Operand, ...]]] = {
    "add": lambda y, a, b: (1.0, 1.0),
    "multiply": lambda y, a, b: (b, a),
    "divide": lambda y, a, b: (1 / b, -y / b),
    "sqrt": lambda y, x: (0.5 / y,),
    "abs": lambda y, x: (library.sign(x),),
    "exp": lambda y, x: (y,),
    "expm1": lambda y, x: (library.exp(x),),
    "log": lambda y, x: (1 / x,),
    "sin": lambda y, x: (library.cos(x),),
    "cos": lambda y, x: (-library.sin(x),),
    "normal_cdf": lambda y, x: (library.normal_pdf(x),),
    "normal_quantile": lambda y, x: (1 / library.normal_pdf(y),),
}


def differentiate(results: list[Node], by: Node) -> list[Node]:
    graph, zero = by.graph, by.graph.number(0.0)
    slopes = {by: graph.number(1.0)}
    for node in graph.nodes[by.index + 1 :]:
        if any(operand in slopes for operand in node.operands):
            slope = _slope(node, lambda operand: slopes.get(operand, zero))
            if slope.constant != 0:
                slopes[node] = slope
    return [slopes.get(result, zero) for result in results]


def _slope(node: Node, slope_of: Callable[[Node], Node]) -> Node:
    if node in node.graph.slopes:
        partials = node.graph.slopes[node]()
    elif node.op in _PARTIALS:
        partials = list(zip(node.operands, _PARTIALS[node.op](node, *node.operands), strict=True))
    elif node.op in ("where", "min", "max"):
        *condition, a, b = node.operands
        if slope_of(a) is slope_of(b):
            return slope_of(a)
        first = condition[0] if condition else a < b if node.op == "min" else a > b
        return first.choose(slope_of(a), slope_of(b))
    else:
        partials = []
    total = node.graph.number(0.0)
    for operand, partial in partials:
        inner = slope_of(operand)
        if inner.constant != 0:
            # Where the inner function is flat, so is the whole: sqrt(max(x, 0)) has slope 0, not 0 / 0, below 0.
            total += inner * partial if node.op in ("add", "multiply") else inner.choose(inner * partial, 0.0)
    return total
