"""Functions written in the graph's own operations, so that every pass knows them already."""

from kernels.symbolic.expr import ONE, ZERO, Expr, apply, equal, where


def cosh(x: Expr) -> Expr:
    return (apply("exp", x) + apply("exp", -x)) / 2


def sinh(x: Expr) -> Expr:
    """The difference of the two exponentials would cancel near 0."""
    return apply("tanh", x) * cosh(x)


def expm1(x: Expr) -> Expr:
    return apply("tanh", x / 2) * (apply("exp", x) + 1)


def asin(x: Expr) -> Expr:
    return 2 * apply("atan", x / (1 + apply("sqrt", (1 - x) * (1 + x))))


def acos(x: Expr) -> Expr:
    return 2 * apply("atan", apply("sqrt", (1 - x) / (1 + x)))


def mod(a: Expr, b: Expr) -> Expr:
    """With the sign of b, as in R, MATLAB and Python."""
    return a - b * apply("floor", a / b)


def heaviside(x: Expr, at_zero: Expr = ONE) -> Expr:
    # As t >= t0, it is the same switch as one that is written so.
    a, b = x.args if x.op == "sub" else (x, ZERO)
    if at_zero is ONE:
        return a >= b
    return a > b if at_zero is ZERO else where(equal(a, b), at_zero, a > b)


def as_call(node: Expr) -> tuple[str, tuple[Expr, ...]] | None:
    """The function that this node spells out, and its arguments."""
    first, last = node.args[0], node.args[-1]
    if node.op == "mul" and first.op == "tanh" and last is cosh(first.args[0]):
        return "sinh", first.args
    if node.op == "div" and first.op == "add" and first.args[0].op == "exp":
        arguments = first.args[0].args
        return ("cosh", arguments) if node is cosh(*arguments) else None
    if node.op == "sub" and last.op == "mul" and last.args[1].op == "floor":
        arguments = first, last.args[0]
        return ("mod", arguments) if node is mod(*arguments) else None
    return None
