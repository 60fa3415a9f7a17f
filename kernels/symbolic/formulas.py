"""Derived expressions as formulas for people, tidied by sympy where that is sure to be quick."""

import operator
from collections.abc import Mapping
from typing import Any

import sympy

from kernels.symbolic.expr import Expr, Name, walk
from kernels.symbolic.latex import latex_name

# Sizes of the expression written out as a tree.
_FACTORED, _SHOWN = 150, 1500
# sympy multiplies branches out, so a formula may have only one.
_BRANCH = _SHOWN // 2


def _holds(condition: Any) -> Any:
    return sympy.Piecewise((1, condition), (0, True))


_BUILDERS: dict[str, Any] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg")},
    **{
        op: getattr(sympy, op)
        for op in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh", "floor")
    },
    "div": operator.truediv,
    "power": operator.pow,
    "log10": lambda x: sympy.log(x, 10),
    "atan": sympy.atan,
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "minimum": lambda *x: sympy.Min(*x, evaluate=False),
    "maximum": lambda *x: sympy.Max(*x, evaluate=False),
    "less": lambda a, b: _holds(a < b),
    "at_most": lambda a, b: _holds(a <= b),
    "equal": lambda a, b: _holds(sympy.Eq(a, b)),
    "both": operator.mul,
    "either": sympy.Max,
    "negate": lambda x: 1 - x,
    "where": lambda c, a, b: sympy.Piecewise((a, sympy.Eq(c, 1)), (b, True)),
}


def _tidied(formula: Any) -> Any:
    if isinstance(formula, sympy.Max):
        return sympy.Max(*map(_tidied, formula.args), evaluate=False)
    if formula.is_Pow:
        return sympy.Pow(_tidied(formula.base), formula.exp)
    candidates = [formula, sympy.factor_terms(formula)]
    if formula.is_rational_function() and len(formula.free_symbols) <= 14:
        candidates.append(sympy.factor(formula))
    return min(candidates[::-1], key=sympy.count_ops)


def formula(root: Expr, names: Mapping[Expr, str] = {}) -> tuple[str, str] | None:
    """As text and as LaTeX, with `names` for inner parts. None if it has no short closed form."""
    while root.op == "require":
        root = root.args[1]
    sizes: dict[Expr, int] = {}
    for node in walk([root]):
        opaque = node.op == "symbol" and not isinstance(node.value, Name)
        own = _SHOWN if opaque else _BRANCH if node.op == "where" else 0
        sizes[node] = 1 if node in names else 1 + own + sum(sizes[x] for x in node.args)
    if sizes[root] > _SHOWN:
        return None
    built: dict[Expr, Any] = {}
    for node in walk([root]):
        if node in names or node.op == "symbol":
            built[node] = sympy.Symbol(names.get(node) or node.value.name)
        elif node.op == "number":
            whole = node.value.is_integer() and abs(node.value) < 1e6
            built[node] = sympy.Integer(node.value) if whole else sympy.Float(repr(node.value), 15)
        else:
            built[node] = _BUILDERS[node.op](*(built[x] for x in node.args))
    high_power = any(node.op == "power" for node in sizes)
    result = _tidied(built[root]) if sizes[root] <= _FACTORED and not high_power else built[root]
    # Halves and the like leave factors of 1.0.
    wholes = (x for x in result.atoms(sympy.Float) if float(x).is_integer() and abs(x) < 1e6)
    result = result.xreplace({x: sympy.Integer(x) for x in wholes})
    typeset = {x: latex_name(x.name) for x in result.free_symbols}
    text = (
        sympy.sstr(result, full_prec=False)
        .replace("**", "^")
        .replace("Max(", "max(")
        .replace("Min(", "min(")
    )
    return text, str(sympy.latex(result, symbol_names=typeset))
