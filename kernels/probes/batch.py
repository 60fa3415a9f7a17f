"""The columns known so far for a batch of sets, and why some of their values are missing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kernels.solver import Solver
from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Columns, Flags, Floats, Indices, Point

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def subset(columns: Point, sets: Indices | slice) -> Columns:
    def chosen(x: Floats) -> Floats:
        return x[..., sets] if isinstance(sets, slice) else x.take(sets, axis=-1)

    return {leaf: chosen(x) if isinstance(x, np.ndarray) else x for leaf, x in columns.items()}


def set_keys(rows: Iterable[Floats], count: int) -> NDArray[np.uint64]:
    """A hash of each set's values."""
    key = np.zeros(count, np.uint64)
    for row in rows:
        key = (key ^ key >> np.uint64(29)) * _MIXER + np.asarray(row, float).view(np.uint64)
    return key


def distinct_sets(rows: Sequence[Floats], count: int) -> tuple[Indices, Indices] | None:
    """One set of each kind, and for every set which of those it is like. None if all differ."""
    # The last row has not been mixed into the high bits yet.
    key, place_bits = set_keys(rows, count) * _MIXER, np.uint64(2 ** count.bit_length() - 1)
    # With each set's place in its key's last bits, a plain sort does for the slower argsort.
    key = np.sort(key & ~place_bits | np.arange(count, dtype=np.uint64))
    order, is_first = (key & place_bits).astype(np.intp), np.ones(count, bool)
    is_first[1:] = key[1:] ^ key[:-1] > place_bits
    if is_first.all():
        return None
    like = np.empty(count, np.intp)
    like[order] = order[is_first].take(np.cumsum(is_first) - 1)
    places = np.arange(count)
    for row in rows:
        # Keys can agree by chance.
        np.copyto(like, places, where=row.take(like) != row)
    # In their own order, in which neighbours are often alike and so take alike steps.
    is_own = like == places
    return np.flatnonzero(is_own), (np.cumsum(is_own) - 1).take(like)


@dataclass
class Batch:
    count: int
    solver: Solver
    # Each is one number for all sets, an array (set), or for a series an array (time, set).
    columns: Columns
    reasons: dict[Expr, list[tuple[Flags, str]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.unsolved = np.zeros(self.count, bool)
        self.strain = np.zeros(self.count)
        self.negative: dict[str, Flags] = {}

    def withdraw(self, leaves: Iterable[Expr], sets: Flags, reason: str) -> None:
        """Make these columns NaN for these sets."""
        if sets.any():
            for leaf in leaves:
                self.columns[leaf][..., sets] = np.nan
                self.reasons.setdefault(leaf, []).append((sets, reason))
