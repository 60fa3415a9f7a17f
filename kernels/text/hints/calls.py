"""The errors for what looks like a call, and cannot be one."""

from kernels.errors import Slip, listed, mistyped, shorten
from kernels.text.functions import ALIASES, Function
from kernels.text.hints.foreign import translated
from kernels.text.hints.names import factors_of, respelled
from kernels.text.hints.products import multiplied, split_up
from kernels.text.pasted import spelled
from kernels.text.scope import CONSTANTS, Scope
from kernels.text.tokens import NUMBER, Tokens

# By name and number of arguments. {0} is an argument, and {a} and {b} are the same in brackets.
_FORMS = {
    ("log", 2): ["(log({0})/log({1}))"],
    ("Log", 2): ["(log({1})/log({0}))"],
    ("LOG", 1): ["log({0})", "log10({0})"],
    ("lg", 1): ["log10({0})"],
    ("log1p", 1): ["log(1 + {a})"],
    ("square", 1): ["({a}^2)"],
    ("inv", 1): ["(1/{a})"],
    ("round", 1): ["floor({a} + 0.5)"],
    ("step", 1): ["heaviside({0})"],
    ("H", 1): ["heaviside({0})"],
    ("STEP", 2): ["({a}*heaviside(t - {b}))"],
    ("clip", 3): ["min(max({0}, {1}), {2})"],
    ("clamp", 3): ["min(max({0}, {1}), {2})"],
    ("Boole", 1): ["({0})"],
    ("NOT", 1): ["(not {a})"],
    ("AND", 2): ["({a} and {b})"],
    ("OR", 2): ["({a} or {b})"],
}
_IN_OUTPUTS = {
    "max": "peak({0})",
    "maximum": "peak({0})",
    "min": "trough({0})",
    "minimum": "trough({0})",
    "argmax": "peak_time({0})",
    "last": "final({0})",
    "end": "final({0})",
    "auc": "integral({0})",
    "integrate": "integral({0})",
    "cumulative": "integral({0})",
}
_NO_DELAYS = "the equations are ordinary ones: write a delay as a chain of stages, with [strata]"


def _arguments(tokens: Tokens, place: int) -> tuple[list[str], int]:
    """Of the call at this place, and the place after it."""
    found, edge = [], place + 1
    while edge == place + 1 or tokens[edge] == ",":
        first, edge = edge + 1, tokens.edge(edge + 1, 1, (",",))
        found.append(tokens.between(first, edge))
    return found, edge + 1


def _rewritten(tokens: Tokens, place: int, scope: Scope) -> list[str]:
    name, (arguments, stop) = tokens[place], _arguments(tokens, place)
    forms = _FORMS.get((name, len(arguments)), [])
    if "peak" in scope.functions and len(arguments) == 1 and name.lower() in _IN_OUTPUTS:
        forms = [_IN_OUTPUTS[name.lower()]]
    enclosed = [x if len(Tokens(x).all) == 1 else f"({x})" for x in arguments]
    calls = (form.format(*arguments, a=enclosed[0], b=enclosed[-1]) for form in forms)
    return [tokens.replaced(place, stop, call) for call in calls] or translated(tokens, place)


def miscounted(tokens: Tokens, place: int, scope: Scope, function: Function, count: int) -> Slip:
    problem = f"{tokens[place]} cannot take {count} argument(s)"
    return Slip(problem, f"write {function.usage}", mended=_rewritten(tokens, place, scope))


def _of_a_value(tokens: Tokens, place: int, scope: Scope) -> Slip:
    name, (arguments, stop) = tokens[place], _arguments(tokens, place)
    call, changes = shorten(tokens.between(place, stop)), scope.changes(name)
    alone, inside = tokens.replaced(place, stop, name), tokens.all[place + 2 : stop - 1]
    if arguments == ["t"]:
        problem = f"'{name}' does not change with time, so {call} could be {name} or {name}*t"
        fix = "write one of those, or give it as a function of t under [definitions]"
        return Slip(problem, fix, mended=[alone, *multiplied(tokens, place + 1)])
    if len(arguments) > 1 or (changes and len(inside) == 1 and scope.changes(inside[0])):
        problem = f"'{name}' is not a function, and takes no arguments"
        return Slip(problem, f"write {name} alone", mended=[alone] if changes else [])
    if changes and spelled(tokens[place + 2]) == "t" and tokens[place + 3] in ("-", "+"):
        return Slip(f"{call} is a value at another time, and there are no delays", _NO_DELAYS)
    if changes and len(inside) == 1:
        problem = f"{call} is a value at a given time"
        if "at" not in scope.functions:
            fix = f"for an initial value, use a parameter here and under [states]; or {name}*(...)"
            return Slip(problem, fix)
        is_time = NUMBER.fullmatch(inside[0]) or scope.own(inside[0])
        reading = f"at({name}, {inside[0]})" if is_time else f"final({name})"
        return Slip(problem, f"write {reading}", mended=[tokens.replaced(place, stop, reading)])
    fix = f"to multiply, write {name}*(...)"
    return Slip(f"'{name}' is not a function", fix, mended=multiplied(tokens, place + 1))


def not_a_function(tokens: Tokens, place: int, scope: Scope) -> Slip:
    name = tokens[place]
    if scope.own(name) or spelled(name) in CONSTANTS:
        return _of_a_value(tokens, place, scope)
    problem, fix = (
        f"unknown function '{shorten(name)}'",
        f"use one of: {listed(scope.functions, 30)}",
    )
    if name.lower() in ("delay", "lag", "lagvalue"):
        return Slip(f"{problem}: there are no delays", _NO_DELAYS)
    if name == "sum":
        return Slip(problem, "add terms with +, or the groups of [strata] with sum(age, I[age])")
    if tokens[place + 2] == "t" and tokens[place + 3] == ")":
        fix = f"declare {name} in the model, under [definitions] or [inputs]"
    elif mended := _rewritten(tokens, place, scope):
        return Slip(problem, fix, name=name, mended=mended)
    other = respelled(name, scope)
    if not other and (factors := factors_of(name, scope)):
        return Slip(problem, fix, name=name, mended=[split_up(tokens, place, factors)])
    # Functions differ by one letter, as asinh and sinh do, so only longer names are guessed.
    guesses = [x for x in (*scope.functions, *ALIASES, *scope.names) if not name.endswith(x)]
    if other := other or mistyped(name, [x for x in guesses if not name.startswith(x)]):
        mended = [tokens.replaced(place, place + 1, other)]
        return Slip(problem, f"did you mean '{other}'?", name=name, mended=mended)
    return Slip(problem, fix, name=name)
