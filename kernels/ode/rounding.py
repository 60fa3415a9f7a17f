"""How much rounding error a rate carries. No step can be asked to be more exact than that."""

from collections.abc import Iterable, Mapping

from kernels.symbolic.expr import Expr, apply, dependents, walk, where


def _size(node: Expr, parts: list[Expr], cancels: bool) -> Expr:
    """From the sizes of its operands, to first order."""
    exact = [part is abs(x) for part, x in zip(parts, node.args, strict=True)]
    a, b = node.args[0], node.args[-1]
    match node.op:
        case "add" | "sub":
            return parts[0] + parts[1]
        case "neg" | "flushed":
            return parts[0]
        case "finite":
            return apply("finite", parts[0])
        case "vector":
            return apply("vector", *parts)
        case "times":
            return apply("sizes_times", a, parts[1])
        case "item":
            return apply("item", parts[0], b)
        case "where":
            return where(a, parts[1], parts[2])
        # These cross 0 where their operand does not, so even its last bit shows.
        case "sin" | "cos":
            return abs(node) + parts[0]
        case "log" | "log10":
            return abs(node) + (1 if exact[0] else parts[0] / abs(a))
        # Where terms cancel to their last digits, the cheaper product is far too large.
        case "mul" if not any(exact) and cancels:
            return parts[0] * abs(b) + abs(a) * parts[1]
        case "mul" if not all(exact):
            return parts[0] * parts[1]
        case "minimum" | "maximum" if not all(exact):
            return where(a <= b if node.op == "minimum" else a >= b, *parts)
        case _ if exact[0]:
            return abs(node)
        case "div":
            return parts[0] / abs(b)
        case "abs":
            return parts[0]
        case "exp":
            return node * (1 + parts[0])
        case "tanh":
            return abs(node) + (1 - node * node) * parts[0]
        case "atan":
            return abs(node) + parts[0] / (1 + a * a)
        case "sqrt" | "power":
            loss = parts[0] / (abs(a) + 1e-16 * parts[0] + 1e-300)
            if node.op == "sqrt":
                return abs(node) * (1 + loss)
            # On its zero a steep root is all rounding, which must not excuse a whole step.
            return abs(node) * (1 + where((b < 0.5) & (loss > 1e14), 0, abs(b) * loss))
    return abs(node)


def rounding_sizes(roots: Iterable[Expr], known: Mapping[Expr, Expr] = {}) -> list[Expr]:
    """Each root's rounding error is about eps times this. It is NaN where the root is.

    `known` has the sizes of the symbols that stand for inexact terms.
    """
    roots, size = list(roots), dict(known)
    # Terms of time can cancel, and so can the argument of a narrow bell.
    cancelling = dependents(roots, "time") - dependents(roots, "state")
    cancelling.update(walk(x.args[0] for x in walk(roots) if x.op in ("exp", "tanh")))
    for node in walk(roots):
        if node.args:
            size[node] = _size(node, [size[x] for x in node.args], node in cancelling)
        else:
            size.setdefault(node, abs(node))
    return [size[root] for root in roots]
