"""Terms that can rise and fall between the ends of a step, and show nothing at either.

A bell such as exp(-(x/w)^2) is one. Its argument is tame, though. If no step takes that more than a
part of the way to where the term changes, no step can pass over it.
"""

from collections.abc import Iterable, Iterator

from kernels.symbolic.expr import ONE, SUNK, Expr, apply, dependents, walk, where
from kernels.symbolic.series import Series

# An argument, and the change in it that may be trusted.
Feature = tuple[Expr, Expr]


def _is_curved(value: Expr) -> bool:
    return not Series(value.args if value.op == "flushed" else [value]).is_straight


def _features(node: Expr, moving: set[Expr]) -> Iterator[Feature]:
    a, b = node.args[0], node.args[-1]
    if node.op in ("exp", "tanh", "atan"):
        yield a, 1 + abs(a) / 2
    elif node.op == "power" and b in moving:
        exponent = where(a > 0, b * apply("log", a), 0)
        yield exponent, 1 + abs(exponent) / 2
    elif node.op == "power" and not (b.op == "number" and b.value > 0) and _is_curved(a):
        yield a, abs(a) + SUNK
    elif node.op == "div" and b in moving and _is_curved(b):
        yield b, abs(b) + SUNK


def sharp_features(
    watched: Iterable[Expr], rates: Iterable[Expr], by_series: bool
) -> list[Feature]:
    """Of what is watched, and of the rates' terms of time.

    A method's stages see the rates' other terms. A series sees only those that have poles.
    """
    watched, rates = list(watched), list(rates)
    moving, of_states = dependents([*watched, *rates], "state", "time"), dependents(rates, "state")
    unseen = (x for x in walk(rates) if x not in of_states or (by_series and x.op != "div"))
    nodes = dict.fromkeys([*walk(watched), *unseen])
    found = dict(
        x for node in nodes if node.args and node in moving for x in _features(node, moving)
    )
    # Such an argument is not tame if it swings.
    waves = (x for x in walk(found) if x.op in ("sin", "cos") and x in moving)
    return list((found | {wave.args[0]: ONE for wave in waves}).items())
