"""The largest real part of a matrix's eigenvalues, and its derivative."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.effort import spend
from kernels.compile.kernel import Kernel
from kernels.compile.source import Source
from kernels.compile.target import lanes_for
from kernels.errors import InputError
from kernels.probes.batch import Batch
from kernels.probes.pencil import Pattern, Pencil
from kernels.probes.probe import Probe, slopes
from kernels.solver import Solver
from kernels.symbolic.calculus import Matrix, Sparse
from kernels.symbolic.expr import ZERO, Expr, apply, substitute, symbol, symbols, total, where
from kernels.symbolic.numeric import Floats, Point, evaluate

_REPEATED = "the eigenvalue is repeated, so it has no derivative"
# Operations for each entry of a matrix.
_BY_PERRON, _BY_LAPACK, _BY_PENCIL = 1000, 6000, 6000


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


def sparse_radius(f: Sparse, v: Sparse) -> Expr:
    """The spectral radius of F V^-1, for F not negative and V an M-matrix, without forming it."""
    pattern = tuple((i, j) for i in range(len(f)) for j in sorted({i, *f[i], *v[i]}))
    entries = tuple(tuple(matrix[i].get(j, ZERO) for i, j in pattern) for matrix in (f, v))
    return symbol(Eigenvalue(entries, perron=True, pattern=pattern))


@dataclass(frozen=True)
class Eigenvalue(Probe):
    matrix: tuple[tuple[Expr, ...], ...]
    perron: bool
    # If set, the probe is instead the eigenvalue's derivative by this entry, counted row by row.
    entry: int | None = None
    # If set, `matrix` lists the entries of F and of V at these places. Two more rows make the
    # probe the radius's derivative when F and V change at those rates.
    pattern: Pattern = ()

    def operands(self) -> list[Expr]:
        return [x for row in self.matrix for x in row]

    def slope(self, parameter: Expr) -> Expr:
        if self.entry is not None or (self.pattern and len(self.matrix) > 2):
            raise InputError(
                "a numeric eigenvalue has no second derivative here", "remove one elasticity()"
            )
        if self.pattern:
            changes = tuple(tuple(slopes(row, parameter)) for row in self.matrix)
            if all(x is ZERO for row in changes for x in row):
                return ZERO
            return symbol(replace(self, matrix=self.matrix + changes))
        return total(
            symbol(Eigenvalue(self.matrix, self.perron, entry)) * change
            for entry, change in enumerate(slopes(self.operands(), parameter))
            if change is not ZERO
        )

    def family(self) -> Hashable:
        return (self.matrix[:2], self.pattern) if self.pattern else (self.matrix, self.perron)


def substitute_within(roots: Sequence[Expr], changes: Mapping[Expr, Expr]) -> list[Expr]:
    """`substitute`, which also reaches into the matrices of numeric eigenvalues."""
    inner = {}
    for leaf in symbols(roots):
        if isinstance(leaf.value, Eigenvalue):
            matrix = tuple(tuple(substitute(row, changes)) for row in leaf.value.matrix)
            inner[leaf] = symbol(replace(leaf.value, matrix=matrix))
    return substitute(roots, {**changes, **inner})


def evaluate_uncompiled(roots: Sequence[Expr], point: Point) -> Floats:
    """`evaluate` for a few sets, where the roots may hold numeric eigenvalues."""
    found = {}
    for leaf in symbols(roots):
        if isinstance(probe := leaf.value, Eigenvalue):
            entries = evaluate(probe.operands(), point)
            table = entries.reshape(len(probe.matrix), len(probe.matrix[0]), -1)
            value, finite = np.full(table.shape[2], np.nan), np.isfinite(table).all(axis=(0, 1))
            if probe.pattern:
                value = Pencil(probe.pattern).radius(table[0], table[1])
            elif finite.any():
                value[finite] = _by_lapack(table.transpose(2, 0, 1)[finite], False)[0]
            found[leaf] = value.reshape(entries.shape[1:])
    return evaluate(roots, {**point, **found})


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


class DenseStage:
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
        spend(lambda: size**2 * (_BY_PERRON * count + _BY_LAPACK * left.sum()))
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
        batch.withdraw(derivatives, repeated, _REPEATED)


class _SparseStage:
    def __init__(self, probes: Sequence[Eigenvalue]) -> None:
        self.probes = probes
        self.pencil = Pencil(probes[0].pattern)
        rows = [*probes[0].matrix[:2], *(row for probe in probes for row in probe.matrix[2:])]
        distinct = {x: i for i, x in enumerate(dict.fromkeys(x for row in rows for x in row))}
        self.entries = Algebra(distinct)
        self.places = np.array([[distinct[x] for x in row] for row in rows])

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [self.entries.kernel]

    def run(self, batch: Batch) -> None:
        table = self.entries(batch.columns, batch.count)[:, : batch.count]
        f, v = table[self.places[:2]]
        radius = self.pencil.radius(f, v)
        spend(lambda: _BY_PENCIL * f.size)
        changes = (table[places] for places in self.places[2:].reshape(-1, 2, len(f)))
        derivatives = self.pencil.derivatives(f, v, radius, changes)
        for probe in self.probes:
            if len(probe.matrix) == 2:
                batch.columns[symbol(probe)] = radius
            else:
                batch.columns[symbol(probe)], repeated = next(derivatives)
                batch.withdraw([symbol(probe)], repeated, _REPEATED)


class EigenvalueStage:
    def __init__(self, probes: Sequence[Eigenvalue]) -> None:
        self.stage = _SparseStage(probes) if probes[0].pattern else DenseStage(probes)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self.stage.kernels(solver)

    def run(self, batch: Batch) -> None:
        self.stage.run(batch)
