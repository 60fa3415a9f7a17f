"""libSBML's formula trees as the text of expressions."""

import math
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Any

import libsbml

from kernels.errors import InputError
from kernels.symbolic.text import ATOM, Text
from kernels.text.parser import LONGEST

AVOGADRO = 6.02214179e23
# Each piece nests one deeper, and the parser has a limit.
_MOST_NESTED_PIECES = 50
_KINDS = {
    value: name[4:].lower() for name, value in vars(libsbml).items() if name.startswith("AST_")
}
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
# Each operand is bracketed before it is put in.
_FORMS = {
    **{name: name + "{0}" for name in ("abs", "exp", "floor", "sin", "cos", "tan", "tanh")},
    "ceiling": "ceil{0}",
    "ln": "log{0}",
    "log": "log{1}/log{0}",
    "root": "{1}^(1/{0})",
    "power": "{0}^{1}",
    "sec": "1/cos{0}",
    "csc": "1/sin{0}",
    "cot": "1/tan{0}",
    "sinh": "tanh{0}*(exp{0} + exp(-{0}))/2",
    "cosh": "(exp{0} + exp(-{0}))/2",
    "sech": "2/(exp{0} + exp(-{0}))",
    "csch": "2/(exp{0} + exp(-{0}))/tanh{0}",
    "coth": "1/tanh{0}",
    "arctan": "atan{0}",
    "arcsin": "2*atan({0}/(1 + sqrt(1 - {0}^2)))",
    "arccos": "pi/2 - 2*atan({0}/(1 + sqrt(1 - {0}^2)))",
    "arcsinh": "where({0} < 0, -1, 1)*log(abs{0} + sqrt({0}^2 + 1))",
    "arccosh": "log({0} + sqrt({0}^2 - 1))",
    "arctanh": "log((1 + {0})/(1 - {0}))/2",
    "quotient": "where({0}/{1} < 0, ceil({0}/{1}), floor({0}/{1}))",
    "rem": "{0} - {1}*where({0}/{1} < 0, ceil({0}/{1}), floor({0}/{1}))",
    "not": "not {0}",
    "implies": "not {0} or {1}",
}
_OF_RECIPROCAL = {
    "arcsec": "arccos",
    "arccsc": "arcsin",
    "arccot": "arctan",
    "arcsech": "arccosh",
    "arccsch": "arcsinh",
    "arccoth": "arctanh",
}
_FORMS |= {name: _FORMS[other].format("(1/{0})") for name, other in _OF_RECIPROCAL.items()}


def unsupported(what: str) -> InputError:
    """It never advises leaving the part out, since that would be another model."""
    fix = "use a simulator that has this, or state the same dynamics another way in a TOML model"
    return InputError(f"{what} not supported", fix)


def number(value: float) -> Text:
    if not math.isfinite(value):
        raise unsupported(f"the number {value} is")
    return Text(repr(float(value)), 1 if value < 0 else ATOM)


def _factorial(x: Text) -> Text:
    """Of a whole number up to 20, as a product; NaN for anything else."""
    n = f"({x.text})"
    product = "*".join(f"where({n} >= {k}, {k}, 1)" for k in range(2, 21))
    return Text(f"{product}/sqrt(where({n} == floor{n} and 0 <= {n} <= 20, 1, -1))", 2)


def _piecewise(parts: list[Text], most: int = _MOST_NESTED_PIECES) -> Text:
    if len(parts) // 2 > most:
        half = len(parts) // 4 * 2
        is_early = " or ".join(f"({x.text})" for x in parts[1:half:2])
        early, late = _piecewise(parts[: half - 1], 8), _piecewise(parts[half:], 8)
        return Text(f"where({is_early}, {early.text}, {late.text})")
    # With no `otherwise` the value is undefined, which the root of a false condition less 1 is.
    text = parts[-1].text if len(parts) % 2 else f"sqrt((({parts[-1].text}) != 0) - 1)"
    for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        text = f"where({condition.text}, {value.text}, {text})"
    return Text(text, ATOM if parts[1:] else 0)


def _operation(kind: str, parts: list[Text]) -> Text:
    enclosed = [f"({part.text})" for part in parts]
    match kind, len(parts):
        case "plus", _:
            return Text(" + ".join(x.at_least(1) for x in parts) or "0", 1)
        case "times", _:
            return Text("*".join(x.at_least(2) for x in parts) or "1", 2)
        case "minus", 1 | 2:
            return Text(
                "".join(x.at_least(1) + " " for x in parts[:-1]) + "- " + parts[-1].at_least(2), 1
            )
        case "divide", 2:
            return Text(f"{parts[0].at_least(2)}/{parts[1].at_least(ATOM)}", 2)
        case "and" | "or", _:
            return Text(f" {kind} ".join([*enclosed, str(int(kind == "and"))]), 0)
        case "xor", _:
            count = " + ".join(["0", *(f"({x} != 0)" for x in enclosed)])
            return Text(f"floor(({count})/2) != ({count})/2", 0)
        case "min" | "max", count if count:
            return Text(f"{kind}({', '.join(enclosed)})") if count > 1 else parts[0]
        case "piecewise", count if count:
            return _piecewise(parts)
        case "factorial", 1:
            return _factorial(parts[0])
    if kind in _RELATIONS:
        return Text(
            " and ".join(f"{a} {_RELATIONS[kind]} {b}" for a, b in pairwise(enclosed)) or "1", 0
        )
    if kind in _FORMS and len(parts) == 1 + ("{1}" in _FORMS[kind]):
        return Text(_FORMS[kind].format(*enclosed), 0)
    raise unsupported(f"'{kind}' with {len(parts)} argument(s) is")


def _operands(node: Any) -> list[Any]:
    """A piecewise in another's `otherwise` gives more pieces of that one."""
    found = [node.getChild(i) for i in range(node.getNumChildren())]
    while node.isPiecewise() and len(found) % 2 and found[-1].isPiecewise():
        last = found.pop()
        found += [last.getChild(i) for i in range(last.getNumChildren())]
    # To say that it is otherwise NaN is to leave that out.
    if node.isPiecewise() and len(found) % 2 and found[1:] and found[-1].isNaN():
        found.pop()
    return found


class Translator:
    """`value` and `rate` give the text for an identifier, and for its rate of change."""

    def __init__(
        self,
        model: Any,
        time: str,
        value: Callable[[str], Text],
        rate: Callable[[str], Text],
        rate_functions: Collection[str],
    ) -> None:
        self.rate_functions = rate_functions
        self.model, self.value, self.rate = model, value, rate
        self.leaves = {
            "name_time": Text(time),
            "name_avogadro": number(AVOGADRO),
            "constant_e": number(math.e),
            "constant_pi": Text("pi"),
            "constant_true": Text("1"),
            "constant_false": Text("0"),
        }

    def __call__(self, node: Any, bound: Mapping[str, Text] = {}) -> Text:
        kind = _KINDS.get(node.getType(), "unknown")
        children = _operands(node)
        if node.isNumber():
            return number(node.getValue())
        if kind in self.leaves:
            return self.leaves[kind]
        if kind == "name":
            return bound.get(node.getName()) or self.value(node.getName())
        if kind == "function_delay":
            if len(children) == 2 and children[1].isNumber() and children[1].getValue() == 0:
                return self(children[0], bound)
            raise unsupported("delays are")
        if kind == "function" and node.getName() in self.rate_functions:
            kind = "function_rate_of"
        if kind == "function_rate_of" and len(children) == 1 and children[0].isName():
            name = children[0].getName()
            return Text("0") if name in bound else self.rate(name)
        parts = [self(child, bound) for child in children]
        if sum(len(part.text) for part in parts) > LONGEST:
            raise unsupported(f"a formula of over {LONGEST:,} characters is")
        if kind == "function":
            return self._call(node.getName(), parts)
        return _operation(kind.partition("_")[2] or kind, parts)

    def _call(self, name: str, arguments: list[Text]) -> Text:
        function = self.model.getFunctionDefinition(name)
        if not function or not function.getBody() or function.getNumArguments() != len(arguments):
            raise InputError(
                f"no function '{name}' of {len(arguments)} argument(s) is defined", "check the file"
            )
        if "rateOf" in libsbml.formulaToL3String(function.getBody()):
            raise unsupported("rateOf inside a function definition is")
        names = (function.getArgument(i).getName() for i in range(len(arguments)))
        return self(function.getBody(), dict(zip(names, arguments, strict=True)))
