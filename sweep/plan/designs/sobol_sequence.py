"""The scrambled Sobol sequence of scipy.stats.qmc, which is SALib's, from any point on.

Point i is the first point XOR the directions at the bits of i's Gray code. So a chunk starts
anywhere at once, where scipy's fast_forward walks the whole way.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy
from numpy.typing import NDArray

from kernels.symbolic.numeric import Floats

BITS = 30
# Importing scipy.stats takes longer than a small study, so the sequence is derived here from
# scipy's copy of Joe and Kuo's table. Neither that file nor the order of scipy's random draws is
# promised to stay: with a scipy for which the tests have not compared the two, scipy is asked.
_TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"
_COMPARED = ("1.17.",)


@dataclass(frozen=True)
class SobolSequence:
    """Fractions of 2^BITS: the first point (dimension), and the directions (bit, dimension)."""

    first: NDArray[np.uint32]
    directions: NDArray[np.uint32]

    def points(self, start: int, stop: int) -> Floats:
        """An array (dimension, point)."""
        first, gray = self.first, start ^ start >> 1
        for bit, direction in enumerate(self.directions):
            if gray >> bit & 1:
                first = first ^ direction
        index = np.arange(start + 1, stop)
        changed_bit = np.bitwise_count((index & -index) - 1)
        points = np.bitwise_xor.accumulate(np.vstack([first, self.directions[changed_bit]]))
        return np.asarray(points.T * 2.0**-BITS)


def _direction_integers(polynomial: int, initial: list[int], count: int) -> list[int]:
    """The odd m_1, m_2, ... of one dimension, by the recurrence of its primitive polynomial."""
    degree = polynomial.bit_length() - 1
    if not degree:
        return [1] * count
    m = initial[:degree]
    while len(m) < count:
        following = m[-degree]
        for k in range(1, degree + 1):
            if polynomial >> (degree - k) & 1:
                following ^= m[-k] << k
        m.append(following)
    return m[:count]


@cache
def _table() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each dimension its polynomial, and its first direction integers."""
    with np.load(_TABLE) as table:
        return table["poly"], table["vinit"]


def _derived(dimensions: int, count: int, seed: int) -> SobolSequence:
    """A random digital shift, and a random lower triangular matrix on each direction's digits."""
    polynomials, initial = (column[:dimensions].tolist() for column in _table())
    m = [_direction_integers(*row, count) for row in zip(polynomials, initial, strict=True)]
    # Digits run from the most significant, but the shift is drawn from the least.
    places = np.arange(BITS)[::-1]
    digits = (np.array(m) << places[:count])[:, None, :] >> places[:, None] & 1
    random = np.random.default_rng(seed)
    shift = random.integers(2, size=(dimensions, BITS), dtype=np.uint32)[:, ::-1]
    drawn = random.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32)
    scrambled = (np.tril(drawn, -1) @ digits + digits) % 2
    first, directions = shift @ 2**places, 2**places @ scrambled
    return SobolSequence(first.astype(np.uint32), directions.T.astype(np.uint32))


def _from_engine(dimensions: int, count: int, seed: int) -> SobolSequence:
    """Direction k is what changes from point 2^k - 1 to point 2^k."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, scramble=True, seed=seed)

    def next_point() -> NDArray[np.uint32]:
        return np.asarray(engine.random(1)[0] * 2**BITS, np.uint32)

    first = latest = next_point()
    directions = []
    for bit in range(count):
        if skipped := 2**bit - engine.num_generated:
            if skipped > 1:
                engine.fast_forward(skipped - 1)
            latest = next_point()
        before, latest = latest, next_point()
        directions.append(before ^ latest)
    return SobolSequence(first, np.array(directions))


def sobol_sequence(dimensions: int, length: int, seed: int) -> SobolSequence:
    arguments = dimensions, (length - 1).bit_length(), seed
    if scipy.__version__.startswith(_COMPARED) and _TABLE.is_file():
        return _derived(*arguments)
    try:
        return _from_engine(*arguments)
    except TypeError:
        # scipy is to drop `seed`, and its `rng` gives other points for the same number.
        return _derived(*arguments)
