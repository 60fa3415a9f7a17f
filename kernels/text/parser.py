"""Text to expression graphs, by recursive descent."""

from collections.abc import Callable, Container

from kernels.errors import InputError
from kernels.symbolic.expr import TIME, Expr, apply, dependents, equal, every, number
from kernels.text.functions import FUNCTIONS, truth
from kernels.text.hints import calls, names, syntax
from kernels.text.pasted import spelled
from kernels.text.scope import Scope
from kernels.text.tokens import KEYWORDS, LONGEST, NAME, NUMBER, POWERS, Tokens

__all__ = ["DEEPEST", "KEYWORDS", "LONGEST", "NAME", "Scope", "names_in", "parse"]

DEEPEST = 60

_COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": Expr.__lt__,
    "<=": Expr.__le__,
    ">": Expr.__gt__,
    ">=": Expr.__ge__,
    "==": equal,
    "!=": lambda a, b: ~equal(a, b),
}
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}


def names_in(text: str, functions: Container[str] = FUNCTIONS) -> list[str]:
    """The names whose values an expression may use: all but the calls of these functions."""
    tokens = Tokens(text).all
    pairs = zip(tokens, [*tokens[1:], ""], strict=False)
    return [a for a, b in pairs if NAME.fullmatch(a) and not (b == "(" and a in functions)]


class _Parser:
    def __init__(self, text: str, scope: Scope) -> None:
        self.source = Tokens(text)
        self.tokens = [*self.source.all, ""]
        self.position = 0
        self.depth = 0
        self.scope = scope

    def take(self, *options: str) -> str | None:
        token = self.tokens[self.position]
        self.position += token in options
        return token if token in options else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise syntax.unexpected(self.source, self.position, self.scope, after_value=True)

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
        # Alone, e is more likely a parameter that was never declared.
        token, is_base = self.tokens[self.position], self.source[self.position + 1] in POWERS
        if is_base and spelled(token) == "e" and not self.scope.own(token):
            self.position += 2
            return apply("exp", self.nested(self.factor))
        base = self.atom()
        return apply("power", base, self.nested(self.factor)) if self.take(*POWERS) else base

    def atom(self) -> Expr:
        if self.take("("):
            value = self.nested(self.disjunction)
            self.expect(")")
            return value
        place, token = self.position, self.tokens[self.position]
        is_number = NUMBER.fullmatch(token)
        if token in KEYWORDS or not (is_number or NAME.fullmatch(token)):
            raise syntax.unexpected(self.source, place, self.scope, after_value=False)
        self.position += 1
        if is_number:
            return number(float(token))
        if self.take("("):
            return self.call(place)
        if self.source[place + 1] == "[" and (found := self.at_present(place, "]")):
            return found
        if found := self.scope.value(token):
            return found
        raise names.unknown(self.source, place, self.scope)

    def call(self, place: int) -> Expr:
        function, arguments = self.scope.function(self.tokens[place]), []
        if function is None:
            if found := self.at_present(place, ")"):
                return found
            raise calls.not_a_function(self.source, place, self.scope)
        if not self.take(")"):
            arguments.append(self.nested(self.disjunction))
            while self.take(","):
                arguments.append(self.nested(self.disjunction))
            self.expect(")")
        if not function.fewest <= len(arguments) <= function.most:
            raise calls.miscounted(self.source, place, self.scope, function, len(arguments))
        return function.build(*arguments)

    def at_present(self, place: int, closing: str) -> Expr | None:
        """S(t) and S[t] are S. Of a constant, the same could be a product."""
        value = self.scope.value(self.tokens[place])
        is_of_time = spelled(self.source[place + 2]) == "t" and self.source[place + 3] == closing
        is_clocked = is_of_time and self.scope.names.get("t") is TIME and value is not TIME
        if value and is_clocked and dependents([value], "state", "time", "Rt"):
            self.position = place + 4
            return value
        return None


def parse(text: str, scope: Scope) -> Expr:
    parser = _Parser(text, scope)
    value = parser.disjunction()
    parser.expect("")
    return value
