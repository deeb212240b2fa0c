"""An expression bound to its variables: names looked up, vectors spelt out component by component, and compiled."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import reduce

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError, suggest
from leapmc.inputs.expressions import library
from leapmc.inputs.expressions.derivative import differentiate
from leapmc.inputs.expressions.function import Function, Scope
from leapmc.inputs.expressions.graph import Graph, Node
from leapmc.inputs.expressions.library import Vector
from leapmc.inputs.expressions.program import Program
from leapmc.inputs.expressions.syntax import Term, fault, parse

MOST_COMPONENTS = 500_000  # of all the parts of an expression together
_COMPONENT = re.compile(r"(.*[^0-9])([0-9]{1,9})")


class Expression(Function):
    def __init__(self, text: str, scope: Scope, by: tuple[str, ...] = ()) -> None:
        super().__init__(scope)
        self._text, self._by = text, by
        builder = _Builder(scope)
        results = builder.build(text)
        for name in by:
            results = differentiate(results, builder.variable(name))
        self._program = Program(results, scope.sizes)
        self.names, self.cost = frozenset(self._program.variables), self._program.cost
        self.is_indicator = all(result.is_indicator for result in results)
        self.constant = results[0].constant if len(set(results)) == 1 else None

    def derivative(self, name: str) -> "Expression":
        return Expression(self._text, self.scope, (*self._by, name))

    def _evaluate(self, values: Mapping[str, Array], samples: tuple[int, ...]) -> Array:
        size, blocks = math.prod(samples), []
        for name in self._program.variables:
            value, rows = values[name], self.scope.vectors.get(name, 1)
            if value.size == 1:
                value = np.full(rows * size, value.item())
            elif value.size != rows * size:
                if rows > 1:  # its first axis is the component
                    value = value.reshape(rows, *[1] * (len(samples) + 1 - value.ndim), *value.shape[1:])
                value = np.broadcast_to(value, (rows, *samples))
            blocks.append(value.reshape(rows, size))
        inputs = blocks[0] if len(blocks) == 1 else np.concatenate(blocks) if blocks else np.empty((0, size))
        out = self._program.run(inputs)
        return out.reshape(samples if self.scope.components is None else (len(out), *samples))


def check_calls(text: str) -> None:
    """The checks that need no variables: the syntax, and each function and its number of arguments."""
    for term in parse(text):
        if term.kind != "call":
            continue
        if term.text in library.REDUCTIONS:
            if not term.arity:
                raise fault(f"{term.text} needs an argument", text, term.at)
        elif function := library.FUNCTIONS.get(term.text) or library.OF_VECTORS.get(term.text):
            wanted = len(inspect.signature(function).parameters)
            if term.arity != wanted:
                raise fault(f"{term.text} takes {wanted} argument{'s' * (wanted > 1)}, not {term.arity}", text, term.at)
        else:
            known = [*library.FUNCTIONS, *library.REDUCTIONS, *library.OF_VECTORS]
            raise fault(f"unknown function '{term.text[:50]}'; {suggest(term.text, known)}", text, term.at)


def _aligned(operands: list[Vector]) -> list[Vector]:
    """A number goes with every component of a vector."""
    sizes = sorted({len(operand) for operand in operands} - {1}) or [1]
    if len(sizes) > 1:
        raise InputError(f"cannot combine a vector of {sizes[0]} components with one of {sizes[1]}")
    return [list(operand) * (sizes[0] // len(operand)) for operand in operands]


def _each(function: Callable[..., Node], operands: list[Vector]) -> Vector:
    return [function(*parts) for parts in zip(*_aligned(operands), strict=True)]


class _Builder:
    """Every value is a list of nodes; a number is a list of one."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self._graph = scope, Graph()
        self._variables = {
            name: [self._graph.input(name, row) for row in range(size)] for name, size in scope.sizes.items()
        }

    def build(self, text: str) -> list[Node]:
        stack: list[Vector] = []
        components = 0
        for term in parse(text):
            operands = [stack.pop() for _ in range(term.arity)][::-1]
            try:
                stack.append(self._value(term, operands))
                components += len(stack[-1])
                if components > MOST_COMPONENTS:
                    raise InputError(f"the expression is too large; the limit is {MOST_COMPONENTS:,} components in all")
            except InputError as error:
                raise fault(error.problem, text, term.at, self._scope.key) from None
        result, wanted = stack.pop(), self._scope.components or 1
        if len(result) not in (1, wanted):
            advice = "one number; combine them with sum, prod, mean, min or max" if wanted == 1 else wanted
            raise InputError(f"the expression gives {len(result)} components, but must give {advice}", self._scope.key)
        return list(result) * (wanted // len(result))

    def variable(self, name: str) -> Node:
        found = self._look_up(name)
        if len(found) != 1 or found[0].op != "input":
            raise InputError(f"cannot differentiate by '{name}': it is not a single variable", self._scope.key)
        return found[0]

    def _value(self, term: Term, operands: list[Vector]) -> Vector:
        match term.kind:
            case "number":
                return [self._graph.number(float(term.text))]
            case "name":
                return self._look_up(term.text)
            case "vector":
                return [node for operand in operands for node in operand]
            case "operator":
                return _each(library.OPERATORS[term.text], operands)
            case "chain":
                symbols = term.text.split()
                links = [_each(library.OPERATORS[symbol], operands[k : k + 2]) for k, symbol in enumerate(symbols)]
                return _each(lambda *parts: reduce(library.both, parts), links)
        if reduction := library.REDUCTIONS.get(term.text):
            return [reduction(operands[0])] if len(operands) == 1 else _each(lambda *parts: reduction(parts), operands)
        if term.text in library.OF_VECTORS:
            return library.OF_VECTORS[term.text](*_aligned(operands))
        return _each(library.FUNCTIONS[term.text], operands)

    def _constant(self, name: str) -> Vector:
        values = np.ravel(self._scope.constants[name]).tolist()
        if not values:
            raise InputError(f"the constant '{name}' is an empty list")
        return [self._graph.number(value) for value in values]

    def _look_up(self, name: str) -> Vector:
        scope = self._scope
        match = _COMPONENT.fullmatch(name)
        stem, place = (match[1], int(match[2])) if match else ("", 0)
        if name in scope.constants:
            if name in self._variables or 1 <= place <= scope.vectors.get(stem, 0):
                raise InputError(f"'{name}' is both a variable and a constant; rename the constant")
            return self._constant(name)
        if name in self._variables:
            return self._variables[name]
        if name in library.NUMBERS:
            return [self._graph.number(library.NUMBERS[name])]
        if stem in self._variables or isinstance(scope.constants.get(stem), list):
            vector = self._look_up(stem)
            if not 1 <= place <= len(vector):
                extent = f"{len(vector)} dimensions, {stem}1 to {stem}{len(vector)}" if vector[1:] else "1 dimension"
                raise InputError(f"there is no '{name}': in this job {stem} has {extent}")
            return vector[place - 1 : place]
        raise InputError(f"unknown name '{name[:50]}'; {self._advice(name)}")

    def _advice(self, name: str) -> str:
        if name in library.FUNCTIONS or name in library.REDUCTIONS:
            return f"call the function as {name}(...), or give the number under constants"
        known = [*self._variables, *self._scope.constants, "pi", "e", "inf"]
        known += [f"{stem}{k}" for stem, size in self._scope.vectors.items() for k in range(1, min(size, 3) + 1)]
        by_lower_case = {each.lower(): each for each in reversed(known)}
        if nearest := get_close_matches(name.lower()[:100], by_lower_case, n=1):
            return f"did you mean '{by_lower_case[nearest[0]]}'?"
        return f"use {', '.join(known[:30])}, or give it under constants"
