"""Morris's trajectories, from SALib."""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from kernels.symbolic.numeric import Floats, Indices
from kernels.text.entry import Entry
from sweep.plan.designs.design import MOST_FROM_SALIB, ON_ANY_SAMPLE, CubeDesign
from sweep.plan.designs.morris_levels import Levels, levels_by_first_rule, levels_by_spread
from sweep.plan.designs.once import Once
from sweep.plan.distributions import Distribution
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
        self.level_rule = 2
        # Which of its levels each factor is at, as an array (factor, row).
        self.places = Once(self._sample)
        self.factor_levels = Once(partial(self._levels, levels_by_spread))

    def _sample(self) -> Indices:
        from SALib.sample.morris import sample

        unit = sample(self.problem(), self.n, self.levels, seed=self.seed).T
        return np.asarray(np.rint(unit * (self.levels - 1)), np.intp)

    def _levels(self, rule: Callable[[Distribution, int], Levels]) -> list[Levels]:
        return [rule(factor.distribution, self.levels) for factor in self.factors]

    def by_first_rule(self) -> "Morris":
        design = copy(self)
        design.level_rule = 1
        design.factor_levels = Once(partial(self._levels, levels_by_first_rule))
        return design

    def departs_from_first_rule(self) -> bool:
        pairs = zip(self.factor_levels(), self._levels(levels_by_first_rule), strict=True)
        return not all(np.array_equal(a.values, b.values, equal_nan=True) for a, b in pairs)

    def unscaled(self) -> Floats:
        return self.places().astype(float)

    def rows(self, start: int, stop: int) -> Floats:
        pairs = zip(self.factor_levels(), self.places()[:, start:stop], strict=True)
        return np.array([levels.values[places] for levels, places in pairs])
