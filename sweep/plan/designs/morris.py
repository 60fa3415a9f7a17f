"""Morris's trajectories, from SALib."""

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import MOST_FROM_SALIB, ON_ANY_SAMPLE, CubeDesign
from sweep.plan.designs.once import Once
from sweep.plan.factors import Factor


class Morris(CubeDesign):
    KEYS = ("n", "levels")
    METHODS = ("morris", *ON_ANY_SAMPLE)
    SAMPLED = False
    SHUFFLED = True

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        self.levels = entry["levels"].integer(2, 1000) if entry["levels"] else 4
        if self.levels % 2:
            raise entry["levels"].expected("even, or the levels are not equally likely", "4")
        self.block = len(self.groups) + 1
        if self.n > (limit := MOST_FROM_SALIB // (self.block * len(factors))):
            raise entry["n"].error(
                "n is too large for this design", f'use n <= {limit:,}, or method = "sobol"'
            )
        self.unit = Once(self._sample)

    def _sample(self) -> Floats:
        from SALib.sample.morris import sample

        return np.asarray(sample(self.problem(), self.n, self.levels, seed=self.seed).T)

    def rows(self, start: int, stop: int) -> Floats:
        # The levels include 0 and 1, so an unbounded factor takes the middles of equal strata.
        unit = self.unit()[:, start:stop]
        bounded = np.array([[factor.distribution.bounded] for factor in self.factors])
        return self.scaled(np.where(bounded, unit, (unit * (self.levels - 1) + 0.5) / self.levels))
