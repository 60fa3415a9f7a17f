"""Conserved totals, each of which makes the Jacobian singular until one state is eliminated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kernels.probes.eigenvalue import rightmost_eigenvalue
from kernels.symbolic.calculus import Matrix, jacobian, magnitudes
from kernels.symbolic.expr import (
    CONDITIONS,
    Expr,
    Operand,
    dependents,
    largest,
    named,
    substitute,
    total,
    walk,
    where,
)
from kernels.symbolic.linear import diagonal_blocks
from kernels.symbolic.numeric import Columns, Floats, Indices, Point, Values, evaluate
from kernels.symbolic.system import System

_ARITHMETIC = ("number", "add", "sub", "mul", "div", "neg", "where")
# For each total: the state that it eliminates, and the others in it.
Shape = tuple[tuple[int, tuple[int, ...]], ...]


@dataclass(frozen=True)
class Reduction:
    whole: System
    reduced: System
    # Each state of the whole system, in terms of the reduced one's.
    states: tuple[Expr, ...]

    @cached_property
    def jacobian(self) -> Matrix:
        return jacobian(self.reduced.rates, self.reduced.states)

    @cached_property
    def abscissa(self) -> Expr:
        """Without the eigenvalue 0 that each conserved total adds."""
        return largest(map(rightmost_eigenvalue, diagonal_blocks(self.jacobian)))


def laws_of(system: System, sets: Point | None = None, scale: Floats | None = None) -> list[Floats]:
    """Rows w with w.rates = 0 for all states, whichever way any condition falls.

    They hold for all parameters; or, for each of `sets`, at its values. `scale` is its size.
    """
    random, size = np.random.default_rng(0), 2 * len(system.states) + (40 if sets else 200)
    opaque = [node for node in walk(system.rates) if node.op not in _ARITHMETIC]
    point: Columns = {}
    if sets:
        moving = dependents(system.rates, "state")
        opaque, point = [node for node in opaque if node in moving], dict(sets)
    stand_ins = {node: named("random", str(i)) for i, node in enumerate(opaque)}
    for node, leaf in stand_ins.items():
        if node.op in CONDITIONS:
            point[leaf] = random.integers(0, 2, (size, 1))
        else:
            point[leaf] = random.uniform(0.5, 1.5, (size, 1))
        if scale is not None and node.op == "symbol":
            point[leaf] = point[leaf] * scale
    point[named("random", "shape")] = np.zeros((size, 1))
    rates = substitute(system.rates, stand_ins)
    values, sizes = evaluate(rates, point).T, evaluate(magnitudes(rates), point).T
    usable = np.isfinite(sizes).all(axis=2, keepdims=True)
    units = np.where(usable, sizes, 0).max(axis=1, keepdims=True, initial=1e-100)
    samples = np.where(usable, values / units, 0)
    _, strengths, directions = np.linalg.svd(samples, full_matrices=False)
    found = []
    for count, strength, direction, unit in zip(
        usable.sum(axis=(1, 2)), strengths, directions, units, strict=True
    ):
        laws = direction[(strength < 1e-14 * np.sqrt(count)) & (count > len(rates))]
        found.append(np.where(np.abs(laws) < 1e-10, 0, laws) / unit)
    return found


def _solved_for_largest(laws: Floats, initial: Floats) -> dict[int, Floats]:
    """By the state to eliminate, the law in which it has weight 1.

    It is the one that starts largest, since a small one would be lost in the total.
    """
    pivots: dict[int, int] = {}
    laws = laws.copy()
    for column in np.argsort(-np.abs(initial), kind="stable").tolist():
        share = np.abs(laws[:, column]) / np.abs(laws).max(axis=1, initial=0)
        share[list(pivots)] = 0
        if len(laws) < len(initial) and share.max(initial=0) > 1e-9:
            row = int(share.argmax())
            law = laws[row] / laws[row, column]
            laws -= np.outer(laws[:, column], law)
            laws[row], pivots[row] = law, column
    return {column: np.array(list(map(_tidy, laws[row]))) for row, column in pivots.items()}


def _tidy(weight: float) -> float:
    simple = round(weight) if abs(weight - round(weight)) < 1e-9 else None
    fraction = float(Fraction(weight).limit_denominator(1000)) if simple is None else simple
    return fraction if abs(fraction - weight) < 1e-9 else float(weight)


def _reduced(system: System, laws: Mapping[int, Sequence[Operand]]) -> Reduction:
    changes = {}
    for column, weights in laws.items():
        conserved = total(w * x for w, x in zip(weights, system.initial, strict=True))
        pairs = enumerate(zip(weights, system.states, strict=True))
        others = total(w * x for i, (w, x) in pairs if i != column)
        changes[system.states[column]] = conserved - others
    kept = system.only(set(system.states) - set(changes))
    reduced = System(kept.states, kept.initial, tuple(substitute(kept.rates, changes)))
    # An eliminated state is a difference of totals, so within their rounding it is 0.
    sizes = magnitudes(changes.values())
    exact = {
        x: where(abs(v) <= 1e-14 * size, 0, v)
        for (x, v), size in zip(changes.items(), sizes, strict=True)
    }
    return Reduction(system, reduced, tuple(substitute(system.states, exact)))


def reduce_by_totals(system: System, values: Values) -> Reduction:
    """By the totals that are conserved whatever the parameters."""
    laws = _solved_for_largest(laws_of(system)[0], evaluate(system.initial, values))
    return _reduced(system, {column: law.tolist() for column, law in laws.items()})


def reduce_by_balance(
    system: System, fixed: Values, values: Values
) -> tuple[Reduction, list[Expr]]:
    """By the totals that are conserved at the `fixed` values; and those totals' rates."""
    found = laws_of(system.with_numbers(fixed))[0]
    solved = _solved_for_largest(found, evaluate(system.initial, values))
    laws = {column: law.tolist() for column, law in solved.items()}
    rates = [total(w * x for w, x in zip(law, system.rates, strict=True)) for law in laws.values()]
    return _reduced(system, laws), rates


def _weight(column: int, other: int) -> Expr:
    return named("input", f"weight of {other} in the total for {column}")


def reduce_by_shape(system: System, shape: Shape) -> Reduction:
    """By totals whose weights are inputs."""
    laws: dict[int, list[Operand]] = {}
    for column, others in shape:
        laws[column] = [
            _weight(column, i) if i in others else 0.0 for i in range(len(system.states))
        ]
        laws[column][column] = 1.0
    return _reduced(system, laws)


def own_totals(
    reduction: Reduction, sets: Point, initial: Floats
) -> Iterator[tuple[Shape, Indices, Columns]]:
    """The sets with more totals than `reduction` has, grouped by shape, with their weights."""
    whole, groups = reduction.whole, dict[Shape, dict[int, dict[int, Floats]]]()
    usual = len(whole.states) - len(reduction.reduced.states)
    for i, laws in enumerate(laws_of(whole, sets, states_scale(initial))):
        if len(laws) > usual and len(solved := _solved_for_largest(laws, initial[:, i])) > usual:
            shape = tuple(
                (column, tuple(j for j in np.flatnonzero(law).tolist() if j != column))
                for column, law in sorted(solved.items())
            )
            groups.setdefault(shape, {})[i] = solved
    for shape, members in groups.items():
        weights = {
            _weight(column, j): np.array([solved[column][j] for solved in members.values()])
            for column, others in shape
            for j in others
        }
        yield shape, np.array(list(members)), weights


def states_scale(initial: Floats) -> Floats:
    largest_state = np.abs(initial).max(axis=0)
    return np.where(largest_state > 0, largest_state, 1.0)
