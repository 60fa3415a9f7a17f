"""The rates in the limit where some states are empty."""

from collections.abc import Iterable

from kernels.symbolic.expr import ZERO, Expr, rebuild, walk


def _is_amount(value: Expr) -> bool:
    """Whether it is built from states and parameters with nothing that could make it negative."""
    return all(
        x.op in ("symbol", "add", "mul", "div") or (x.op == "number" and x.value > 0)
        for x in walk([value])
    )


def without(states: Iterable[Expr], rates: Iterable[Expr]) -> list[Expr]:
    """A share of nothing, as T*I/(I + A), is 0. So is a flow with a cap, as min(b*I, S)."""
    rates, new = list(rates), dict.fromkeys(states, ZERO)
    for node in walk(rates):
        if node in new:
            continue
        args = [new[x] for x in node.args]
        is_share = node.op == "div" and args[0] is ZERO
        is_capped = node.op == "minimum" and ZERO in args and _is_amount(args[0] + args[1])
        new[node] = ZERO if is_share or is_capped else rebuild(node, args)
    return [new[rate] for rate in rates]
