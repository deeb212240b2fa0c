"""Text to terms in postfix order. Nothing here is ever passed to Python's own parser."""

import re
from typing import Literal, NamedTuple, NoReturn

from leapmc.errors import InputError

MOST_CHARACTERS = 100_000
MOST_NESTING = 200  # brackets and unfinished operators around one value

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|[<>=!]=|//|&&|\|\||\S)|(?P<end>\Z))"
)
# As word processors write them.
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u00f7", "--**/")
_NOT, _COMPARISON, _SIGN, _POWER = 3, 4, 7, 8
_PRECEDENCE = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "//": 6, "%": 6, "^": _POWER, "**": _POWER}
_PRECEDENCE |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON)
_ADVICE = {
    **dict.fromkeys(("&", "&&"), "write 'and'"),
    **dict.fromkeys(("|", "||"), "write 'or', or abs(x) for a magnitude"),
    **dict.fromkeys(("!", "~"), "write 'not', or factorial(n)"),
    **dict.fromkeys(("if", "else", "?"), "write where(condition, a, b)"),
    "=": "write == to compare",
    "\u2264": "write <=",
    "\u2265": "write >=",
    "@": "write dot(a, b)",
    ".": "functions need no prefix: write exp(x), not np.exp(x)",
    ",": "decimals take a point, and commas only part arguments",
    "[": "the components of x are x1, x2 and so on",
    ":": 'a Python function is written {python = "module:function"}',
    ")": "it closes nothing",
}


class Term(NamedTuple):
    kind: Literal["number", "name", "call", "operator", "chain", "vector"]
    text: str  # for a chain, its comparisons with spaces between
    at: int
    arity: int = 0  # operands, taken from the stack


def fault(problem: str, text: str, at: int, key: str = "") -> InputError:
    """An error with a caret under its place."""
    start = max(0, at - 50)
    before = ("..." if start else "") + text[start:at]
    line = before + text[at : at + 30] + ("..." if len(text) > at + 30 else "")
    line = "".join(character if character.isprintable() else " " for character in line)
    return InputError(f"{problem}\n    {line}\n    {' ' * len(before)}^", key)


def parse(text: str) -> list[Term]:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the expression is too long: {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}")
    if not text.strip():
        raise InputError("the expression is empty")
    parser = _Parser(text)
    parser.expression(0)
    if parser.kind != "end":
        parser.unexpected("an operator")
    return parser.terms


class _Parser:
    """Precedence climbing."""

    def __init__(self, text: str) -> None:
        self.terms: list[Term] = []
        self._text, self._plain, self._end, self._depth = text, text.translate(_TYPESET), 0, -1
        self.kind, self._token, self._at = "", "", 0
        self._advance()

    def _advance(self) -> tuple[str, int]:
        """Move on, and return the token passed and its place."""
        passed = self._token, self._at
        match = _TOKEN.match(self._plain, self._end)
        assert match and match.lastgroup
        self.kind, self._end = match.lastgroup, match.end()
        self._token, self._at = match[self.kind], match.start(self.kind)
        return passed

    def unexpected(self, wanted: str) -> NoReturn:
        if self.kind == "end":
            raise fault(f"the expression ends where it needs {wanted}", self._text, self._at)
        advice = _ADVICE.get(self._token) if wanted != "a value" else None
        if not advice and wanted != "a value" and (self.kind != "symbol" or self._token == "("):
            advice = "write * for a product"
        raise fault(f"unexpected {self._token[:30]!r}; {advice or 'expected ' + wanted}", self._text, self._at)

    def expression(self, least: int) -> None:
        """An operand, and all that follows it by operators of at least this precedence."""
        self._depth += 1
        if self._depth > MOST_NESTING:
            raise fault(f"the expression is nested too deeply; the limit is {MOST_NESTING}", self._text, self._at)
        self._operand()
        while (precedence := _PRECEDENCE.get(self._token, -1)) >= least:
            if precedence == _COMPARISON:
                self._chain()
                continue
            symbol, at = self._advance()
            self.expression(_SIGN if precedence == _POWER else precedence + 1)
            self.terms.append(Term("operator", symbol, at, 2))
        self._depth -= 1

    def _chain(self) -> None:
        symbols, at = [], self._at
        while _PRECEDENCE.get(self._token) == _COMPARISON:
            symbols.append(self._advance()[0])
            self.expression(_COMPARISON + 1)
        self.terms.append(Term("chain", " ".join(symbols), at, len(symbols) + 1))

    def _operand(self) -> None:
        kind = self.kind
        if self._token in ("+", "-", "not"):
            symbol, at = self._advance()
            self.expression(_NOT if symbol == "not" else _SIGN)
            self.terms.append(Term("operator", f"unary {symbol}", at, 1))
        elif self._token == "(":
            self._advance()
            self.expression(0)
            self._close(")")
        elif self._token == "[":
            at = self._advance()[1]
            self.terms.append(Term("vector", "", at, self._items("]")))
        elif kind == "number":
            self.terms.append(Term("number", *self._advance()))
        elif kind == "name" and self._token not in _PRECEDENCE:
            name, at = self._advance()
            if self._token == "(":
                self._advance()
                self.terms.append(Term("call", name, at, self._items(")")))
            else:
                self.terms.append(Term("name", name, at))
        else:
            self.unexpected("a value")

    def _items(self, closer: str) -> int:
        count = 0
        while self._token != closer or (closer == "]" and not count):
            self.expression(0)
            count += 1
            if self._token != ",":
                break
            self._advance()
        self._close(closer)
        return count

    def _close(self, closer: str) -> None:
        if self._token != closer:
            self.unexpected(f"'{closer}'")
        self._advance()
