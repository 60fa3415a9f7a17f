"""The largest real part of a matrix's eigenvalues, and its derivative."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.compile.source import Source
from kernels.compile.target import lanes_for
from kernels.errors import InputError
from kernels.probes.batch import Batch
from kernels.probes.probe import Probe, slopes
from kernels.solver import Solver
from kernels.symbolic.calculus import Matrix
from kernels.symbolic.expr import ZERO, Expr, apply, symbol, total, where
from kernels.symbolic.numeric import Floats


def rightmost_eigenvalue(block: Matrix, perron: bool = False) -> Expr:
    """In closed form up to 2 by 2. `perron` promises that no entry is negative."""
    if len(block) == 1:
        return block[0][0]
    if len(block) > 2:
        return symbol(Eigenvalue(tuple(map(tuple, block)), perron))
    (a, b), (c, d) = block
    discriminant = (a - d) * (a - d) + 4 * b * c
    root = apply("sqrt", discriminant)
    if perron:
        return (a + d + root) / 2
    # With a negative trace the usual form would cancel for the eigenvalue nearest 0.
    real = where(a + d < 0, 2 * (a * d - b * c) / (a + d - root), (a + d + root) / 2)
    return where(discriminant < 0, (a + d) / 2, real)


@dataclass(frozen=True)
class Eigenvalue(Probe):
    matrix: tuple[tuple[Expr, ...], ...]
    perron: bool
    # If set, the probe is instead the eigenvalue's derivative by this entry, counted row by row.
    entry: int | None = None

    def operands(self) -> list[Expr]:
        return [x for row in self.matrix for x in row]

    def slope(self, parameter: Expr) -> Expr:
        if self.entry is not None:
            raise InputError(
                "a numeric eigenvalue has no second derivative here", "remove one elasticity()"
            )
        return total(
            symbol(Eigenvalue(self.matrix, self.perron, entry)) * change
            for entry, change in enumerate(slopes(self.operands(), parameter))
            if change is not ZERO
        )

    def family(self) -> Hashable:
        return self.matrix, self.perron


def _by_lapack(matrices: Floats, with_vectors: bool) -> tuple[Floats, Floats]:
    """The eigenvalue (set) and its derivatives (set, row, column): NaN where it is repeated."""
    gradient = np.full(matrices.shape, np.nan)
    if not with_vectors:
        return np.linalg.eigvals(matrices).real.max(axis=1), gradient
    sets = np.arange(len(matrices))
    values, right = np.linalg.eig(matrices)
    chosen = values.real.argmax(axis=1)
    value = values[sets, chosen]
    distance = np.sort(np.abs(values - value[:, None]), axis=1)[:, 1]
    simple = distance > 1e-7 * np.abs(value)
    twins, left = np.linalg.eig(matrices.transpose(0, 2, 1))
    w = left[sets, :, np.abs(twins - value[:, None]).argmin(axis=1)][simple]
    v = right[sets, :, chosen][simple]
    gradient[simple] = (w[:, :, None] * v[:, None, :] / (w * v).sum(axis=1)[:, None, None]).real
    return value.real, gradient


class EigenvalueStage:
    def __init__(self, probes: Sequence[Eigenvalue]) -> None:
        self.probes = probes
        self.size = size = len(probes[0].matrix)
        self.entries = Algebra(probes[0].operands())
        self.with_vectors = any(probe.entry is not None for probe in probes)
        self.perron = None
        if probes[0].perron:
            source = Source(lanes_for(size))
            source.define(SIZE=size)
            self.perron = source.kernel("kernels.probes.perron", 2 * size * (size + 4))

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self.entries.kernel, self.perron

    def run(self, batch: Batch) -> None:
        size, count = self.size, batch.count
        table = self.entries(batch.columns, count)
        value, gradient = np.full(count, np.nan), np.full((size, size, count), np.nan)
        if self.perron:
            found = self.perron(table, count, 1 + 2 * size, self.with_vectors)[:, :count]
            value = found[0]
            if self.with_vectors:
                gradient = found[1 + size :, None] * found[None, 1 : 1 + size]
        left = np.isnan(value) & np.isfinite(table[:, :count]).all(axis=0)
        if left.any():
            matrices = table[:, :count][:, left].T.reshape(-1, size, size)
            value[left], by_entry = _by_lapack(matrices, self.with_vectors)
            gradient[:, :, left] = by_entry.transpose(1, 2, 0)
        derivatives = []
        for probe in self.probes:
            if probe.entry is None:
                batch.columns[symbol(probe)] = value
            else:
                derivatives.append(symbol(probe))
                batch.columns[symbol(probe)] = gradient[divmod(probe.entry, size)]
        repeated = np.isnan(gradient[0, 0]) & ~np.isnan(value)
        batch.withdraw(derivatives, repeated, "the eigenvalue is repeated, so it has no derivative")
