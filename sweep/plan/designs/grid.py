"""Every combination of listed values. The last name changes fastest."""

import math

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import ON_ANY_SAMPLE, ON_DRAWS, Design
from sweep.plan.factors import Factor

_MOST_DRAWN = 10


class Grid(Design):
    METHODS = ("local", "prcc", *ON_ANY_SAMPLE, *ON_DRAWS)
    SAMPLED = False

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        if not factors:
            raise entry["method"].error(
                "nothing varies", "add a [vary] table with values for each parameter"
            )
        self.levels = []
        for factor in factors:
            if factor.distribution.levels is None:
                problem = f"a grid needs a list of values for '{factor.name}'"
                raise factor.entry.error(
                    problem, "use values = [...], linspace or logspace = [low, high, count]"
                )
            self.levels.append(factor.distribution.levels)
        self.n = math.prod(map(len, self.levels))

    def drawn_runs(self) -> list[int]:
        if len(self.levels) > 1:
            return super().drawn_runs()
        return sorted({round(x) for x in np.linspace(0, self.n - 1, _MOST_DRAWN)})

    def rows(self, start: int, stop: int) -> Floats:
        index = np.unravel_index(np.arange(start, stop), tuple(map(len, self.levels)))
        return np.array([levels[i] for levels, i in zip(self.levels, index, strict=True)])
