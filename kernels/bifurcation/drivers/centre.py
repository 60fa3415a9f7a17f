"""The centre manifold where R0 is 1 (Castillo-Chavez and Song, 2004).

With w and v the right and left null vectors of the Jacobian at the disease-free state, and v.w = 1,
their coefficient a is v.D²f(w, w). The bifurcation is backward if it is positive.
"""

from typing import NamedTuple, Protocol

from kernels.simd.blocks import Block, Matrix, block, copy, fill, matrix
from kernels.simd.dense import back_substitute, factorise
from kernels.simd.flow import Variable, each, each_of, holds, loop
from kernels.simd.lanes import larger, select, sqrt
from kernels.simd.tables import Call
from kernels.simd.values import Index, Lanes, Mask, spread

# Rows of the output.
COEFFICIENT, SIZE, IS_SIMPLE, ROWS = range(4)
# Inverse iteration is shifted by this share of the slowest rate at which an infected state drains.
_SHIFT = 1e-7


class BranchCode(Protocol):
    """The first two inputs are the critical value and R0's trend there."""

    INPUTS: int
    STATES: int
    INFECTED: tuple[int, ...]

    def disease_free(self, p: Lanes, c: Block, x: Block) -> None: ...

    def jacobian(self, x: Block, p: Lanes, c: Block, out: Matrix) -> None:
        """Set the entries that are not always 0."""

    def drains(self, x: Block, p: Lanes, c: Block, out: Block) -> None:
        """For each infected state, its entry on the diagonal with no term cancelling another."""

    def bends(self, x: Block, w: Block, p: Lanes, c: Block, out: Block, sizes: Block) -> None:
        """The second derivative of the infected states' rates along w, and that of their terms."""

    def rates(self, x: Block, p: Lanes, c: Block, out: Block, by_p: Block) -> None: ...


class Centre(NamedTuple):
    # a, for a w whose infected states sum to 1; and a with no term cancelling another.
    coefficient: Lanes
    size: Lanes
    # The slowest rate at which an infected state drains.
    rate: Lanes
    # Whether 0 is a simple eigenvalue.
    is_simple: Mask


def infected_sum(code: BranchCode, x: Block) -> Lanes:
    total = Variable(spread(0.0))
    for i in each_of(code.INFECTED):
        total.value += x[i]
    return total.value


def _iterate(lu: Matrix, shift: Lanes, x: Block) -> None:
    """Leaves its part along the null vector as it is, and shrinks the rest."""
    back_substitute(lu, x)
    for i in each(len(x)):
        x[i] = -shift * x[i]


def _is_infected(code: BranchCode, i: Index) -> Mask:
    return holds([j in code.INFECTED for j in range(code.STATES)], i)


def _null_vector(code: BranchCode, lu: Matrix, shift: Lanes, w: Block) -> Mask:
    """Gives whether its infected states have settled."""
    size, before = code.STATES, block(code.STATES)
    for i in each(size):
        w[i] = select(_is_infected(code, i), 1.0, 0.0)
    for _ in loop(0, 4):
        copy(before, w)
        _iterate(lu, shift, w)
    share = 1.0 / infected_sum(code, w)
    growth = 1.0 / (share * infected_sum(code, before))
    is_settled = Variable(abs(growth - 1.0) < 0.01)
    for i in each(size):
        # What still shrinks is no part of it, and nor is the rounding of terms that cancel.
        is_steady = abs(w[i] - growth * before[i]) <= 0.01 * abs(w[i])
        is_left_over = (abs(w[i]) < 0.01 * abs(before[i])) | (abs(w[i] * share) < 1e-13)
        is_settled.value &= is_steady | is_left_over | ~_is_infected(code, i)
        w[i] = select(is_steady, w[i] * share, 0.0)
    return is_settled.value


def _is_isolated(code: BranchCode, lu: Matrix, shift: Lanes) -> Mask:
    """Whether the other states have no eigenvalue 0 of their own, so that any change dies away."""
    z, size, last = block(code.STATES), Variable(spread(1.0)), Variable(spread(1.0))
    for i in each(code.STATES):
        z[i] = select(_is_infected(code, i), 0.0, sqrt(spread(i) + 2.0))
    for _ in loop(0, 3):
        _iterate(lu, shift, z)
        last.value, size.value = size.value, spread(0.0)
        for i in each(code.STATES):
            z[i] = select(_is_infected(code, i), 0.0, z[i])
            size.value += abs(z[i])
    return size.value <= 0.01 * last.value


def centre(code: BranchCode, c: Block, x: Block, w: Block) -> Centre:
    """Sets the disease-free state x, and w."""
    size, p = code.STATES, c[0]
    lu, drains, bends, sizes = (
        matrix(size, 2 * size),
        block(len(code.INFECTED)),
        block(size),
        block(size),
    )
    code.disease_free(p, c, x)
    code.drains(x, p, c, drains)
    slowness = Variable(spread(0.0))
    for i in each(len(drains)):
        slowness.value = larger(select(drains[i] > 0.0, 1.0 / drains[i], 0.0), slowness.value)
    rate = 1.0 / slowness.value
    shift = _SHIFT * rate
    for target in (lu.flat, bends, sizes):
        fill(target, 0.0)
    code.jacobian(x, p, c, lu)
    for i in each(size):
        lu[i][i] = lu[i][i] - shift
    factorise(lu)
    is_simple = _null_vector(code, lu, shift, w) & _is_isolated(code, lu, shift)
    code.bends(x, w, p, c, bends, sizes)
    for _ in loop(0, 2):
        _iterate(lu, shift, bends)
        _iterate(lu, shift, sizes)
    return Centre(infected_sum(code, bends), infected_sum(code, sizes), rate, is_simple)


def driver(code: BranchCode, call: Call) -> None:
    c, x, w, out = block(code.INPUTS), block(code.STATES), block(code.STATES), block(ROWS)
    for first in call.tiles():
        call.table.load(c, 0, first)
        found = centre(code, c, x, w)
        out[COEFFICIENT], out[SIZE] = found.coefficient, found.size
        out[IS_SIMPLE] = select(found.is_simple, 1.0, 0.0)
        call.out.store(out, 0, first)
