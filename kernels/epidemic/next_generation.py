"""R0 as the spectral radius of F V^-1 (van den Driessche and Watmough, 2002)."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kernels.epidemic.linearisation import linearised, without_cancelled
from kernels.epidemic.new_infections import without_inflow
from kernels.errors import InputError
from kernels.probes.eigenvalue import rightmost_eigenvalue, sparse_radius, substitute_within
from kernels.symbolic.calculus import Matrix, Sparse, along, magnitudes
from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    apply,
    dependents,
    equal,
    every,
    largest,
    require,
    substitute,
    symbols,
    total,
    where,
)
from kernels.symbolic.linear import (
    blocks,
    dense,
    diagonal_blocks,
    entries_of,
    part_of,
    pivots_of,
    solve,
)
from kernels.symbolic.numeric import Values, evaluate, is_smooth, near, vanishes
from kernels.symbolic.system import System

# Up to this many states in which infections start, F V^-1 is formed even from sparse matrices.
_ALWAYS_FORMED = 40
_MOST_IN_KERNEL = 64
WITH_TIME = (
    "for a model that repeats, add period = ... under [epidemic]; otherwise ask for Rt at a time, "
    "as in at(Rt, 0) or series(Rt, 101)"
)


class NextGeneration(NamedTuple):
    """F and V at the disease-free state, with a row and a column for each of `states`."""

    states: list[Expr]
    f: Sparse
    v: Sparse


def _has_rank_one(block: Matrix, values: Values) -> bool:
    entries = [x for row in block for x in row]
    if ZERO in entries or not is_smooth(entries):
        return False
    k = evaluate(entries, near(values)).reshape(len(block), len(block), -1)
    return bool(np.allclose(k * k[0, 0], k[:, :1] * k[:1, :], rtol=1e-12, atol=0))


def _radius(block: Matrix, values: Values, in_kernel: bool) -> Expr:
    """Of an irreducible block with no negative entry, whose rightmost eigenvalue it is."""
    if len(block) > 1 and _has_rank_one(block, values):
        return total(row[i] for i, row in enumerate(block))
    if len(block) == 2 and block[0][0] is block[1][1] is ZERO:
        return apply("sqrt", block[0][1] * block[1][0])
    if len(block) > _MOST_IN_KERNEL and in_kernel:
        raise InputError(
            f"Rt is limited to {_MOST_IN_KERNEL} groups that infect each other, and here are "
            f"{len(block)}",
            "use fewer groups",
        )
    if len(block) > 2 and in_kernel:
        return apply("radius", *(x for row in block for x in row))
    return rightmost_eigenvalue(block, perron=True)


def _without_idle_inputs(radius: Expr, values: Values) -> Expr:
    """Fix the parameters that cancel, as a population's size does from S/N."""
    leaves = symbols([radius])
    if not is_smooth([radius]) or not all(leaf in values for leaf in leaves):
        return radius
    point = near({leaf: values[leaf] for leaf in leaves})
    # Each input in turn is changed, all in one evaluation, to find those that seem to be idle.
    first = {x: point[x][0] for x in leaves}
    moved = {x: first[x] * row for x, row in zip(leaves, 1 - np.eye(len(leaves)) / 10, strict=True)}
    same = np.isclose(evaluate([radius], moved), evaluate([radius], first), rtol=1e-9, atol=0)
    idle = [leaf for leaf, flag in zip(leaves, same.ravel(), strict=False) if flag]
    # Only if together they have a slope must each be differentiated.
    if not vanishes(along([radius], {x: x * (1 + i) for i, x in enumerate(idle)}), point)[0]:
        idle = [x for x in idle if vanishes(along([radius], {x: x}), point)[0]]
    fixed = dict.fromkeys(idle, ONE)
    (simpler,) = substitute([radius], fixed)
    return simpler if vanishes([simpler - radius], point)[0] else radius


def _radii(f: Sparse, v: Sparse, values: Values, in_kernel: bool) -> list[Expr]:
    # Only the states in which infections start carry eigenvalues.
    starts = {i: place for place, i in enumerate(i for i, row in enumerate(f) if row)}
    if not in_kernel and len(starts) > _ALWAYS_FORMED and 4 * len(entries_of(f)) < len(starts) ** 2:
        return [sparse_radius(f, v)]
    sojourn, _ = solve(v, [{starts[i]: ONE} if i in starts else {} for i in range(len(v))])
    matrix: Sparse = [{} for _ in starts]
    for i, row in zip(starts, matrix, strict=True):
        for k, rate in f[i].items():
            for j, time in sojourn[k].items():
                row[j] = row.get(j, ZERO) + rate * time
    return [
        _without_idle_inputs(_radius(b, values, in_kernel), values)
        for b in diagonal_blocks(dense(matrix))
    ]


def _not_negative(entries: list[Expr]) -> Expr:
    entries = list(dict.fromkeys(entries))
    return every(x >= -1e-12 * size for x, size in zip(entries, magnitudes(entries), strict=True))


def _drain_dead_end(f: Sparse, v: Sparse, k: int) -> None:
    """Let the state end for the sets in which it does nothing, as R does where nobody relapses."""
    if k not in f[k]:
        effects = [row[k] for row in f + v if k in row]
        v[k][k] = where(every(equal(x, 0) for x in effects), 1, v[k].get(k, ZERO))


def gains_and_losses(
    system: System, infected: Sequence[Expr], new_infections: Mapping[Expr, Expr]
) -> list[Expr]:
    """The new infections of each infected state, and then what else each loses."""
    rate = dict(zip(system.states, system.rates, strict=True))
    inflows = [new_infections.get(x, ZERO) for x in infected]
    return inflows + [-without_inflow(rate[x], f) for x, f in zip(infected, inflows, strict=True)]


def split(
    rows: Sparse, infected: Sequence[Expr], unlisted: Collection[Expr], values: Values
) -> tuple[Sparse, Sparse]:
    """F and V, from the derivatives of `gains_and_losses`."""
    f, v = rows[: len(infected)], without_cancelled(rows[len(infected) :], values)
    if not any(f):
        raise InputError(
            "new_infections does not grow with any infected state near the disease-free state",
            "check 'infected' and new_infections, and that disease_free leaves someone to infect; "
            "an incidence of a higher power, such as S*I^2, has no threshold to compute",
        )
    for x in unlisted:
        _drain_dead_end(f, v, infected.index(x))
    return f, v


def infections_end(v: Sparse) -> Expr:
    return every(pivot > 0 for pivot in dict.fromkeys(pivots_of(v)))


def spectral_radius(f: Sparse, v: Sparse, values: Values, in_kernel: bool = False) -> Expr:
    """Of F V^-1. `in_kernel` is for entries that change during a run."""
    groups = blocks({i: f[i] | v[i] for i in range(len(f))})
    parts = ((part_of(f, group), part_of(v, group)) for group in groups)
    radii = [x for part in parts for x in _radii(*part, values, in_kernel)]
    return largest([radius for radius in radii if radius is not ZERO] or [ZERO])


def matrices(
    system: System,
    infected: Sequence[Expr],
    new_infections: Mapping[Expr, Expr],
    state: Mapping[Expr, Expr],
    values: Values,
) -> NextGeneration:
    infected = [x for x in infected if x not in system.tallies]
    rows, _ = linearised(gains_and_losses(system, infected, new_infections), infected, state)
    return NextGeneration(infected, *split(rows, infected, (), values))


def reproduction_number(
    system: System,
    infected: Sequence[Expr],
    new_infections: Mapping[Expr, Expr],
    state: Mapping[Expr, Expr],
    values: Values,
    unlisted: Collection[Expr] = (),
) -> Expr:
    infected = [x for x in infected if x not in system.tallies]
    # A value with branches stays a symbol for now, so that it does not hide a closed form.
    branching = {x: value for x, value in state.items() if not is_smooth([value])}
    smooth = {x: value for x, value in state.items() if x not in branching}
    values = {
        **values,
        **dict(zip(branching, evaluate([*branching.values()], values), strict=True)),
    }
    rows, linear = linearised(gains_and_losses(system, infected, new_infections), infected, smooth)
    if dependents(entries_of(rows), "time"):
        problem = "infection depends on t, so the next-generation matrix does not give R0"
        raise InputError(problem, WITH_TIME)
    f, v = split(rows, infected, unlisted, values)
    transfers = [-x for i, row in enumerate(v) for j, x in row.items() if i != j]
    signs = _not_negative(entries_of(f) + transfers)
    finite = infections_end(v)
    if evaluate([signs & finite], values)[0] == 0:
        raise InputError(
            "at the model's values the equations do not split into new infections, which are not "
            "negative, and transitions, by which everyone leaves the infected states in the end",
            "check that new_infections holds the whole inflow as it stands in the equations, and "
            "that each infected state has an outflow",
        )
    r0 = spectral_radius(f, v, values)
    r0 = require(finite, r0, "infections never end, so R0 is not finite")
    r0 = require(signs, r0, "a rate of infection or transfer is negative, so R0 is not defined")
    r0 = require(
        linear, r0, "the rates near 0 depend on the mix of infected states, so R0 is not defined"
    )
    return substitute_within([r0], branching)[0]
