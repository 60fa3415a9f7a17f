"""The linear systems (diagonal - J) x = b of one implicit step.

They are solved without exchanging rows. What one stage's solution leaves over counts as error, so
a poor pivot fails the step, and the shorter one that follows makes the diagonal dominant. A large
system does not pay that price: the lanes concerned start again with dense factors and exchanges.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kernels.ode.drivers.interface import Workspace
from kernels.simd import dense
from kernels.simd.blocks import Block, Matrix, block, copy, copy_where
from kernels.simd.flow import Variable, each, forever, leave_if, loop, when
from kernels.simd.indices import gather
from kernels.simd.lanes import select, some
from kernels.simd.routines import apart, inlined
from kernels.simd.sparse import SparseSystem
from kernels.simd.values import Lanes, Mask, all_lanes

# Entries of the factors up to which a system is compiled into the step, and stays in registers.
_SMALL = 60
# A pivot was poor if a state is off by more than these shares of its size and of its terms.
_POOR, _ROUNDING, _UNDERFLOW = 1e-10, 1e-14, 1e-280


class StepMatrix(NamedTuple):
    diagonal: Lanes
    slopes: Block
    # An error in a rate moves its state by about this many times as much.
    damping: Block


class ImplicitSolver:
    """`own` has the place in the slopes of each entry on J's diagonal.

    `lu` is one row: the sparse factors, and for a large system whether each lane has dense ones
    instead, and then those.
    """

    def __init__(self, system: SparseSystem, own: Sequence[int]) -> None:
        self.system, self.own, self.size = system, own, system.states
        self.is_large = system.factor_count > _SMALL
        self.lu_size = system.factor_count + (1 + 2 * self.size**2 if self.is_large else 0)
        routine = apart if self.is_large else inlined
        self._solve_sparsely, self._multiply = routine(system.solve), routine(system.multiply)

    def _dense_factors(self, lu: Matrix) -> Matrix:
        return Matrix(lu.start + (self.system.factor_count + 1), self.size, 2 * self.size)

    def _is_dense(self, lu: Matrix) -> Mask:
        return lu[0][self.system.factor_count] > 0.0

    def factorise(self, diagonal: Lanes, slopes: Block, work: Workspace) -> StepMatrix:
        """Also turns the noise of the rates into that of the states."""
        self.system.factorise(diagonal, slopes, work.lu[0])
        if self.is_large:
            work.lu[0][self.system.factor_count] = 0.0
        damping = block(self.size)
        gather(damping, slopes, list(enumerate(self.own)))
        for i in each(self.size):
            damping[i] = 1.0 / (diagonal + abs(damping[i]))
            work.noise[i] = work.noise[i] * damping[i]
        return StepMatrix(diagonal, slopes, damping)

    def tries(self) -> Iterator[None]:
        """A loop around the first stages, whose body ends with `solve_and_check`."""
        return forever() if self.is_large else iter([None])

    def solve_and_check(self, matrix: StepMatrix, work: Workspace, x: Block) -> None:
        """Sets e to the error of the solution."""
        lu, error, product = work.lu, work.e[0], block(self.size)
        copy(error, x)
        self.solve(lu, x)
        self._multiply(matrix.slopes, x, product)
        for i in each(self.size):
            error[i] = (error[i] - matrix.diagonal * x[i] + product[i]) * matrix.damping[i]
        if self.is_large:
            poor, was_dense = self._is_poor(work, x), self._is_dense(lu)
            leave_if(~some(poor & ~was_dense))
            lu[0][self.system.factor_count] = select(poor | was_dense, 1.0, 0.0)
            apart(self._factorise_densely)(matrix.diagonal, matrix.slopes, self._dense_factors(lu))

    def _is_poor(self, work: Workspace, x: Block) -> Mask:
        poor = Variable(all_lanes(False))
        for i in each(self.size):
            allowed = _POOR * (abs(work.y[i]) + abs(x[i])) + _ROUNDING * work.noise[i]
            poor.value |= abs(work.e[0][i]) > allowed + _UNDERFLOW
        return poor.value

    def _factorise_densely(self, diagonal: Lanes, slopes: Block, lu: Matrix) -> None:
        dense.by_columns(lambda x, product: self._multiply(slopes, x, product), lu)
        for i in loop(0, self.size):
            for j in loop(0, self.size):
                lu[i][j] = -lu[i][j]
            lu[i][i] = diagonal + lu[i][i]
        dense.factorise(lu)

    def solve(self, lu: Matrix, x: Block) -> None:
        """Replace the right-hand side `x` by the solution, after `factorise`."""
        if self.is_large:
            apart(self._solve_either_way)(lu, x)
        else:
            self._solve_sparsely(lu[0], x)

    def _solve_either_way(self, lu: Matrix, x: Block) -> None:
        is_dense, better = self._is_dense(lu), block(self.size)
        with when(some(is_dense), rare=True):
            copy(better, x)
            dense.back_substitute(self._dense_factors(lu), better)
        self._solve_sparsely(lu[0], x)
        with when(some(is_dense), rare=True):
            copy_where(x, better, is_dense)
