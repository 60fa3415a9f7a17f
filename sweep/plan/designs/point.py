"""One run, at the model's own values."""

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.designs.design import Design
from sweep.plan.factors import Factor


class Point(Design):
    METHODS = ("local",)
    SAMPLED = False

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        if factors:
            raise (entry["method"] or factors[0].entry).error(
                "[vary] would be ignored, since the design is one point",
                'add [design] with method = "sobol", "lhs" or "grid"',
            )

    def rows(self, start: int, stop: int) -> Floats:
        return np.empty((0, stop - start))
