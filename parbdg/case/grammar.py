"""The one grammar of numbers, quantities and formulas. It uses up its whole text, or refuses it.

docs/numbers.md describes it. What the names mean is settled later, in formula.py.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

MAX_LENGTH = 2000
MAX_DEPTH = 100
ANGULAR = "2π"  # the name for the 2π of `2*pi*1 kHz`, which no parameter can have
WORDS = "and", "or", "not"

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SIGNS = str.maketrans("×·⋅−–", "***--")
_SYNONYMS = {"**": "^", "&": "and", "&&": "and", "|": "or", "||": "or", "≤": "<=", "≥": ">="}
_RAISED = "⁰¹²³⁴-⁹"
_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NAME = rf"a\.u\.|[^\W\d{_RAISED}][^\W{_RAISED}]*"
_POWER = rf"(?:(?:\^|\*\*)[-+]?[0-9]+|[⁺⁻]?[{_RAISED}]+)"
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<raised>[⁺⁻]?[{_RAISED}]+)|(?P<name>{_NAME})"
    r"|(?P<sign>\*\*|&&|\|\||<=|>=|[-+*/^%<>≤≥&|(),])"
)
# As in `2*pi*20 Hz`, `2π×20 Hz`, `2 pi 20 Hz` and `(2π) 20 Hz`.
_TWO_PI = re.compile(
    r"(?:2 ?[*x]? ?(?:(?i:pi)\b|π)|2(?i:pi)|\(2 ?\*? ?(?:(?i:pi)|π)\)) ?(?:\* ?|x? ?(?! ?[-+]))"
    rf"(?=[-+]?{_NUMBER}(?P<hertz>(?: ?[*x] ?10)?{_POWER}? ?\*? ?"
    r"(?i:\w|kilo|mega|giga|milli|micro)?(?i:hz|hertz)\b)?)"
)
# What may follow a number: the x of `5x10^4`, the 1 of `5 1/um`, and the unit of `5 um-1`.
_TIMES_TEN = re.compile(rf"[xX] ?(?=10{_POWER})")
_ONE_OVER = re.compile(r"1 ?(?=/ ?[^\W\d])")
_INVERSE = re.compile(r"([nuµμmc]m)-1$")

# How tightly each operator binds, as in Python.
_BINDING = {"or": 1, "and": 2, "<": 4, "<=": 4, ">": 4, ">=": 4, "+": 5, "-": 5}
_BINDING |= {"*": 6, "/": 6, "%": 6}
_NOT, _COMPARISON = 3, 4


class Token(NamedTuple):
    kind: str  # number, name, end, or the sign itself
    text: str
    start: int


class Expression(NamedTuple):
    """`kind` is an operator, `negative`, `number`, `name`, `call`, or one of two for `50 um`.

    There, the `unit` is a name that stands `beside` a number.
    """

    kind: str
    text: str  # the name, or else the part of the formula
    operands: tuple["Expression", ...] = ()

    @property
    def number(self) -> float:
        return float(self.text.lower().replace("d", "e"))

    def walk(self) -> Iterator["Expression"]:
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += node.operands


def plain_name(name: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and μ, or w₀ and w0."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return bool(re.fullmatch(_NAME, text)) and plain_name(text).isidentifier()


def names_in(text: str) -> set[str]:
    """In lower case. The text need not be a formula."""
    return {plain_name(m[0]).lower() for m in _TOKEN.finditer(text) if m.lastgroup == "name"}


def varies_in_space(value: object) -> bool:
    """Whether it is a formula that names a coordinate."""
    with suppress(ValueError):  # it comes again when the value is read
        nodes = parse(value).walk() if isinstance(value, str) else ()
        return any(node.kind == "name" and node.text in ("x", "y", "z", "r") for node in nodes)
    return False


def tidied(text: str) -> str:
    """With single spaces and ASCII signs. Tokens count their `start` in this."""
    return " ".join(text.split()).translate(_SIGNS)


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Raises ValueError with what is wrong."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters; use {{file: v.npy}}")
    parser = _Parser(tidied(text))
    tree = parser.expression(0, 0)
    parser.expect("end")
    return tree


def tokens_of(text: str) -> list[Token]:
    """Of a text that is `tidied`."""
    tokens: list[Token] = []
    at = 0
    while at < len(text):
        found, end = ([], at + 1) if text[at] == " " else _next_tokens(text, at, tokens)
        tokens += [Token(kind, word, at) for kind, word in found]
        at = end
    return [*tokens, Token("end", "", at)]


def _next_tokens(text: str, at: int, before: list[Token]) -> tuple[list[tuple[str, str]], int]:
    """The kinds and texts of what begins here, and where that ends."""
    if before and before[-1].kind == "number":
        if match := _TIMES_TEN.match(text, at):
            return [("*", "*")], match.end()
        if match := _ONE_OVER.match(text, at):
            return [], match.end()
        if match := _INVERSE.match(text, at):
            return [("name", match[1]), ("^", "^"), ("-", "-"), ("number", "1")], match.end()
    if (match := _TWO_PI.match(text, at)) and _begins_factor(before):
        factor = [("name", ANGULAR)] if match["hertz"] else [("number", "2"), ("name", "pi")]
        return [*factor, ("*", "*")], match.end()
    if not (match := _TOKEN.match(text, at)):
        raise ValueError(
            f"cannot read {text[at]!r} in {text[:80]!r}; it may hold only numbers, names, "
            "+ - * / ^ % < >, and, or, and functions such as exp(x)"
        )
    kind, word = str(match.lastgroup), match[0]
    if kind == "raised":
        power = word.translate(SUPERSCRIPTS)
        sign = [("-", "-")] if power[0] == "-" else []
        return [("^", "^"), *sign, ("number", power.lstrip("+-"))], match.end()
    if kind == "sign" or word.lower() in WORDS:
        kind = _SYNONYMS.get(word, word.lower())
    return [(kind, word)], match.end()


def _begins_factor(before: list[Token]) -> bool:
    """Whether what follows is neither a power, nor a divisor, nor a function's bracket."""
    kinds = ["(", *(token.kind for token in before[-2:])]
    if kinds[-1] in ("+", "-"):
        return kinds[-2] not in ("^", "/", "%")
    return kinds[-1] not in ("^", "/", "%", "name", "number", ")")


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, tokens_of(text)[::-1]

    def expression(self, binding: int, depth: int) -> Expression:
        """As far as its operators bind more tightly than `binding`."""
        start, compared = self._next.start, None
        left = self._operand(depth + 1, with_unit=True)
        while (its_binding := _BINDING.get(self._next.kind, 0)) > binding:
            kind = self._tokens.pop().kind
            right = self.expression(its_binding, depth + 1)
            if its_binding != _COMPARISON:
                left, compared = self._node(kind, start, left, right), None
            elif compared is None:
                left, compared = self._node(kind, start, left, right), right
            elif left.kind == "and" or any(_is_comparison(node) for node in compared.walk()):
                # The middle is evaluated twice, which nesting would multiply.
                raise ValueError("at most two comparisons can be chained; join them with `and`")
            else:
                left = self._node("and", start, left, self._node(kind, start, compared, right))
        return left

    def expect(self, kind: str) -> None:
        if not self._take(kind):
            raise self._error()

    def _operand(self, depth: int, with_unit: bool) -> Expression:
        """With its signs and its power. `10^3 Hz` is one, so that x/50 um is what it seems."""
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")
        first = self._next
        if self._take("+"):
            return self._operand(depth + 1, with_unit)
        if self._take("-"):
            return self._node("negative", first.start, self._operand(depth + 1, with_unit))
        if self._take("not"):
            return self._node("not", first.start, self.expression(_NOT, depth))
        node = self._raised(self._atom(depth), first.start, depth)
        if with_unit and first.kind != "name" and (name := self._take("name")):
            unit = self._raised(Expression("unit", plain_name(name.text)), name.start, depth)
            return self._node("beside", first.start, node, unit)
        return node

    def _raised(self, base: Expression, start: int, depth: int) -> Expression:
        if not self._take("^"):
            return base
        return self._node("^", start, base, self._operand(depth + 1, with_unit=False))

    def _atom(self, depth: int) -> Expression:
        if number := self._take("number"):
            return Expression("number", number.text)
        if name := self._take("name"):
            if not self._take("("):
                return Expression("name", plain_name(name.text))
            arguments = [self.expression(0, depth)]
            while self._take(","):
                arguments.append(self.expression(0, depth))
            self.expect(")")
            return Expression("call", name.text.lower(), tuple(arguments))
        self.expect("(")
        inner = self.expression(0, depth)
        self.expect(")")
        return inner

    @property
    def _next(self) -> Token:
        return self._tokens[-1]

    def _take(self, kind: str) -> Token | None:
        return self._tokens.pop() if self._next.kind == kind else None

    def _node(self, kind: str, start: int, *operands: Expression) -> Expression:
        return Expression(kind, self._text[start : self._next.start].strip(), operands)

    def _error(self) -> ValueError:
        text, rest = self._text[:80], self._text[self._next.start :][:20]
        if self._next.kind == ",":
            return ValueError(
                f"{text!r} has a decimal comma or a thousands separator; write decimals with a "
                "point, and lists in [brackets]"
            )
        return ValueError(
            f"cannot read {text!r} {f'from {rest!r} on' if rest else 'to its end'}; check its "
            "brackets, and write products with *"
        )


def _is_comparison(node: Expression) -> bool:
    return _BINDING.get(node.kind) == _COMPARISON
