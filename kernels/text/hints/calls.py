"""The errors for what looks like a call, and cannot be one."""

from kernels.errors import Slip, listed, mistyped, shorten
from kernels.symbolic.expr import Expr, is_kind, symbols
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
    ("rem", 2): ["(sign({0})*mod(abs({0}), abs({1})))"],
    ("fmod", 2): ["(sign({0})*mod(abs({0}), abs({1})))"],
    ("sec", 1): ["(1/cos({0}))"],
    ("csc", 1): ["(1/sin({0}))"],
    ("cot", 1): ["(1/tan({0}))"],
    ("sech", 1): ["(1/cosh({0}))"],
    ("csch", 1): ["(1/sinh({0}))"],
    ("coth", 1): ["(1/tanh({0}))"],
    ("sind", 1): ["sin({a}*pi/180)"],
    ("cosd", 1): ["cos({a}*pi/180)"],
    ("tand", 1): ["tan({a}*pi/180)"],
    ("log_2", 1): ["log2({0})"],
    ("log_10", 1): ["log10({0})"],
    ("log_e", 1): ["log({0})"],
    ("step", 1): ["heaviside({0})"],
    ("H", 1): ["heaviside({0})"],
    ("STEP", 2): ["({a}*heaviside(t - {b}))"],
    ("clip", 3): ["min(max({0}, {1}), {2})"],
    ("clamp", 3): ["min(max({0}, {1}), {2})"],
    ("Boole", 1): ["({0})"],
    ("NOT", 1): ["(not {a})"],
    ("not", 1): ["(not {a})"],
}
# Of t alone, these are as likely a state or a definition that was never declared.
_ALSO_NAMES = ("H", "step", "inv", "sec")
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


def rewritten_call(tokens: Tokens, place: int, scope: Scope) -> list[str]:
    """The text with another tool's function at this place written in ours."""
    name, (arguments, stop) = tokens[place], _arguments(tokens, place)
    forms = _FORMS.get((name, len(arguments)), [])
    if scope.own("pi"):
        forms = [form for form in forms if "pi" not in form]
    if "peak" in scope.functions and len(arguments) == 1 and name.lower() in _IN_OUTPUTS:
        forms = [_IN_OUTPUTS[name.lower()]]
    enclosed = [x if len(Tokens(x).all) == 1 else f"({x})" for x in arguments]
    if name.lower() in ("and", "or") and len(arguments) > 1:
        return [tokens.replaced(place, stop, f"({f' {name.lower()} '.join(enclosed)})")]
    calls = (form.format(*arguments, a=enclosed[0], b=enclosed[-1]) for form in forms)
    return [tokens.replaced(place, stop, call) for call in calls] or translated(tokens, place)


def miscounted(tokens: Tokens, place: int, scope: Scope, function: Function, count: int) -> Slip:
    problem = f"{tokens[place]} cannot take {count} argument(s)"
    return Slip(problem, f"write {function.usage}", mended=rewritten_call(tokens, place, scope))


def _states(values: list[Expr]) -> set[Expr]:
    return {x for x in symbols(values) if is_kind(x, "state")}


def _of_a_definition(tokens: Tokens, place: int, scope: Scope, value: Expr) -> Slip | None:
    """f(I) may only name what f is made of, but f(2*I) and f(S) would be another formula."""
    name, (arguments, stop) = tokens[place], _arguments(tokens, place)
    named = (scope.own(x) or "" for x in tokens.all[place + 2 : stop - 1])
    given = [scope.names[x] for x in named if x in scope.names]
    is_apart = set(symbols(given)).isdisjoint(symbols([value])) and not _states(given)
    if len(arguments) == 1 and is_apart and "t" not in tokens.all[place + 2 : stop - 1]:
        return None
    readings, needed = [], _states([value])
    if all(map(scope.own, arguments)) and needed and needed <= _states(given):
        readings = [tokens.replaced(place, stop, name)]
        readings += multiplied(tokens, place + 1) if len(arguments) == 1 else []
    fix = f"write {name} alone, or {name}*(...) to multiply, or its formula for this argument"
    return Slip(f"'{name}' is a definition, and takes no arguments", fix, mended=readings)


def _of_a_value(tokens: Tokens, place: int, scope: Scope) -> Slip:
    name, (arguments, stop) = tokens[place], _arguments(tokens, place)
    call, changes = shorten(tokens.between(place, stop)), scope.changes(name)
    alone, inside = tokens.replaced(place, stop, name), tokens.all[place + 2 : stop - 1]
    if arguments == ["t"]:
        problem = f"'{name}' does not change with time, so {call} could be {name} or {name}*t"
        fix = "write one of those, or give it as a function of t under [definitions]"
        return Slip(problem, fix, mended=[alone, *multiplied(tokens, place + 1)])
    is_shifted = spelled(tokens[place + 2]) == "t" and tokens[place + 3] in ("-", "+")
    if changes and is_shifted:
        return Slip(f"{call} is a value at another time, and there are no delays", _NO_DELAYS)
    is_at_a_time = changes and len(inside) == 1 and not scope.changes(inside[0])
    value = scope.names.get(scope.own(name) or "")
    is_formula = value and value.args and not is_at_a_time
    if value and is_formula and (slip := _of_a_definition(tokens, place, scope, value)):
        return slip
    if len(arguments) > 1:
        problem = f"'{name}' is not a function, and takes no arguments"
        is_plain = changes and all(map(scope.own, arguments))
        return Slip(problem, f"write {name} alone", mended=[alone] if is_plain else [])
    if is_shifted or (len(inside) == 1 and scope.changes(inside[0])):
        problem = f"'{name}' is not a function, so {call} could be a product or {name} alone"
        fix = f"write {name}*(...) or {name}, or a formula under [definitions]"
        return Slip(problem, fix, mended=[*multiplied(tokens, place + 1), alone])
    if is_at_a_time:
        problem = f"{call} is a value at a given time"
        if "at" not in scope.functions:
            fix = f"for an initial value, use a parameter here and under [states]; or {name}*(...)"
            return Slip(problem, fix)
        is_time = NUMBER.fullmatch(inside[0]) or scope.own(inside[0])
        reading = f"at({name}, {inside[0]})" if is_time else f"final({name})"
        return Slip(problem, f"write {reading}", mended=[tokens.replaced(place, stop, reading)])
    fix = f"to multiply, write {name}*(...)"
    return Slip(f"'{name}' is not a function", fix, mended=multiplied(tokens, place + 1))


def _could_be_mistyped(function: str, name: str) -> bool:
    """Short names and families, as sinc, sind and sinh, differ by a letter and are no slips."""
    is_of_a_family = name.startswith(("arc", *(x for x in ALIASES if len(x) > 2)))
    return sorted(name.lower()) == sorted(function) or (len(name) > 4 and not is_of_a_family)


def not_a_function(tokens: Tokens, place: int, scope: Scope) -> Slip:
    name = tokens[place]
    if scope.own(name) or spelled(name) in CONSTANTS:
        return _of_a_value(tokens, place, scope)
    problem = f"unknown function '{shorten(name)}'"
    fix = f"use one of: {listed(scope.function_names, 60)}"
    if name.lower() in ("delay", "lag", "lagvalue"):
        return Slip(f"{problem}: there are no delays", _NO_DELAYS)
    if name == "sum":
        return Slip(problem, "add terms with +, or the groups of [strata] with sum(age, I[age])")
    is_of_time = tokens[place + 2] == "t" and tokens[place + 3] == ")"
    if is_of_time:
        fix = f"declare {name} in the model, under [definitions] or [inputs], or {fix}"
    mended = rewritten_call(tokens, place, scope)
    if mended and not (is_of_time and name in _ALSO_NAMES):
        return Slip(problem, fix, name=name, mended=mended)
    other = respelled(name, scope)
    if not other and (factors := factors_of(name, scope)):
        return Slip(problem, fix, name=name, mended=split_up(tokens, place, factors))
    functions = [x for x in (*scope.functions, *ALIASES) if _could_be_mistyped(x, name)]
    guesses = [x for x in (*functions, *scope.names) if not name.endswith(x)]
    if other := other or mistyped(name, [x for x in guesses if not name.startswith(x)]):
        mended = [tokens.replaced(place, place + 1, other)]
        return Slip(problem, f"did you mean '{other}'?", name=name, mended=mended)
    return Slip(problem, fix, name=name)
