"""The code of a system's Jacobian, and of the linear algebra that an implicit step does with it."""

from collections.abc import Sequence

from kernels.compile.hoisting import regroup
from kernels.ode.drivers.implicit import ImplicitSolver
from kernels.ode.roots import with_finite_slopes
from kernels.ode.writers.system_source import SystemSource
from kernels.simd.sparse import Row, SparseSystem
from kernels.symbolic.chained import chained_jacobian, whole_diagonal
from kernels.symbolic.expr import Expr
from kernels.symbolic.linear import entries_of
from kernels.symbolic.ordering import elimination_order

# How much larger the factors may be for an order that avoids the zeros on J's diagonal.
_PRICE_OF_CARE = 1.2
_SOLVER = """\
from kernels.ode.drivers.implicit import ImplicitSolver
from kernels.simd.indices import gather
from kernels.simd.sparse import SparseSystem

SOLVER = ImplicitSolver(SparseSystem(STATES, PATTERN, ORDER), OWN_SLOPES)
"""


def _write_slopes(source: SystemSource, slopes: list[Expr]) -> None:
    """Those that are constants of the set are copied by a loop, since they can be very many."""
    constants = {leaf: i for i, leaf in enumerate(source.constants.symbols.values())}
    computed = [(f"out[{i}]", x) for i, x in enumerate(slopes) if x not in constants]
    source.function("moving_slopes(t, mode, y, c, out)", computed)
    source.define(
        SLOPES=len(slopes),
        CONSTANT_SLOPES=tuple((i, constants[x]) for i, x in enumerate(slopes) if x in constants),
    )
    lines = ["moving_slopes(t, mode, y, c, out)", "gather(out, c, CONSTANT_SLOPES)"]
    source.procedure("find_slopes(t, mode, y, c, out)", lines)


def _best_solver(pattern: Sequence[Row], own: Sequence[int]) -> ImplicitSolver:
    """A large system recovers from a poor pivot, so it may take the order with the least fill."""
    size, columns = len(own), [{j for j, _ in row} for row in pattern]
    sparsest, careful = (
        ImplicitSolver(SparseSystem(size, pattern, elimination_order(columns, weak)), own)
        for weak in (set(), {i for i in range(size) if i not in columns[i]})
    )
    is_dear = careful.system.factor_count > _PRICE_OF_CARE * sparsest.system.factor_count
    return sparsest if sparsest.is_large and is_dear else careful


def write_linear_algebra(source: SystemSource) -> int:
    """For the matrix (diagonal - J), where J is made of `slopes`. Gives the lanes that it holds."""
    size = source.size
    rows = chained_jacobian(regroup(source.system.rates, "state", "time"), source.system.states)
    entries = with_finite_slopes(source.hoist([*whole_diagonal(rows, size), *entries_of(rows)]))
    places = {x: i for i, x in enumerate(dict.fromkeys(entries))}
    _write_slopes(source, list(places))
    taken = (places[x] for x in entries[size:])
    pattern = tuple(tuple((j, next(taken)) for j in row) for row in rows)
    own = tuple(places[x] for x in entries[:size])
    solver = _best_solver(pattern, own)
    order, shape = solver.system.order, (1, solver.lu_size)
    source.define(PATTERN=pattern, ORDER=order, OWN_SLOPES=own, LU_SHAPE=shape)
    source.parts.append(_SOLVER)
    return solver.lu_size + 2 * len(places) + 20 * len(rows)


def write_dense_jacobian(source: SystemSource) -> None:
    """After the above. It sets the first STATES columns of a matrix."""
    lines = [
        "slopes = block(SLOPES)",
        "find_slopes(t, mode, y, c, slopes)",
        "SOLVER.system.expand(slopes, out)",
    ]
    source.procedure("jacobian(t, mode, y, c, out)", lines, "inlined" if source.small else "called")
