"""Saltelli's design on a scrambled Sobol sequence: the rows of SALib.sample.sobol.sample."""

import numpy as np
from numpy.typing import NDArray

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import CubeDesign
from sweep.plan.designs.once import Once
from sweep.plan.factors import Factor

_BITS = 30


class Sobol(CubeDesign):
    """A block is A, then A with each group from B, then (second order) the reverse, then B."""

    KEYS = ("n", "second_order", "precision")
    METHODS = ("sobol", "prcc", "delta", "pawn")
    SHUFFLED = True

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        entry["n"].integer(2, 2**_BITS)
        self.second_order = entry["second_order"].flag(False)
        self.precision = entry["precision"].positive() if entry["precision"] else None
        self.block = 2 + len(self.groups) * (2 if self.second_order else 1)
        self._generator = Once(self._find_generator)
        if self.n & (self.n - 1):
            below = 1 << self.n.bit_length() - 1
            self.warnings.append(
                f"n = {self.n} is not a power of two, so the Sobol sequence loses its balance. "
                f"The nearest are {below} and {2 * below}."
            )

    def _find_generator(self) -> NDArray[np.uint32]:
        """The first point and the direction numbers, as integers.

        Point i is the first point XOR the directions at the bits of i's Gray code. With them a
        chunk starts anywhere at once, where scipy's fast_forward walks the whole way.
        """
        from scipy.stats import qmc

        engine = qmc.Sobol(2 * len(self.factors), scramble=True, seed=self.seed)

        def next_point() -> NDArray[np.uint32]:
            return np.asarray(engine.random(1)[0] * 2**_BITS, np.uint32)

        rows = [latest := next_point()]
        for bit in range((self.n - 1).bit_length()):
            if skipped := 2**bit - engine.num_generated:
                if skipped > 1:
                    engine.fast_forward(skipped - 1)
                latest = next_point()
            before, latest = latest, next_point()
            rows.append(before ^ latest)
        return np.array(rows)

    def _points(self, start: int, stop: int) -> Floats:
        first, directions = self._generator()[0], self._generator()[1:]
        gray = start ^ start >> 1
        for bit, direction in enumerate(directions):
            if gray >> bit & 1:
                first = first ^ direction
        index = np.arange(start + 1, stop)
        changed_bit = np.bitwise_count((index & -index) - 1)
        points = np.bitwise_xor.accumulate(np.vstack([first, directions[changed_bit]]))
        return np.asarray(points.T * 2.0**-_BITS)

    def rows(self, start: int, stop: int) -> Floats:
        a, b = map(self.scaled, np.split(self._points(start // self.block, stop // self.block), 2))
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
