"""The steady state of equations that are linear, or that come down to one quadratic."""

from collections.abc import Mapping, Sequence

import numpy as np

from kernels.errors import InputError, listed
from kernels.symbolic.calculus import derivative, magnitudes, sparse_jacobian
from kernels.symbolic.expr import ZERO, Expr, apply, every, named, substitute, total, where
from kernels.symbolic.linear import entries_of, solve
from kernels.symbolic.numeric import Values, evaluate, near, vanishes
from kernels.symbolic.system import states_in

Rates = Mapping[Expr, Expr]
# Each state's value, and the condition on a set under which it is that.
Root = tuple[dict[Expr, Expr], Expr]

_TOTAL = named("total")


def undecided(states: Sequence[Expr], why: str) -> InputError:
    example = ", ".join(f'{state.value.name} = "..."' for state in states[:4])
    return InputError(
        f"the disease-free value of {listed(state.value.name for state in states)} {why}",
        f"add disease_free = {{ {example} }} to [epidemic], or list those that are infected",
    )


def _are_constant(entries: list[Expr], unknowns: Sequence[Expr], values: Values) -> bool:
    """Whether these derivatives are the same for any value of the unknowns."""
    point = near(values)
    first, second = (
        point | {x: v * size for x, v in near(dict.fromkeys(unknowns, 1.0), seed).items()}
        for seed, size in ((1, 1.0), (2, 1e15))
    )
    scale = evaluate(magnitudes(entries), first) + evaluate(magnitudes(entries), second)
    change = np.abs(evaluate(entries, first) - evaluate(entries, second))
    return bool(np.all((change <= 1e-11 * scale) & np.isfinite(change)))


def are_linear(rates: Sequence[Expr], unknowns: Sequence[Expr], values: Values) -> bool:
    entries = entries_of(sparse_jacobian(rates, unknowns))
    return not states_in(entries) or _are_constant(entries, unknowns, values)


def _linear_root(rates: Rates, values: Values) -> Root:
    unknowns, origin = list(rates), dict.fromkeys(rates, ZERO)
    outflows = sparse_jacobian([-rate for rate in rates.values()], unknowns, origin)
    solution, pivots = solve(outflows, [{0: x} for x in substitute(rates.values(), origin)])
    if vanishes(pivots, values).any() or vanishes(pivots, near(values)).any():
        raise undecided(unknowns, "is not fixed by the equations")
    state = {x: row.get(0, ZERO) for x, row in zip(unknowns, solution, strict=True)}
    return state, every(abs(pivot) > 0 for pivot in pivots)


def _quadratic_root(unknown: Expr, rate: Expr, values: Values) -> Root | None:
    """The root that a positive start leads to: 0 for a logistic population that dies out."""
    slope = derivative(rate, unknown)
    bend = derivative(slope, unknown)
    if not _are_constant([bend], [unknown], values):
        return None
    # The rate is c + b*x - a*x^2.
    a, b, c = substitute([-0.5 * bend, slope, rate], {unknown: ZERO})
    attracts = (a >= 0) & (c >= 0) & ((a > 0) | (b < 0))
    if c is ZERO:
        return {unknown: where(b > 0, b / a, 0)}, attracts
    root = apply("sqrt", b * b + 4 * a * c)
    # Of the two forms of the root, take the one that does not cancel.
    return {unknown: where(b < 0, 2 * c / (root - b), (root + b) / (2 * a))}, attracts


def _root_through(unknown: Expr, rates: Rates, values: Values) -> Root | None:
    """Where the other states follow linearly from this one, as adults do from larvae."""
    others = {x: rate for x, rate in rates.items() if x is not unknown}
    held = {**values, unknown: 1.0}
    if not are_linear(list(others.values()), list(others), held):
        return None
    following, fixed = _linear_root(others, held)
    found = _quadratic_root(unknown, substitute([rates[unknown]], following)[0], values)
    if found is None:
        return None
    state, attracts = found
    fixed, *rest = substitute([fixed, *following.values()], state)
    return state | dict(zip(following, rest, strict=True)), fixed & attracts


def _root_through_total(rates: Rates, values: Values) -> Root | None:
    """Where crowding acts on every state, but only through their total."""
    first, *others = rates
    remainder = _TOTAL - total(others)
    changed = substitute(
        [total(rates.values()), *map(rates.__getitem__, others)], {first: remainder}
    )
    found = _root_through(_TOTAL, dict(zip([_TOTAL, *others], changed, strict=True)), values)
    if found is None:
        return None
    state, valid = found
    return {first: substitute([remainder], state)[0]} | {x: state[x] for x in others}, valid


def _coexistence(rates: Rates, values: Values) -> Root | None:
    """Of species whose growth per head is linear (Lotka and Volterra), where all are present."""
    if len(rates) < 2 or any(substitute([r], {x: ZERO})[0] is not ZERO for x, r in rates.items()):
        return None
    # For a rate x*g with g linear, this is g, and it needs no division by x.
    per_head = {x: substitute([derivative(r, x)], {x: x / 2})[0] for x, r in rates.items()}
    if not are_linear(list(per_head.values()), list(rates), values):
        return None
    try:
        state, fixed = _linear_root(per_head, values)
    except InputError:
        return None
    return state, fixed & every(x > 0 for x in state.values())


def _curved_root(rates: Rates, values: Values) -> Root:
    unknowns = list(rates)
    curved = next(x for x in unknowns if not are_linear([rates[x]], unknowns, values))
    found = _root_through(curved, rates, values) or _root_through_total(rates, values)
    if found is None and len(unknowns) == 1:
        raise undecided(unknowns, "solves an equation that is neither linear nor quadratic")
    if found is None:
        raise undecided(unknowns, "solves coupled equations that are not linear")
    if evaluate([found[1]], values)[0] != 1:
        raise undecided(unknowns, "is not unique")
    return found


def root(rates: Rates, values: Values) -> Root:
    """Of states that all depend on each other."""
    if are_linear(list(rates.values()), list(rates), values):
        return _linear_root(rates, values)
    together = _coexistence(rates, values)
    if together is None:
        return _curved_root(rates, values)
    try:
        apart, valid = _curved_root(rates, values)
    except InputError:
        return together
    state, present = together
    return {x: where(present, state[x], apart[x]) for x in rates}, present | valid
