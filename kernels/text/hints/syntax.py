"""The error for a token that the grammar does not allow where it stands."""

from kernels.errors import Slip, shorten
from kernels.text.hints.calls import rewritten_call
from kernels.text.hints.foreign import translated
from kernels.text.hints.names import dotted
from kernels.text.hints.numerals import NUMERAL, numerals
from kernels.text.hints.products import multiplied
from kernels.text.scope import Scope
from kernels.text.tokens import KEYWORDS, NAME, NUMBER, Tokens, is_operand

_EQUILIBRIUM = "for a value at equilibrium, such as S*, an output can say equilibrium(S)"
_FIXES = {
    "=": "give only the right-hand side, or write == to compare",
    "&": "write 'and'",
    "|": "write 'or', or abs(x)",
    "!": "write 'not'",
    "%": "write mod(a, b) for a remainder, or 0.05 for 5%; a comment goes after a #",
    "[": "group with round brackets; an index needs [strata]",
    "{": "group with round brackets",
    ",": "write decimals with a point",
    ")": "check the brackets, and that each operator has both its operands",
    "\\": "remove the backslash, and write LaTeX's commands as plain names and signs",
    **dict.fromkeys("'′’", "a rate of change has no name: put its formula under [definitions]"),
    **dict.fromkeys("±~", "give one value here, and its range under a study's [vary]"),
    **dict.fromkeys(("mod", "Mod", "MOD"), "write mod(a, b)"),
}


def _numeral(tokens: Tokens, place: int, scope: Scope) -> Slip | None:
    """For one number that was taken for several tokens."""
    first = place - 1 - (tokens[place] == "^" and tokens[place - 1] == "*")
    found = NUMBER.fullmatch(tokens[first]) and NUMERAL.match(tokens.text, tokens.start(first))
    if not found or any(scope.own(letter) for letter in found[0] if letter.isalpha()):
        return None
    readings = numerals(found[0])
    before, after = tokens.text[: found.start()], tokens.text[found.end() :]
    return Slip(
        f"'{shorten(found[0])}' is not a number",
        "write decimals with a point, and nothing between the digits",
        mended=[before + reading + after for reading in readings],
    )


def _no_operator(tokens: Tokens, place: int, scope: Scope) -> Slip:
    before, token = shorten(tokens[place - 1]), shorten(tokens[place])
    problem = f"no operator between '{before}' and '{token}'"
    if token in ("x", "X") and not scope.own(token) and tokens[place + 1]:
        return Slip(problem, "multiply with *", mended=[tokens.replaced(place, place + 1, "*")])
    if token.startswith("x10") and not scope.own(token) and NUMBER.fullmatch(token[1:]):
        mended = [tokens.replaced(place, place + 1, "*" + token[1:])]
        return Slip(problem, "multiply with *", mended=mended)
    if NUMBER.fullmatch(token):
        # As likely a lost power, subscript or digit as a factor.
        return Slip(problem, "put the operator between them, such as * or ^, or join them")
    if NUMBER.fullmatch(before) and token == "(" and tokens[place + 2] in (",", "-", "to", "%"):
        is_range = NUMBER.fullmatch(tokens[place + 1]) and NUMBER.fullmatch(tokens[place + 3])
        if is_range:
            return Slip(problem, _FIXES["±"])
    closing = place + 2 + (tokens[place + 2] == "%")
    is_spread = token == "(" and NUMBER.fullmatch(tokens[place + 1]) and tokens[closing] == ")"
    if NUMBER.fullmatch(before) and is_spread:
        return Slip(problem, f"for a mean and its spread, {_FIXES['±']}; to multiply, put a *")
    fix = f"to multiply, write {before}*{token}"
    if token != "(" and not (scope.own(token) or scope.function(token)):
        fix = "to multiply, put * between them; a unit goes after a #, outside the quotes"
    return Slip(problem, fix, mended=multiplied(tokens, place))


def _is_comment(tokens: Tokens, place: int, scope: Scope) -> bool:
    """Whether this % is MATLAB's, and not a percentage or the remainder of a time."""
    word = tokens[place + 1]
    if tokens.touches(place) or not NAME.fullmatch(word):
        return False
    if place == 1 and NUMBER.fullmatch(tokens[0]):
        return False
    if NAME.fullmatch(tokens[place + 2]) and tokens[place + 2] not in (*KEYWORDS, "if", "else"):
        return True
    is_known = scope.own(word) or scope.function(word)
    return not is_known and "t" not in tokens.all[:place] and tokens[place + 2] in ("", ",", ":")


def unexpected(tokens: Tokens, place: int, scope: Scope, after_value: bool) -> Slip:
    token, before = shorten(tokens[place]), shorten(tokens[place - 1])
    if not token and after_value:
        return Slip("a bracket is never closed", "add the missing )")
    is_starred = before == "*" and tokens.touches(place - 1) and scope.changes(tokens[place - 2])
    if not token:
        problem = f"the expression ends after '{before}'" if before else "the expression is empty"
        return Slip(problem, _EQUILIBRIUM if is_starred else "add a number or a name")
    if slip := _numeral(tokens, place, scope):
        return slip
    if token == "%" and after_value and _is_comment(tokens, place, scope):
        return Slip("% starts no comment", _FIXES["%"], mended=[tokens.between(0, place)])
    if token in KEYWORDS and tokens[place + 1] == "(" and not after_value:
        mended = rewritten_call(tokens, place, scope)
    elif token.lower() == "mod" and scope.own(token):
        return _no_operator(tokens, place, scope)
    else:
        mended = translated(tokens, place)
    if not mended and token.startswith(".") and after_value:
        mended = dotted(tokens, place - 1, scope)
        if not mended and NAME.fullmatch(before) and NAME.fullmatch(tokens[place + 1]):
            name = shorten(f"{before}_{tokens[place + 1]}")
            return Slip("a name cannot hold a point", f"call it {name}, and declare it so")
    is_factor = token == "(" or (is_operand(tokens[place]) and token not in _FIXES)
    if not mended and after_value and is_factor:
        return _no_operator(tokens, place, scope)
    fix = "expressions hold numbers, names, + - * / ^, comparisons and functions"
    if is_starred or (before, token) == ("^", "*"):
        fix = _EQUILIBRIUM
    where = f"after '{before}'" if before else "at the start"
    return Slip(f"unexpected '{token}' {where}", _FIXES.get(token, fix), mended=mended)
