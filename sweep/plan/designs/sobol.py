"""Saltelli's design on a scrambled Sobol sequence: the rows of SALib.sample.sobol.sample."""

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import ON_ANY_SAMPLE, ON_DRAWS, CubeDesign
from sweep.plan.designs.once import Once
from sweep.plan.designs.sobol_sequence import BITS, sobol_sequence
from sweep.plan.factors import Factor


class Sobol(CubeDesign):
    """A block is A, then A with each group from B, then (second order) the reverse, then B."""

    KEYS = ("n", "second_order", "precision")
    METHODS = ("sobol", "prcc", *ON_ANY_SAMPLE, *ON_DRAWS)
    SHUFFLED = True

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        entry["n"].integer(2, 2**BITS)
        self.second_order = entry["second_order"].flag(False)
        self.precision = entry["precision"].positive() if entry["precision"] else None
        self.block = 2 + len(self.groups) * (2 if self.second_order else 1)
        self._sequence = Once(lambda: sobol_sequence(2 * len(factors), self.n, seed))
        if self.n & (self.n - 1):
            below = 1 << self.n.bit_length() - 1
            self.warnings.append(
                f"n = {self.n} is not a power of two, so the Sobol sequence loses its balance. "
                f"The nearest are {below} and {2 * below}."
            )

    def quantiles(self, blocks: range) -> list[Floats]:
        """Of A and of B, each an array (name, block)."""
        return np.split(self._sequence().points(blocks.start, blocks.stop), 2)

    def rows(self, start: int, stop: int) -> Floats:
        a, b = map(self.scaled, self.quantiles(range(start // self.block, stop // self.block)))
        groups = len(self.groups)
        rows = np.empty((*a.shape, self.block))
        rows[:, :, : 1 + groups], rows[:, :, 1 + groups :] = a[:, :, None], b[:, :, None]
        for i, factor in enumerate(self.factors):
            own = 1 + self.groups.index(factor.group)
            rows[i, :, own] = b[i]
            if self.second_order:
                rows[i, :, own + groups] = a[i]
        return rows.reshape(len(a), -1)

    def independent_rows(self) -> list[int]:
        return [0, self.block - 1]
