"""Sliding along a threshold to which both sides push the solution back (Filippov, 1988).

The rates are then the mix of the two sides' that keeps the margin constant.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from kernels.ode.gates import Gate
from kernels.symbolic.calculus import along, magnitudes
from kernels.symbolic.expr import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    equal,
    named,
    number,
    rebuild,
    substitute,
    symbols,
    total,
    walk,
    where,
)
from kernels.symbolic.linear import blocks

# A speed below this share of its terms is their rounding.
_STEADY = 1e-12


@dataclass(frozen=True)
class Surface:
    gate: Gate
    # The margin's speed under the rates of each side. They differ only if it can slide.
    below: Expr
    above: Expr
    # Above 0 where sliding is not defined.
    tangled: Expr
    # Whether the margin is a state less a level that is constant during a step.
    is_level: bool

    @property
    def slides(self) -> bool:
        return self.below is not self.above

    @property
    def watched(self) -> Expr:
        """What a step must not take past 0."""
        if not self.slides:
            return self.gate.margin
        return where(self.gate.sliding, apply("maximum", -self.below, self.above), self.gate.margin)


def _on_sides(root: Expr, gate: Gate) -> list[Expr]:
    return [substitute([root], {gate.side: number(x), gate.sliding: ZERO})[0] for x in (-1, 1)]


def _share_symbol(gate: Gate) -> Expr:
    return named("share", gate.side.value.name)


def _curved_in(node: Expr, parts: list[set[Gate]]) -> set[Gate]:
    """Of the gates in its operands, those in which the node is not linear."""
    match node.op:
        case "add" | "sub" | "neg" | "negate":
            return set()
        case "mul" | "both" | "either":
            return parts[0] & parts[1]
        case "div":
            return parts[1]
        case "where":
            return parts[0] & (parts[1] | parts[2])
    return set().union(*parts)


def _with_shares(node: Expr, args: list[Expr], is_choice_mixed: bool) -> Expr:
    """The node, where a condition among its operands may lie between 0 and 1."""
    match node.op:
        case "negate":
            return 1 - args[0]
        case "both":
            return args[0] * args[1]
        case "either":
            return args[0] + args[1] - args[0] * args[1]
        case "where" if is_choice_mixed:
            share, yes, no = args
            return where(equal(share, 1), yes, where(equal(share, 0), no, no + share * (yes - no)))
    return rebuild(node, args)


class Sliding:
    """`flow` has each state's gated rate, and `levels` the gates of a state against a level."""

    def __init__(self, gates: Sequence[Gate], flow: Mapping[Expr, Expr], levels: set[Gate]) -> None:
        self._gates, self._flow, self._levels = gates, {**flow, TIME: ONE}, levels
        self._speeds = dict(zip(gates, along((x.margin for x in gates), self._flow), strict=True))
        jumps = {gate.side: gate for gate in gates if not gate.is_kink}
        needs = {x: [jumps[y] for y in symbols([self._speeds[x]]) if y in jumps] for x in gates}
        self._sliders = [gate for gate in gates if gate in needs[gate]]
        # The gates that cannot slide at the same time as each, and its speeds and its share.
        self._rivals = {gate: set[Gate]() for gate in self._sliders}
        self._sides: dict[Gate, list[Expr]] = {}
        self._shares: dict[Expr, Expr] = {}
        for group in blocks({x: [y for y in needs[x] if y in self._rivals] for x in self._sliders}):
            others = set(self._sliders).difference(group)
            for gate in group:
                self._rivals[gate].update(set(group).intersection(needs[gate]))
                sides = self._mixed(_on_sides(self._speeds[gate], gate), others)
                below, above = self._sides[gate] = substitute(sides, self._shares)
                self._shares[_share_symbol(gate)] = apply("finite", below / (below - above))

    def _mixed(self, roots: list[Expr], gates: set[Gate]) -> list[Expr]:
        """Only the parts that are not linear in a gate are written for each of its sides."""
        by_side = {gate.side: {gate} for gate in gates}
        inside: dict[Expr, set[Gate]] = {}
        new: dict[Expr, Expr] = {}
        for node in walk(roots):
            parts = [inside[x] for x in node.args]
            inside[node] = by_side.get(node) or set().union(*parts)
            if not any(parts):
                new[node] = node
            elif curved := _curved_in(node, parts):
                new[node] = self._by_sides(node, curved, inside[node] - curved)
            else:
                new[node] = _with_shares(node, [new[x] for x in node.args], bool(parts[0]))
        return [new[root] for root in roots]

    def _by_sides(self, node: Expr, curved: set[Gate], others: set[Gate]) -> Expr:
        (found,) = self._mixed([node], others)
        for gate in filter(curved.__contains__, self._sliders):
            self._rivals[gate] |= curved
            below, above = self._mixed(_on_sides(node, gate), others)
            found = where(gate.sliding, below + _share_symbol(gate) * (above - below), found)
        return found

    def __call__(self, roots: Iterable[Expr]) -> list[Expr]:
        """The roots, with their values while a gate slides."""
        return substitute(self._mixed(list(roots), set(self._sliders)), self._shares)

    def rates(self, states: Sequence[Expr]) -> list[Expr]:
        """A state that slides along a level stays exactly on it."""
        rates = dict(zip(states, self(self._flow[x] for x in states), strict=True))
        for gate in filter(self._levels.__contains__, self._sliders):
            rates[gate.high] = where(gate.sliding, 0, rates[gate.high])
        return list(rates.values())

    def _tangled(self, gate: Gate) -> Expr:
        # A condition on a condition has no side of its own for each side of that.
        used = set(symbols([self._speeds[gate]]))
        if gate.side in symbols(x.margin for x in self._gates if x.side in used):
            return ONE
        rivals = self._rivals[gate] - {gate}
        return total(x.sliding for x in self._sliders if x in rivals)

    def _steadied(self, gate: Gate, speed: Expr) -> Expr:
        """Exactly 0 at the top of an input, and where a gate with the same threshold slides."""
        used = symbols([self._speeds[gate]])
        sliding = total(x.sliding for x in self._sliders if x.side in used)
        may_rest = ONE if TIME in used else sliding > 0
        if may_rest is ZERO:
            return speed
        (size,) = magnitudes([self._speeds[gate]])
        return where(may_rest & (abs(speed) <= _STEADY * size), 0, speed)

    def surfaces(self) -> tuple[Surface, ...]:
        """Once all expressions have been mixed."""
        found = []
        for gate, speed in zip(self._gates, self(self._speeds.values()), strict=True):
            below, above = self._sides.get(gate) or [self._steadied(gate, speed)] * 2
            tangled = self._tangled(gate) if gate in self._sides else ZERO
            found.append(Surface(gate, below, above, tangled, gate in self._levels))
        return tuple(found)
