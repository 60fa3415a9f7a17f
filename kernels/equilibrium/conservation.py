"""Conserved totals, each of which makes the Jacobian singular until one state is eliminated."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kernels.probes.eigenvalue import rightmost_eigenvalue
from kernels.symbolic.calculus import Matrix, jacobian, magnitudes
from kernels.symbolic.expr import (
    CONDITIONS,
    ZERO,
    Expr,
    apply,
    largest,
    named,
    substitute,
    total,
    walk,
    where,
)
from kernels.symbolic.linear import diagonal_blocks
from kernels.symbolic.numeric import Floats, evaluate
from kernels.symbolic.system import System

_ARITHMETIC = ("number", "add", "sub", "mul", "div", "neg", "where")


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

    @cached_property
    def pace(self) -> Expr:
        return _pace(self.jacobian)

    @cached_property
    def frequency(self) -> Expr:
        """The greatest imaginary part of an eigenvalue; for a large block, its order of size."""
        found = [ZERO]
        for block in diagonal_blocks(self.jacobian):
            if len(block) == 2:
                (a, b), (c, d) = block
                found.append(apply("sqrt", largest([-b * c - (a - d) * (a - d) / 4, ZERO])))
            elif len(block) > 2:
                found.append(_pace(block))
        return largest(found)


def _pace(j: Matrix) -> Expr:
    """The size of the fastest rates, whatever units the states have."""
    products = (abs(j[a][b] * j[b][a]) for a in range(len(j)) for b in range(a + 1))
    return apply("sqrt", largest(dict.fromkeys(products)))


def _laws(system: System) -> Floats:
    """Rows w with w.rates = 0 for all states and parameters, whichever way any condition falls."""
    random, size = np.random.default_rng(0), 2 * len(system.states) + 200
    opaque = [node for node in walk(system.rates) if node.op not in _ARITHMETIC]
    stand_ins = {node: named("random", str(i)) for i, node in enumerate(opaque)}
    point = {
        leaf: random.integers(0, 2, size)
        if node.op in CONDITIONS
        else random.uniform(0.5, 1.5, size)
        for node, leaf in stand_ins.items()
    }
    rates = substitute(system.rates, stand_ins)
    values, sizes = evaluate(rates, point), evaluate(magnitudes(rates), point)
    usable = np.isfinite(sizes).all(axis=0)
    if usable.sum() <= len(rates):
        return np.empty((0, len(rates)))
    scale = sizes[:, usable].max(axis=1, initial=1e-100)
    _, strengths, directions = np.linalg.svd(values[:, usable].T / scale, full_matrices=False)
    laws = directions[strengths < 1e-14 * np.sqrt(usable.sum())]
    return np.asarray(np.where(np.abs(laws) < 1e-10, 0, laws) / scale)


def _tidy(weight: float) -> float:
    simple = float(Fraction(weight).limit_denominator(1000))
    return simple if abs(simple - weight) < 1e-9 else weight


def reduce_by_totals(system: System, point: Mapping[Expr, float]) -> Reduction:
    """Eliminate the state that starts largest in each total: a small one would be lost in it."""
    laws = _laws(system)
    pivots: dict[int, int] = {}
    for column in np.argsort(-np.abs(evaluate(system.initial, point)), kind="stable"):
        rows = [
            i
            for i, law in enumerate(laws)
            if i not in pivots and abs(law[column]) > 1e-9 * abs(law).max()
        ]
        if rows and len(laws) < len(system.states):
            row = max(rows, key=lambda i: abs(laws[i, column]) / abs(laws[i]).max())
            law = laws[row] / laws[row, column]
            laws -= np.outer(laws[:, column], law)
            laws[row], pivots[row] = law, column
    changes = {}
    for row, column in pivots.items():
        weights = [_tidy(float(weight)) for weight in laws[row]]
        conserved = total(w * x for w, x in zip(weights, system.initial, strict=True))
        weights[column] = 0
        changes[system.states[column]] = conserved - total(
            w * x for w, x in zip(weights, system.states, strict=True)
        )
    kept = system.only(set(system.states) - set(changes))
    reduced = System(kept.states, kept.initial, tuple(substitute(kept.rates, changes)))
    # An eliminated state is a difference of totals, so within their rounding it is 0.
    sizes = magnitudes(changes.values())
    exact = {
        x: where(abs(v) <= 1e-14 * size, 0, v)
        for (x, v), size in zip(changes.items(), sizes, strict=True)
    }
    return Reduction(system, reduced, tuple(substitute(system.states, exact)))
