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
        self.sets = np.array(list(columns.values()))
        self.n = self.sets.shape[1]
        digest = hashlib.sha256(repr(self.names).encode())
        digest.update(self.sets.data)
        self.digest = digest.hexdigest()

    def rows(self, start: int, stop: int) -> Floats:
        return self.sets[:, start:stop]

    def pilot(self) -> Floats:
        extremes = np.concatenate([self.sets.argmin(axis=1), self.sets.argmax(axis=1)])
        return np.hstack([super().pilot(), self.sets[:, extremes]])
