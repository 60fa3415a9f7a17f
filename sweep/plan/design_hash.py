"""A hash of a design's rows, by which a later drawing is known to give the same ones.

Each number is a sum of one input's values with scattered weights. Unlike a hash of their bytes, it
lets the last digits differ, as they do between processors.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.plan.designs import Design

# Rows from so many places, of so many blocks each. The rules here are part of the format.
_PLACES, _BLOCKS = 16, 64
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_ROUNDING = 1e-9


def _drawn(design: Design, n: int) -> Iterator[Floats]:
    starts = np.unique(
        np.linspace(0, max(n - _BLOCKS, 0), min(_PLACES, n // _BLOCKS + 1), dtype=int)
    )
    ends = (
        (start * design.block, min(n, start + _BLOCKS) * design.block) for start in starts.tolist()
    )
    yield np.nan_to_num(np.hstack([design.rows(*pair) for pair in ends]), posinf=0, neginf=0)
    if (whole := design.unscaled()) is not None:
        yield whole


def _sums(design: Design, n: int) -> Iterator[tuple[float, float]]:
    """Each with the change that rounding could make in it."""
    for values in _drawn(design, n):
        place = np.arange(1, values.shape[1] + 1, dtype=np.uint64)
        weights = ((place * place * _MIXER) * 2.0**-64 - 0.5) / len(place)
        for row in values:
            size = max(row.max(), -row.min())
            yield float(np.einsum("i,i", row, weights)), _ROUNDING * size / np.sqrt(len(row))


def design_hash(design: Design, n: int) -> list[float]:
    """Of its first n blocks."""
    return [value for value, _ in _sums(design, n)]


def has_hash(design: Design, n: int, stored: Sequence[float]) -> bool:
    found = list(_sums(design, n))
    return len(found) == len(stored) and all(
        abs(value - old) <= slack for (value, slack), old in zip(found, stored, strict=True)
    )
