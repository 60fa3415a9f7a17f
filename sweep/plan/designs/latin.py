"""Latin hypercubes: the rows of SALib.sample.latin.sample, for as long as they fit in memory.

Groups play no part, where SALib would give all members of a group the same quantile.
"""

import numpy as np
from numpy.typing import NDArray

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.correlation import induce_correlation, read_correlations
from sweep.plan.designs.design import MOST_HELD, ON_ANY_SAMPLE, ON_DRAWS, CubeDesign
from sweep.plan.designs.once import Once
from sweep.plan.factors import Factor

Integers = NDArray[np.uint64]


def _mixed(x: Integers) -> Integers:
    """The finaliser of SplitMix64."""
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


def _permuted(index: Integers, size: int, keys: Integers) -> Integers:
    """A keyed permutation of range(size): a Feistel network, repeated until it lands inside."""
    bits = (size - 1).bit_length()
    low_bits, high_bits = np.uint64(bits // 2), np.uint64(bits - bits // 2)
    high, low = index >> low_bits, index & np.uint64(2 ** (bits // 2) - 1)
    for first, second in keys.reshape(-1, 2):
        high = high ^ _mixed(low + first) >> np.uint64(64) - high_bits
        low = low ^ _mixed(high + second) >> np.uint64(64) - low_bits
    result = high << low_bits | low
    if (outside := result >= size).any():
        result[outside] = _permuted(result[outside], size, keys)
    return np.asarray(result)


class Latin(CubeDesign):
    KEYS = ("n", "correlations")
    METHODS = ("prcc", *ON_ANY_SAMPLE, *ON_DRAWS)
    SHUFFLED = True

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        self.correlation = None
        if entry["correlations"]:
            self.correlation = read_correlations(entry["correlations"], self.names)
            entry["n"].integer(2 * len(factors) + 2, MOST_HELD // len(factors))
        self._whole = Once(self._build_whole)

    def _build_whole(self) -> Floats:
        random, width = np.random.default_rng(self.seed), 1.0 / self.n
        unit = np.empty((len(self.factors), self.n))
        for start in range(0, self.n, 2**14):
            cell = np.arange(start, min(start + 2**14, self.n))[:, None]
            drawn = random.uniform(cell * width, (cell + 1) * width, (len(cell), len(unit)))
            unit[:, start : start + len(cell)] = drawn.T
        for row in unit:
            random.shuffle(row)
        if self.correlation is not None:
            induce_correlation(unit, self.correlation)
        return unit

    def _build_rows(self, start: int, stop: int) -> Floats:
        """Still one point in each stratum of each column, but a row needs no other row."""
        index = np.arange(start, stop, dtype=np.uint64)
        random = np.random.default_rng(self.seed)
        unit = np.empty((len(self.factors), len(index)))
        keys = random.integers(2**64, size=(len(unit), 5), dtype=np.uint64)
        for row, key in zip(unit, keys, strict=True):
            stratum = _permuted(index, self.n, key[:4])
            offset = (_mixed(_mixed(index) + key[4]) >> np.uint64(44)) * 2.0**-20 + 2.0**-21
            row[:] = (stratum + offset) / self.n
        return unit

    def unscaled(self) -> Floats | None:
        return None if self.n * len(self.factors) > MOST_HELD else self._whole()

    def rows(self, start: int, stop: int) -> Floats:
        whole = self.unscaled()
        return self.scaled(self._build_rows(start, stop) if whole is None else whole[:, start:stop])
