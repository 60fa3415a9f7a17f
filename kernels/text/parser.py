"""Text to expression graphs, by recursive descent."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce

from kernels.errors import InputError, shorten, suggest
from kernels.symbolic.expr import CONDITIONS, Expr, apply, equal, every, number, where
from kernels.text.pasted import meant, plain_signs, spelled

DEEPEST = 60
LONGEST = 200_000

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*")
KEYWORDS = ("and", "or", "not")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": Expr.__lt__,
    "<=": Expr.__le__,
    ">": Expr.__gt__,
    ">=": Expr.__ge__,
    "==": equal,
    "!=": lambda a, b: ~equal(a, b),
}
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_FOREIGN = {
    "=": "write == to compare",
    "&": "write 'and'",
    "|": "write 'or', or abs(x)",
    "!": "write 'not'",
    "%": "write a - b*floor(a/b) for a remainder, or 0.05 for 5%",
    "[": "group with round brackets",
    "{": "group with round brackets",
    ",": "write decimals with a point",
    ")": "check the brackets, and that each operator has both its operands",
}


@dataclass(frozen=True)
class Function:
    build: Callable[..., Expr]
    usage: str
    fewest: int = 1
    most: float = 1


def truth(value: Expr) -> Expr:
    """A number used as a condition holds unless it is zero."""
    return value if value.op in CONDITIONS else ~equal(value, 0)


def _fold(op: str, *operands: Expr) -> Expr:
    return reduce(partial(apply, op), operands)


FUNCTIONS = {
    **{
        name: Function(partial(apply, name), f"{name}(x)")
        for name in (
            "exp",
            "log",
            "log10",
            "sqrt",
            "sin",
            "cos",
            "tan",
            "tanh",
            "atan",
            "abs",
            "floor",
            "ceil",
        )
    },
    "min": Function(partial(_fold, "minimum"), "min(a, b, ...)", 2, math.inf),
    "max": Function(partial(_fold, "maximum"), "max(a, b, ...)", 2, math.inf),
    "where": Function(lambda c, a, b: where(truth(c), a, b), "where(condition, a, b)", 3, 3),
}
CONSTANTS = {"pi": number(math.pi)}


def _factors(name: str, known: list[str]) -> list[str]:
    """The known names that run together to make this one, as in betaSI; empty if there are none."""
    found: list[str] = []
    while name and len(found) < 8:
        starts = [other for other in known if name.startswith(other)]
        if not starts:
            return []
        found.append(max(starts, key=len))
        name = name[len(found[-1]) :]
    return [] if name else found


@dataclass(frozen=True)
class Scope:
    """What names mean. `lazy` names are worked out only if used; `barred` ones give this error."""

    names: Mapping[str, Expr]
    functions: Mapping[str, Function] = field(default_factory=lambda: FUNCTIONS)
    lazy: Mapping[str, Callable[[], Expr]] = field(default_factory=dict)
    barred: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def value(self, name: str) -> Expr:
        if name in self.names:
            return self.names[name]
        if name in self.barred:
            raise InputError(f"'{name}' {self.barred[name][0]}", self.barred[name][1])
        if name in self.lazy:
            return self.lazy[name]()
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in self.functions:
            raise InputError(f"'{name}' is a function", f"write {self.functions[name].usage}")
        known = [*self.names, *self.lazy, *self.barred, *CONSTANTS]
        if (other := meant(name, known)) != name:
            return self.value(other)
        factors = _factors(spelled(name), [x for x in known if x])
        fix = (
            f"to multiply, write {'*'.join(factors)}" if factors else suggest(spelled(name), known)
        )
        raise InputError(f"unknown name '{shorten(name)}'", fix)

    def function(self, name: str) -> Function:
        if name in self.functions:
            return self.functions[name]
        if name in self.names or name in self.barred:
            raise InputError(f"'{name}' is not a function", f"to multiply, write {name}*(...)")
        fix = "write log(x)" if name == "ln" else suggest(name, self.functions)
        raise InputError(f"unknown function '{shorten(name)}'", fix)


def _tokens(text: str) -> list[str]:
    if len(text) > LONGEST:
        raise InputError(
            f"the expression is longer than {LONGEST:,} characters", "split it into [definitions]"
        )
    return _TOKEN.findall(plain_signs(text))


def names_in(text: str) -> Iterable[str]:
    """The names whose values an expression uses."""
    tokens = _tokens(text)
    following = [*tokens[1:], ""]
    return [a for a, b in zip(tokens, following, strict=False) if NAME.fullmatch(a) and b != "("]


class _Parser:
    def __init__(self, text: str, scope: Scope) -> None:
        self.tokens = [*_tokens(text), ""]
        self.position = 0
        self.depth = 0
        self.scope = scope

    def take(self, *options: str) -> str | None:
        token = self.tokens[self.position]
        self.position += token in options
        return token if token in options else None

    def unexpected(self, after_value: bool) -> InputError:
        token = shorten(self.tokens[self.position])
        before = shorten(self.tokens[self.position - 1])
        if not token and after_value:
            return InputError("a bracket is never closed", "add the missing )")
        if not token:
            problem = (
                f"the expression ends after '{before}'" if before else "the expression is empty"
            )
            return InputError(problem, "add a number or a name")
        if after_value and (token == "(" or NAME.match(token) or _NUMBER.match(token)):
            problem = f"no operator between '{before}' and '{token}'"
            return InputError(problem, f"to multiply, write {before}*{token}")
        place = f"after '{before}'" if before else "at the start"
        fix = "expressions hold numbers, names, + - * / ^, comparisons and functions"
        return InputError(f"unexpected '{token}' {place}", _FOREIGN.get(token, fix))

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise self.unexpected(after_value=True)

    def nested(self, rule: Callable[[], Expr]) -> Expr:
        self.depth += 1
        if self.depth > DEEPEST:
            raise InputError(
                f"the expression is nested more than {DEEPEST} deep",
                "name its inner parts in [definitions]",
            )
        value = rule()
        self.depth -= 1
        return value

    def disjunction(self) -> Expr:
        value = self.conjunction()
        while self.take("or"):
            value = truth(value) | truth(self.conjunction())
        return value

    def conjunction(self) -> Expr:
        value = self.comparison()
        while self.take("and"):
            value = truth(value) & truth(self.comparison())
        return value

    def comparison(self) -> Expr:
        if self.take("not"):
            return ~truth(self.nested(self.comparison))
        value, links = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            left, value = value, self.sum()
            links.append(_COMPARISONS[sign](left, value))
        return every(links) if links else value

    def sum(self) -> Expr:
        value = self.product()
        while sign := self.take("+", "-"):
            value = apply(_ARITHMETIC[sign], value, self.product())
        return value

    def product(self) -> Expr:
        value = self.factor()
        while sign := self.take("*", "/"):
            value = apply(_ARITHMETIC[sign], value, self.factor())
        return value

    def factor(self) -> Expr:
        if sign := self.take("+", "-"):
            value = self.nested(self.factor)
            return -value if sign == "-" else value
        base = self.atom()
        return apply("power", base, self.nested(self.factor)) if self.take("^", "**") else base

    def atom(self) -> Expr:
        if self.take("("):
            value = self.nested(self.disjunction)
            self.expect(")")
            return value
        token = self.tokens[self.position]
        if token in KEYWORDS or not (NAME.fullmatch(token) or _NUMBER.fullmatch(token)):
            raise self.unexpected(after_value=False)
        self.position += 1
        if _NUMBER.fullmatch(token):
            return number(float(token))
        return self.call(token) if self.take("(") else self.scope.value(token)

    def call(self, name: str) -> Expr:
        function, arguments = self.scope.function(name), []
        if not self.take(")"):
            arguments.append(self.nested(self.disjunction))
            while self.take(","):
                arguments.append(self.nested(self.disjunction))
            self.expect(")")
        if not function.fewest <= len(arguments) <= function.most:
            problem = f"{name} cannot take {len(arguments)} argument(s)"
            raise InputError(problem, f"write {function.usage}")
        return function.build(*arguments)


def parse(text: str, scope: Scope) -> Expr:
    parser = _Parser(text, scope)
    value = parser.disjunction()
    parser.expect("")
    return value
