"""Gates: the conditions and corners that depend on a state.

Each is replaced by its *side*, which is constant during a step, so the step sees smooth equations.
The driver finds where the gate's margin passes 0, ends the step there, and changes the side.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from kernels.ode.switches import MODE_TIME
from kernels.symbolic.expr import (
    JUMPS,
    KINKS,
    TIME,
    ZERO,
    Expr,
    apply,
    equal,
    is_finite,
    is_kind,
    named,
    rebuild,
    substitute,
    walk,
    where,
)
from kernels.symbolic.system import Event, System
from kernels.symbolic.text import in_words

_PARTIAL = ("div", "log", "log10", "sqrt", "power")
# The gate of a floor moves on once the value is this far from it, and so well clear of the next.
_REACH = 0.75


@dataclass(frozen=True)
class Gate:
    """Of the margin `high` - `low`."""

    name: str
    high: Expr
    low: Expr
    # A corner, at which nothing jumps.
    is_kink: bool
    # The margin's sign; half of it where the solution rests on the threshold, and 0 if it started
    # there. `sliding` is 1 while both sides push it back.
    side: Expr
    sliding: Expr

    @property
    def margin(self) -> Expr:
        return self.high - self.low


def _watched(roots: list[Expr]) -> set[Expr]:
    """All nodes but the checks that the product adds, which need not be located."""
    found = set(roots)
    for node in reversed(walk(roots)):
        if node in found and node.op != "finite":
            found.update(node.args[1:] if node.op == "require" else node.args)
    return found


class Gating:
    """Rewrites expressions of one system, and gathers their gates."""

    def __init__(self, system: System) -> None:
        self._held = set(system.held)
        self._gates: dict[tuple[Expr, Expr, bool], Gate] = {}
        self._floors: dict[Expr, Expr] = {}
        self._start = dict(zip(system.states, system.initial, strict=True))
        self.initial: dict[Expr, Expr] = {}
        self.events: list[Event] = []

    @property
    def gates(self) -> list[Gate]:
        return list(self._gates.values())

    def moves(self, value: Expr) -> bool:
        """Whether it changes during a step."""
        return any(self._is_moving(x) for x in walk([value]))

    def _is_moving(self, leaf: Expr) -> bool:
        return leaf is TIME or (is_kind(leaf, "state") and leaf not in self._held)

    def _side(self, a: Expr, b: Expr, node: Expr, add: bool) -> tuple[Expr, Gate] | None:
        """The sign of a - b, and the gate that has it."""
        is_kink = node.op in KINKS
        turned = (b, a, is_kink) in self._gates or not self.moves(a)
        key = (b, a, is_kink) if turned else (a, b, is_kink)
        if key not in self._gates:
            if not add:
                return None
            symbols = (named("gate", f"{x} {len(self._gates)}") for x in ("side", "sliding"))
            self._gates[key] = Gate(in_words(node), *key, *symbols)
        gate = self._gates[key]
        return -gate.side if turned else gate.side, gate

    def _gated(self, op: str, a: Expr, b: Expr, node: Expr, add: bool) -> Expr | None:
        found = self._side(a, b, node, add)
        if found is None:
            return None
        side, gate = found
        if op in KINKS:
            below, above = {"minimum": (a, b), "maximum": (b, a), "abs": (-a, a)}[op]
            value = where(side < 0, below, above)
        else:
            value = (abs(side) < 1) | gate.sliding if op == "equal" else apply(op, side, 0)
        if any(map(self._may_fail, walk([a, b]))):
            # A comparison with NaN is NaN.
            return where(equal(gate.margin, gate.margin), value, 0)
        return value

    def _may_fail(self, node: Expr) -> bool:
        return node.op in _PARTIAL and self.moves(node.args[1 if node.op == "div" else 0])

    def _floor(self, value: Expr, written: Expr, node: Expr) -> Expr:
        """One gate, at a whole number nearby. `written` is the value before it was gated."""
        if value not in self._floors:
            whole = named("state", f"floor {len(self._floors)}")
            self._held.add(whole)
            start = self._start | {TIME: ZERO, MODE_TIME: ZERO}
            (self.initial[whole],) = substitute([apply("floor", written + 0.5)], start)
            below, far_below, far_above = (
                self._gated("less", a, b, node, add=True)
                for a, b in ((value, whole), (value, whole - _REACH), (whole + _REACH, value))
            )
            assert below and far_below and far_above
            nearest = apply("floor", value + 0.5)
            self.events.append(
                Event(in_words(node), None, far_below | far_above, (whole,), (nearest,))
            )
            self._floors[value] = whole - below
        return self._floors[value]

    def _rewritten(self, node: Expr, args: list[Expr], add: bool) -> Expr | None:
        if node.op in ("floor", "ceil"):
            sign = 1 if node.op == "floor" else -1
            known = add or sign * args[0] in self._floors
            return sign * self._floor(sign * args[0], sign * node.args[0], node) if known else None
        return self._gated(node.op, args[0], args[1] if args[1:] else ZERO, node, add)

    def __call__(self, roots: Iterable[Expr], kinks: bool = True, add: bool = True) -> list[Expr]:
        """Unless `add`, only the gates that there are already are used."""
        roots = list(roots)
        watched, new = _watched(roots), dict[Expr, Expr]()
        # The nodes that still move once gated, that may be undefined, and that jump at a gate.
        moving, partial, jumping = set[Expr](), set[Expr](), set[Expr]()
        for node in walk(roots):
            args = [new[x] for x in node.args]
            is_moving = self._is_moving(node) or not moving.isdisjoint(node.args)
            # A corner around a jump would need a side of its own for each side of that.
            is_corner = kinks and node.op in KINKS and jumping.isdisjoint(node.args)
            gated = None
            if is_moving and node in watched and (node.op in JUMPS or is_corner):
                gated = self._rewritten(node, args, add)
            new[node] = gated or rebuild(node, args)
            if node.op == "where" and node.args[0] in jumping and partial & {*node.args[1:]}:
                # A step looks past the threshold, where its side's branch may be undefined.
                literal = where(node.args[0], *args[1:])
                new[node] = where(is_finite(new[node]), new[node], literal)
            if is_moving and not (gated and node.op in JUMPS):
                moving.add(node)
            if (gated and node.op in JUMPS) or not jumping.isdisjoint(node.args):
                jumping.add(node)
            operand = node.args[1:] if node.op == "div" else node.args[:1]
            if (node.op in _PARTIAL and moving & {*operand}) or not partial.isdisjoint(node.args):
                partial.add(node)
        return [new[root] for root in roots]
