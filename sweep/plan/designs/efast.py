"""The search curves of extended FAST, from SALib: n rows for each parameter."""

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import MOST_FROM_SALIB, ON_ANY_SAMPLE, CubeDesign
from sweep.plan.designs.once import Once
from sweep.plan.factors import Factor

HARMONICS = 4


class Efast(CubeDesign):
    METHODS = ("efast", *ON_ANY_SAMPLE)
    SAMPLED = False

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        for factor in factors:
            if factor.entry["group"]:
                raise factor.entry.error(
                    "eFAST has no indices for groups", 'remove group, or use method = "sobol"'
                )
        self.curve = entry["n"].integer(4 * HARMONICS**2 + 1)
        self.n = self.curve * len(factors)
        if self.curve > (limit := MOST_FROM_SALIB // len(factors) ** 2):
            raise entry["n"].error(
                "n is too large for eFAST", f'use n <= {limit:,}, or method = "sobol"'
            )
        if self.curve <= (least := 4 * HARMONICS**2 * (len(factors) - 1)):
            self.warnings.append(
                f"With n = {self.curve}, eFAST gives several parameters the same frequency, "
                f"which biases the indices. Use n > {least}."
            )
        self.unit = Once(self._sample)

    def _sample(self) -> Floats:
        from SALib.sample.fast_sampler import sample

        return np.asarray(sample(self.problem(), self.curve, HARMONICS, seed=self.seed).T)

    def unscaled(self) -> Floats:
        return self.unit()

    def rows(self, start: int, stop: int) -> Floats:
        return self.scaled(self.unit()[:, start:stop])
