"""R0 as the spectral radius of F V^-1 (van den Driessche and Watmough, 2002)."""

from collections.abc import Mapping, Sequence

import numpy as np

from kernels.epidemic.disease_free import DiseaseFree
from kernels.errors import InputError
from kernels.probes.eigenvalue import rightmost_eigenvalue
from kernels.symbolic.calculus import Matrix, along, jacobian, magnitudes
from kernels.symbolic.expr import (
    JUMPS,
    KINKS,
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    every,
    largest,
    require,
    substitute,
    symbols,
    total,
    walk,
)
from kernels.symbolic.linear import diagonal_blocks, solve
from kernels.symbolic.numeric import Values, evaluate, near, vanishes
from kernels.symbolic.system import System


def _flat(matrix: Matrix) -> list[Expr]:
    return [x for row in matrix for x in row]


def _is_smooth(entries: list[Expr]) -> bool:
    """Only then does what holds at a few generic points hold for every set."""
    return not any(node.op in (*JUMPS, *KINKS) for node in walk(entries))


def _linearised(rates: list[Expr], infected: Sequence[Expr], state: DiseaseFree) -> Matrix:
    entries = iter(substitute(_flat(jacobian(rates, infected)), state.state))
    return [[next(entries) for _ in infected] for _ in rates]


def _without_inflow(rate: Expr, inflow: Expr) -> Expr:
    """rate - inflow. Where the rate adds that very term it is struck out, and nothing cancels."""
    terms, queue = [], [(1, rate)]
    while queue:
        sign, term = queue.pop()
        if term is not inflow and term.op in ("add", "sub"):
            queue += [(-sign if term.op == "sub" else sign, term.args[1]), (sign, term.args[0])]
        else:
            terms.append((sign, term))
    if (1, inflow) not in terms:
        return rate - inflow
    terms.remove((1, inflow))
    return total(sign * term for sign, term in terms)


def _cancelled(matrix: Matrix, values: Values) -> Matrix:
    """The matrix with an exact 0 for each entry whose terms cancel."""
    point = near(values)
    return [
        [
            ZERO if gone and _is_smooth([x]) else x
            for x, gone in zip(row, vanishes(row, point), strict=True)
        ]
        for row in matrix
    ]


def _has_rank_one(block: Matrix, values: Values) -> bool:
    entries = _flat(block)
    if ZERO in entries or not _is_smooth(entries):
        return False
    k = evaluate(entries, near(values)).reshape(len(block), len(block), -1)
    return bool(np.allclose(k * k[0, 0], k[:, :1] * k[:1, :], rtol=1e-12, atol=0))


def _radius(block: Matrix, values: Values) -> Expr:
    """Of an irreducible block with no negative entry, whose rightmost eigenvalue it is."""
    if len(block) > 1 and _has_rank_one(block, values):
        return total(row[i] for i, row in enumerate(block))
    if len(block) == 2 and block[0][0] is block[1][1] is ZERO:
        return apply("sqrt", block[0][1] * block[1][0])
    return rightmost_eigenvalue(block, perron=True)


def _without_idle_inputs(radius: Expr, values: Values) -> Expr:
    """Fix the parameters that cancel, as a population's size does from S/N."""
    leaves = symbols([radius])
    if not _is_smooth([radius]) or not all(leaf in values for leaf in leaves):
        return radius
    idle = vanishes([along([radius], {leaf: leaf})[0] for leaf in leaves], near(values))
    fixed = {leaf: ONE for leaf, flag in zip(leaves, idle, strict=True) if flag}
    (simpler,) = substitute([radius], fixed)
    return simpler if vanishes([simpler - radius], near(values))[0] else radius


def _not_negative(entries: list[Expr]) -> list[Expr]:
    return [x >= -1e-12 * size for x, size in zip(entries, magnitudes(entries), strict=True)]


def reproduction_number(
    system: System,
    infected: Sequence[Expr],
    new_infections: Mapping[Expr, Expr],
    state: DiseaseFree,
    values: Values,
) -> Expr:
    rate = dict(zip(system.states, system.rates, strict=True))
    infected = [x for x in infected if x not in system.tallies]
    inflows = [new_infections.get(x, ZERO) for x in infected]
    outflows = [-_without_inflow(rate[x], f) for x, f in zip(infected, inflows, strict=True)]
    f, v = (_linearised(rates, infected, state) for rates in (inflows, outflows))
    if TIME in symbols(_flat(f + v)):
        raise InputError(
            "infection depends on t, so the next-generation matrix does not give R0",
            "write the threshold that you mean as an output of its own",
        )
    v = _cancelled(v, values)

    # Only the states in which infections start carry eigenvalues.
    starts = [i for i, row in enumerate(f) if any(x is not ZERO for x in row)]
    if not starts:
        raise InputError(
            "new_infections does not grow with any infected state near the disease-free state",
            "check 'infected' and new_infections, and that disease_free leaves someone to infect",
        )
    size = range(len(infected))
    sojourn, pivots = solve(v, [[ONE if i == j else ZERO for j in starts] for i in size])
    matrix = [
        [total(f[i][k] * sojourn[k][j] for k in size) for j in range(len(starts))] for i in starts
    ]

    transfers = [-v[i][j] for i in size for j in size if i != j]
    signs = every(_not_negative(_flat(f) + transfers))
    finite = every(pivot > 0 for pivot in pivots)
    if evaluate([signs & finite], values)[0] == 0:
        raise InputError(
            "at the model's values the equations do not split into new infections, which are not "
            "negative, and transitions, by which everyone leaves the infected states in the end",
            "check that new_infections holds the whole inflow as it stands in the equations, and "
            "that each infected state has an outflow",
        )
    radii = [_without_idle_inputs(_radius(b, values), values) for b in diagonal_blocks(matrix)]
    r0 = largest([radius for radius in radii if radius is not ZERO] or [ZERO])
    r0 = require(finite, r0, "infections never end, so R0 is not finite")
    r0 = require(signs, r0, "a rate of infection or transfer is negative, so R0 is not defined")
    return require(state.valid, r0, "the disease-free state does not exist at these values")
