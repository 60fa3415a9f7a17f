"""The user's own parameter sets, such as draws from a posterior."""

import hashlib
from typing import ClassVar

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import ON_ANY_SAMPLE, ON_DRAWS, Design
from sweep.plan.factors import Factor


class Table(Design):
    KEYS: ClassVar[tuple[str, ...]] = ("file", "ignore", "columns", "sheet")
    METHODS: ClassVar[tuple[str, ...]] = ("prcc", *ON_ANY_SAMPLE, *ON_DRAWS)

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        if factors:
            raise factors[0].entry.error(
                "[vary] would be ignored, since the sets come from a table", "remove [vary]"
            )

    def fill(self, columns: dict[str, Floats]) -> None:
        self.names = self.groups = list(columns)
        # Apart, since a copy of a large table would double its memory.
        self.columns = {name: np.ascontiguousarray(x, float) for name, x in columns.items()}
        self.n = len(self.columns[self.names[0]])
        digest = hashlib.sha256(repr(self.names).encode())
        for column in self.columns.values():
            digest.update(column.data)
        self.digest = digest.hexdigest()

    @property
    def sets(self) -> Floats:
        return self.rows(0, self.n)

    def rows(self, start: int, stop: int) -> Floats:
        return np.array([column[start:stop] for column in self.columns.values()])

    def pilot(self) -> Floats:
        columns = self.columns.values()
        extremes = [find(x) for find in (np.argmin, np.argmax) for x in columns]
        return np.hstack([super().pilot(), np.array([x[extremes] for x in columns])])
