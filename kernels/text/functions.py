"""The functions that an expression may call."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

from kernels.errors import InputError
from kernels.symbolic import derived
from kernels.symbolic.expr import CONDITIONS, ONE, Expr, apply, equal, where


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


def _heaviside(x: Expr, at_zero: Expr = ONE) -> Expr:
    if at_zero.op == "number" and not 0 <= at_zero.value <= 1:
        problem = "the second argument of heaviside is its value at 0, from 0 to 1"
        raise InputError(problem, "write heaviside(t - t0), and decimals with a point")
    return derived.heaviside(x, at_zero)


_UNARY = "exp log log10 sqrt sin cos tan tanh atan abs floor ceil"
# A call of one of these is the function even in a model that has the name for a value too.
FUNCTIONS = {
    **{name: Function(partial(apply, name), f"{name}(x)") for name in _UNARY.split()},
    "min": Function(partial(_fold, "minimum"), "min(a, b, ...)", 2, math.inf),
    "max": Function(partial(_fold, "maximum"), "max(a, b, ...)", 2, math.inf),
    "where": Function(lambda c, a, b: where(truth(c), a, b), "where(condition, a, b)", 3, 3),
}
_DERIVED = {
    "sinh": Function(derived.sinh, "sinh(x)"),
    "cosh": Function(derived.cosh, "cosh(x)"),
    "asin": Function(derived.asin, "asin(x)"),
    "acos": Function(derived.acos, "acos(x)"),
    "expm1": Function(derived.expm1, "expm1(x)"),
    "mod": Function(derived.mod, "mod(a, b)", 2, 2),
    "heaviside": Function(_heaviside, "heaviside(x)", 1, 2),
    "unitstep": Function(derived.heaviside, "UnitStep(x)"),
    "sign": Function(lambda x: (x > 0) - (x < 0), "sign(x)"),
    "pow": Function(partial(apply, "power"), "pow(a, b)", 2, 2),
    "log2": Function(lambda x: apply("log", x) / math.log(2), "log2(x)"),
    "logit": Function(lambda p: apply("log", p / (1 - p)), "logit(p)"),
    "expit": Function(lambda x: 1 / (1 + apply("exp", -x)), "expit(x)"),
}
_OTHER_NAMES = {
    "where": "ifelse if_else if",
    "log": "ln logn",
    "min": "pmin fmin minimum",
    "max": "pmax fmax maximum",
    "abs": "fabs",
    "ceil": "ceiling",
    "atan": "arctan",
    "asin": "arcsin",
    "acos": "arccos",
    "pow": "power",
    "unitstep": "heavisidetheta",
    "expit": "plogis inv_logit",
}
# One name for each, to show.
USUAL_NAMES = [name for name in (*FUNCTIONS, *_DERIVED) if name != "unitstep"]
# These are found in any letter case, and give way to a name of the user's.
ALIASES = FUNCTIONS | _DERIVED
ALIASES |= {other: ALIASES[name] for name, x in _OTHER_NAMES.items() for other in x.split()}
