"""The syntax of other languages, rewritten in ours."""

import re
from collections.abc import Iterator

from kernels.text.functions import ALIASES
from kernels.text.hints.latex import from_latex
from kernels.text.tokens import NAME, NUMBER, POWERS, Tokens, is_operand

# Each is tried at the token that could not be read.
_SIGNS = {
    r"&&?|∧|AND\b|And\b": " and ",
    r"\|\||∨|OR\b|Or\b": " or ",
    r"~=|≠": "!=",
    r"=<": "<=",
    r"=>": ">=",
    r"=": "==",
    r"NOT\b": "not ",
    r"\.(?=[*/^])|\.\.\.|…|[;,]\s*$|;\s*[%#].*|\.\s*$|#.*|[“”„‘’\"]": "",
    r"[—―﹣－]": "-",
    r"[•✕✖⨯＊]": "*",
    r"＋": "+",
    r"ˆ": "^",
    r"√(?=\()": "sqrt",
    r"[\[{]": "(",
    r"[\]}]": ")",
}
_CONDITIONALS = [
    re.compile(pattern, re.IGNORECASE | re.DOTALL)
    for pattern in (
        r"if\b(?P<test>.+?)\bthen\b(?P<yes>.+?)\belse\b(?P<no>.+)",
        r"(?P<yes>.+?)\bif\b(?P<test>.+?)\belse\b(?P<no>.+)",
        r"(?P<test>[^?]+)\?(?P<yes>[^?:]+):(?P<no>.+)",
    )
]
_LEFT_SIDE = re.compile(
    r"\s*(?:d ?[\w()]+ ?/ ?dt|d/dt ?\(?\w+\)?|\w+['′](?:\(t\))?|d\w+)\s*(?:=(?!=)|<-)"
)
_LONGEST_CONDITIONAL = 500


def _follows_value(tokens: Tokens, place: int) -> bool:
    return tokens[place - 1] == ")" or is_operand(tokens[place - 1])


def _conditional(tokens: Tokens, place: int) -> Iterator[str]:
    first, stop = tokens.edge(place - 1, -1, (",",)) + 1, tokens.edge(place, 1, (",",))
    text = tokens.between(first, stop)
    if len(text) > _LONGEST_CONDITIONAL:
        return
    for pattern in _CONDITIONALS:
        if found := pattern.fullmatch(text):
            parts = ", ".join(found[part].strip() for part in ("test", "yes", "no"))
            yield tokens.replaced(first, stop, f"where({parts})")
    if tokens[first] == "if" and tokens[first + 1] == "(":
        closing = tokens.edge(first + 2, 1)
        otherwise = tokens.edge(closing + 1, 1, ("else",))
        if tokens[otherwise] == "else":
            spans = (first + 2, closing), (closing + 1, otherwise), (otherwise + 1, stop)
            parts = ", ".join(tokens.between(*span) for span in spans)
            yield tokens.replaced(first, stop, f"where({parts})")


def _remainder(tokens: Tokens, place: int) -> Iterator[str]:
    is_double, is_word = tokens[place + 1] == "%", tokens[place] != "%"
    right = place + 1 + is_double
    if tokens[right] != "(" and not is_operand(tokens[right]):
        if NUMBER.fullmatch(tokens[place - 1]) and not is_word:
            yield tokens.replaced(place - 1, place + 1, f"{float(tokens[place - 1]) / 100:.15g}")
        return
    # R's %% binds tighter than a product, and Python's % does not.
    tighter = POWERS if is_double else (*POWERS, "*", "/")
    first, stop = tokens.operand_start(place), tokens.operand_stop(right)
    while tokens[first - 1] in tighter:
        first = tokens.operand_start(first - 1)
    if tokens[first - 1] == "-" and tokens[first - 2] != ")" and not is_operand(tokens[first - 2]):
        first -= 1
    if is_word and tokens[first - 1] in ("+", "-"):
        # In print, t - 1 mod 7 is the remainder of all of t - 1.
        return
    operands = f"{tokens.between(first, place)}, {tokens.between(right, stop)}"
    yield tokens.replaced(first, stop, f"mod({operands})")


def _negation(tokens: Tokens, place: int) -> Iterator[str]:
    """Before a number, ~ is more likely "about"."""
    has_operand = tokens[place + 1] == "(" or NAME.fullmatch(tokens[place + 1])
    if has_operand and not _follows_value(tokens, place):
        stop = tokens.operand_stop(place + 1)
        if tokens[stop] in ("<", "<=", ">", ">=", "==", "!="):
            yield tokens.replaced(place, place + 1, "not ")
        else:
            yield tokens.replaced(place, stop, f"(not {tokens.between(place + 1, stop)})")


def _base(tokens: Tokens, place: int) -> Iterator[str]:
    first = place - (tokens[place] == "=")
    is_named = tokens.all[max(first - 1, 0) : first + 2] == [",", "base", "="]
    if is_named and tokens[tokens.edge(first, -1) - 1] == "log":
        yield tokens.replaced(first, first + 2, "")


def _bar(tokens: Tokens, place: int) -> Iterator[str]:
    if _follows_value(tokens, place):
        if re.search("[<>=]", tokens.text):
            yield tokens.replaced(place, place + 1, " or ")
    elif tokens[closing := tokens.edge(place + 1, 1, ("|",))] == "|":
        yield tokens.replaced(place, closing + 1, f"abs({tokens.between(place + 1, closing)})")


def _candidates(tokens: Tokens, place: int) -> Iterator[str]:
    text, token, start = tokens.text, tokens[place], tokens.start(place)
    if re.search(r"[\\$\a\b\v\f]|[_^]\{", text):
        yield from_latex(text)
    if found := _LEFT_SIDE.match(text):
        yield text[found.end() :]
    yield from _conditional(tokens, place)
    yield from _base(tokens, place)
    if token == ">" and tokens[place - 1] == "<":
        yield tokens.replaced(place - 1, place + 1, "!=")
    if token == "=" and place == 1 and NAME.fullmatch(tokens[0]):
        # An assignment as likely as a comparison.
        return
    is_call = tokens[place - 1].lower() in ALIASES
    is_index = tokens[place + 1].isdecimal() and tokens[place + 2] in ("]", ",")
    if token == "[" and is_index and not is_call:
        # An index, and not a factor.
        return
    for pattern, sign in _SIGNS.items():
        if found := re.match(pattern, text[start:]):
            yield text[:start] + sign + text[start + found.end() :]
    if token == "%" or (token.lower() == "mod" and _follows_value(tokens, place)):
        yield from _remainder(tokens, place)
    if token in ("!", "~", "¬"):
        yield from _negation(tokens, place)
    if token == "|":
        yield from _bar(tokens, place)
    if token == "√" and is_operand(tokens[place + 1]):
        yield tokens.replaced(place, place + 2, f"sqrt({tokens[place + 1]})")


def translated(tokens: Tokens, place: int) -> list[str]:
    """The text with what stands at this place rewritten; nothing if it is not recognised."""
    changed = (text for text in _candidates(tokens, place) if text != tokens.text)
    text = next(changed, None)
    return [] if text is None else [re.sub("  +", " ", text).strip()]
