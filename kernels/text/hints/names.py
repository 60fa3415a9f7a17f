"""The error for a name that is not declared."""

import re
import unicodedata

from kernels.errors import Slip, listed, mistyped, shorten
from kernels.text.hints.foreign import translated
from kernels.text.hints.products import split_up
from kernels.text.pasted import spelled
from kernels.text.scope import CONSTANTS, Scope
from kernels.text.tokens import POWERS, Tokens, is_operand

_MODULES = ("np", "numpy", "math", "Math", "jnp", "torch", "sp", "sympy")
_HOLDERS = ("p", "params", "parms", "pars", "par", "parameters", "self")
_OTHER_WORDS = {"time": "t", "times": "t", "true": "1", "false": "0"}
_RAISED = re.compile("[ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵅᵝᵞᵟᶿ]+")
_ONLY_HINTED = ("log_2", "log_10", "log_e", "sec", "csc", "cot", "sech", "csch", "coth")
_MOST_FACTORS = 8


def _bare(name: str) -> str:
    return re.sub(r"[_.]|^var(?=eps|phi|theta|rho)", "", spelled(name.replace("ß", "β")))


def respelled(name: str, scope: Scope) -> str | None:
    """The one name that differs from this only by underscores, as beta_1 does from β₁."""
    same = [other for other in scope.declared if _bare(other) == _bare(name)]
    return same[0] if len(same) == 1 else None


def factors_of(name: str, scope: Scope) -> list[str]:
    """The names that run together to make this one, as in betaSI; none if that is in doubt."""
    known = {
        spelled(x): x for x in (*CONSTANTS, *scope.declared) if x and x in spelled(name) + name
    }
    known |= {spelled(x): x for x in scope.declared if not x.isascii()}
    ways: list[tuple[list[str], str]] = [([], spelled(name))]
    for _ in range(_MOST_FACTORS):
        ways = [
            ([*found, known[start]], rest[len(start) :])
            for found, rest in ways[:50]
            for start in known
            if rest.startswith(start)
        ]
        if whole := [found for found, rest in ways if not rest]:
            is_doubled = len(set(whole[0])) < len(whole[0])
            return whole[0] if len(whole) == 1 and not is_doubled else []
    return []


def dotted(tokens: Tokens, place: int, scope: Scope) -> list[str]:
    """For np.exp, p.beta, R's beta.h, and a point that multiplies."""
    left, right = tokens[place], tokens[place + 2]
    if tokens[place + 1][1:].isdecimal() and tokens[place + 1][0] == ".":
        found = respelled(left + tokens[place + 1], scope)
        return [tokens.replaced(place, place + 2, found)] if found else []
    if tokens[place + 1] not in (".", "$") or not right:
        return []
    if found := respelled(f"{left}.{right}", scope):
        return [tokens.replaced(place, place + 3, found)]
    if left in (*_MODULES, *_HOLDERS) and not scope.own(left):
        return [tokens.replaced(place, place + 3, right)]
    if tokens[place + 1] == "." and scope.own(right):
        return [tokens.replaced(place + 1, place + 2, "*")]
    return []


def _as_in_print(tokens: Tokens, place: int) -> list[str]:
    """For sin^2(t) and ln S. Not for sin^-1(t) or ln S/N, which could be two things."""
    first, power = place + 1, ""
    if tokens[first] in POWERS:
        first += 4 if tokens[first + 1] == "(" else 2
        if not (
            found := re.fullmatch(r"\W+?(\()?([2-9])(?(1)\))", tokens.between(place + 1, first))
        ):
            return []
        power = f"^{found[2]}"
    if tokens[first] == "(":
        stop = tokens.edge(first + 1, 1) + 1
        argument = tokens.between(first, stop)
    else:
        stop = first + (4 if tokens.between(first + 1, first + 4) == "(t)" else 1)
        argument = f"({tokens.between(first, stop)})"
        if not is_operand(tokens[first]) or tokens[stop] not in ("", "+", "-", ")", ","):
            return []
    return [tokens.replaced(place, stop, tokens[place] + argument + power)]


def _rewritten(tokens: Tokens, place: int, scope: Scope) -> list[str]:
    """Where the name is part of another language's syntax."""
    name, after = tokens[place], tokens[place + 1]
    if after == "[" and name in _HOLDERS and tokens[place + 2] in ("'", '"'):
        return [tokens.replaced(place, place + 6, tokens[place + 3])]
    if after in ("[", "{") and scope.function(name):
        return translated(tokens, place + 1)
    function = scope.function(name)
    is_unary = (function and function.most == 1) or name in _ONLY_HINTED
    if is_unary and (mended := _as_in_print(tokens, place)):
        return mended
    if name == "E" and after in POWERS:
        return [tokens.replaced(place, place + 1, "e")]
    if "FRACTION" in unicodedata.name(name[0], ""):
        return [
            tokens.replaced(place, place + 1, f"({spelled(name[0]).replace('⁄', '/')}){name[1:]}")
        ]
    if raised := _RAISED.search(name, 1):
        power = f"{name[: raised.start()]}^({spelled(raised[0])}){name[raised.end() :]}"
        return [tokens.replaced(place, place + 1, power)]
    word = _OTHER_WORDS.get(name.lower())
    if word and (word != "t" or scope.own("t")):
        return [tokens.replaced(place, place + 1, word)]
    stem = spelled(name).removesuffix("t").removesuffix("_")
    if spelled(name).endswith("t") and scope.changes(stem):
        return [tokens.replaced(place, place + 1, stem)]
    return dotted(tokens, place, scope) or translated(tokens, place)


def unknown(tokens: Tokens, place: int, scope: Scope) -> Slip:
    name = tokens[place]
    problem = f"unknown name '{shorten(name)}'"
    declare = "declare it in the model, under [parameters] or [definitions]"
    if not scope.names:
        declare = "write a number, or an expression of numbers; a unit goes after a #"
    if name in _MODULES and tokens[place + 1] == ".":
        declare = f"leave out '{name}.', and use one of: {listed(scope.function_names, 60)}"
    if mended := _rewritten(tokens, place, scope):
        return Slip(problem, declare, name=name, mended=mended)
    if name in scope.functions:
        return Slip(f"'{name}' is a function", f"write {scope.functions[name].usage}")
    if (function := scope.function(name)) and is_operand(tokens[place + 1]):
        return Slip(f"'{name}' is a function", f"write {function.usage}")
    if name == "e":
        return Slip(problem, f"for Euler's number write exp(1), or else {declare}", name=name)
    if len(groups := [x for x in scope.names if x.startswith(f"{name}_")]) > 1:
        fix = f"give its index, as in {name}[age], or use one of: {listed(groups)}; or {declare}"
        return Slip(problem, fix, name=name)
    usable = [*scope.names, *scope.lazy, *CONSTANTS]
    other = respelled(name, scope)
    if not other and (factors := factors_of(name, scope)):
        fix = f"to multiply, write {'*'.join(factors)}"
        return Slip(problem, fix, name=name, mended=split_up(tokens, place, factors))
    spellings = {spelled(x): x for x in usable}
    if other := other or spellings.get(mistyped(spelled(name), spellings) or ""):
        mended = [tokens.replaced(place, place + 1, other)]
        return Slip(problem, f"did you mean '{other}'?", name=name, mended=mended)
    choice = f", or use one of: {listed(usable)}" if scope.names else ""
    return Slip(problem, declare + choice, name=name)
