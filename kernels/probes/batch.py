"""The columns known so far for a batch of sets, and why some of their values are missing."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from kernels.solver import Solver
from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Columns, Flags, Indices, Point


def subset(columns: Point, sets: Indices | slice) -> Columns:
    return {leaf: x[..., sets] if isinstance(x, np.ndarray) else x for leaf, x in columns.items()}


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
