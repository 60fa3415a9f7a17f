"""Text that the grammar reads one way, and that its writer may well have meant another way."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from kernels.symbolic.expr import is_kind
from kernels.text.hints.doubt import Doubt
from kernels.text.hints.numerals import NUMERAL, numerals
from kernels.text.hints.printed import in_numbers
from kernels.text.scope import Scope
from kernels.text.tokens import NAME, NUMBER, POWERS, Tokens

_STARRED = re.compile(rf"(?<!\w)((?>{NAME.pattern}))( ?[*∗]\s*[-+−–] ?)")
_ASSIGNED = re.compile(r"\s*\w+\s*<-\s")
_WORTH_TOKENS = re.compile(r"[0-9],[0-9]|\^|\*\*|pi|π|(?i:heaviside)")
# Of one kind in one expression. Each may cost a pass over it, and one doubt is enough.
_MOST_PLACES = 25
_VARIADIC = re.compile("[pf]?(min|max)(imum)?", re.IGNORECASE)


def _in_signs(text: str, scope: Scope) -> Iterator[Doubt]:
    for name, signs in _STARRED.findall(text)[:_MOST_PLACES]:
        # S * -mu and S*-mu are products, by their spaces, and k*+1 by its name.
        is_apart = signs[-1] == " " or (signs[0] != " " and signs[1].isspace())
        if is_apart or (signs[1:] == "+" and _is_state(name, scope)):
            yield Doubt(
                f"the * after {name} multiplies it by what follows, sign and all",
                f"if {name}* is a name, call it {name}_star; if not, bracket what follows",
            )
    if found := _ASSIGNED.match(text):
        problem = "<- is 'less than minus' here, and assigns nothing"
        yield Doubt(problem, "give only the right-hand side", True, [text[found.end() :].strip()])


def _comma(tokens: Tokens, place: int) -> Iterator[Doubt]:
    """Inside min or max, 1,000 and 0,5 are two arguments."""
    left, right = tokens[place - 1], tokens[place + 1]
    found = NUMERAL.match(tokens.text, tokens.start(place - 1))
    if not left.isdecimal() or not found or "," not in found[0]:
        return
    opening, closing = tokens.edge(place - 1, -1), tokens.edge(place + 1, 1)
    first, stop = tokens.edge(place - 1, -1, (",",)), tokens.edge(place + 1, 1, (",",))
    is_padded = bool(re.match("0[0-9]", right))
    has_others = (first, stop) != (opening, closing)
    if tokens[opening] == "(" and (
        is_padded or has_others and _VARIADIC.fullmatch(tokens[opening - 1])
    ):
        is_spaced = any(tokens[x] == "," and not tokens.touches(x + 1) for x in (first, stop))
        before, after = tokens.text[: found.start()], tokens.text[found.end() :]
        yield Doubt(
            f"the comma in {found[0]} separates two arguments",
            "write a number with a point and no commas, or put a space after this comma",
            is_padded or is_spaced,
            [before + reading + after for reading in numerals(found[0])],
        )


def _power(tokens: Tokens, place: int, scope: Scope) -> Iterator[Doubt]:
    base, first = (
        unicodedata.normalize("NFKC", tokens[place - 1]),
        place + 1 + (tokens[place + 1] == "-"),
    )
    stop = tokens.operand_stop(place + 1)
    power = tokens.between(tokens.operand_start(place), stop)
    inside = tokens.all[place + 1 : stop]
    is_closed = "(" in tokens.all[first : first + 2]
    is_falling = "-" in inside[:2] and "t" in inside
    could_be_exp = is_falling if base == "E" else base == "e" and not NUMBER.match(tokens[first])
    if could_be_exp and scope.own(base):
        yield Doubt(f"{power} is a power of your own {base}", "for Euler's number, write exp(...)")
    elif base == "e" and not scope.own(base) and not is_closed and tokens[stop] in ("*", "/"):
        problem = f"the exponent of {power} ends before the {tokens[stop]}"
        yield Doubt(problem, "write exp(...) around all of the exponent")
    elif inside == ["1"] and tokens[stop] == "/":
        yield Doubt(f"the exponent of {power} ends before the /", "write a root as x^(1/n)")
    elif not is_closed and tokens[first + 1] in POWERS:
        yield Doubt(f"{power} is a^(b^c), where MATLAB reads (a^b)^c", "write the brackets")
    elif tokens[place] == "**" and all(_is_state(x, scope) for x in (base, tokens[place + 1])):
        yield Doubt(f"{power} is a power", f"if {base}* is a name, call it {base}_star")


def _is_state(name: str, scope: Scope) -> bool:
    return name in scope.names and is_kind(scope.names[name], "state")


def _is_in_angle(tokens: Tokens, place: int) -> bool:
    while place > 0:
        place = tokens.edge(place - 1, -1)
        if tokens[place - 1].lower() in ("sin", "cos", "tan"):
            return True
    return False


def _pi(tokens: Tokens, place: int, scope: Scope) -> Iterator[Doubt]:
    name, own = tokens[place], scope.own(tokens[place])
    if own and (name, own) != ("pi", "π"):
        if _is_in_angle(tokens, place):
            yield Doubt(
                f"{name} is your own {own} here, not 3.14159", f"if that is wrong, rename {own}"
            )
        return
    capital = scope.own("Π")
    if other := own or (capital if capital and not _is_in_angle(tokens, place) else None):
        yield Doubt(
            f"{name} is 3.14159 here, not your own {other}",
            f"write {other} for your own, or rename it",
            mended=[tokens.replaced(place, place + 1, other)],
        )


def _step(tokens: Tokens, place: int, scope: Scope) -> Iterator[Doubt]:
    stop = tokens.edge(place + 2, 1, (",",))
    if tokens[stop] == ")" and not any(map(scope.changes, tokens.all[place + 2 : stop])):
        problem = "heaviside(0) is 1 here, and 0.5 or 0 in other tools"
        yield Doubt(problem, "give the value at 0 too, as in heaviside(x, 0.5)")


def doubts(text: str, scope: Scope) -> Iterator[Doubt]:
    yield from in_numbers(text)
    yield from _in_signs(text, scope)
    if not _WORTH_TOKENS.search(text):
        return
    tokens = Tokens(text)
    seen = Counter[str]()
    for place, token in enumerate(tokens.all):
        seen[token] += token != "," or tokens[place - 1].isdecimal()
        if seen[token] > _MOST_PLACES:
            continue
        if token == ",":
            yield from _comma(tokens, place)
        elif token in POWERS:
            yield from _power(tokens, place, scope)
        elif token in ("pi", "π"):
            yield from _pi(tokens, place, scope)
        elif token.lower() == "heaviside" and tokens[place + 1] == "(":
            yield from _step(tokens, place, scope)
