"""Expressions for one batch: the stages in order, then the algebra on their results."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Protocol

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.probes.batch import Batch
from kernels.probes.probe import Probe, probes_in, series_lengths
from kernels.solver import Solver
from kernels.symbolic.expr import Expr, symbols
from kernels.symbolic.numeric import Floats


class Stage(Protocol):
    def run(self, batch: Batch) -> None:
        """Add the columns of this stage's probes."""

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        """The kernels that every run needs."""


# For each class of probe, what makes the stage of one family of them.
Stages = Mapping[type[Probe], Callable[[list[Any]], Stage]]


def _families(roots: Iterable[Expr]) -> list[list[Probe]]:
    """The probes that are computed together, each family after those that it needs."""
    levels: dict[Probe, int] = {}
    inner: dict[tuple[Expr, ...], int] = {}

    def level(probe: Probe) -> int:
        operands = tuple(probe.operands())
        if operands not in inner:
            inner[operands] = max(map(level, probes_in(operands)), default=0)
        return levels.setdefault(probe, 1 + inner[operands])

    for probe in probes_in(roots):
        level(probe)
    families: dict[Hashable, list[Probe]] = {}
    for probe in sorted(levels, key=levels.__getitem__):
        families.setdefault((levels[probe], type(probe), probe.family()), []).append(probe)
    return list(families.values())


class Pipeline:
    def __init__(self, outputs: Mapping[str, Expr], stages: Stages) -> None:
        self.outputs = dict(outputs)
        self.lengths = {name: max(series_lengths(x), default=0) for name, x in outputs.items()}
        families = _families(outputs.values())
        self._probes = [probe for family in families for probe in family]
        self.stages = [stages[type(family[0])](family) for family in families]
        # The outputs of each length are computed together.
        self.groups: list[tuple[int, list[str], Algebra]] = []
        for length in sorted(set(self.lengths.values())):
            names = [name for name in outputs if self.lengths[name] == length]
            self.groups.append((length, names, Algebra(outputs[name] for name in names)))

    @property
    def width(self) -> int:
        """About how many numbers a batch holds for each set."""
        results = sum(max(probe.length, 1) for probe in self._probes) + sum(self.lengths.values())
        operands = {tuple(probe.operands()) for probe in self._probes}
        leaves = symbols(x for group in operands for x in group)
        return results + len(leaves) + sum(map(len, operands))

    def kernels(self, solver: Solver) -> list[Kernel]:
        kernels = [kernel for stage in self.stages for kernel in stage.kernels(solver)]
        return [k for k in (*kernels, *(algebra.kernel for _, _, algebra in self.groups)) if k]

    def solve(self, batch: Batch) -> dict[str, Floats]:
        for stage in self.stages:
            stage.run(batch)
        values: dict[str, Floats] = {}
        for length, names, algebra in self.groups:
            shape = (length, batch.count) if length else (batch.count,)
            if algebra.only_copies:
                rows = [_spread(batch.columns.get(x, x.value), shape) for x in algebra.roots]
            elif length:
                size = length * batch.count
                columns = {leaf: _flat(batch.columns[leaf], shape) for leaf in algebra.leaves}
                rows = [row[:size].reshape(shape) for row in algebra(columns, size)]
            else:
                rows = list(algebra(batch.columns, batch.count)[:, : batch.count])
            values.update(zip(names, rows, strict=True))
        return values


def _spread(column: Floats | float, shape: tuple[int, ...]) -> Floats:
    if isinstance(column, np.ndarray) and column.shape == shape:
        return column
    return np.full(shape, column, float)


def _flat(column: Floats | float, shape: tuple[int, ...]) -> Floats | float:
    return _spread(column, shape).ravel() if isinstance(column, np.ndarray) else column
