import numpy as np

from tests.coverage.cases import NAMES
from tests.coverage.trial import Trial


def _distances(case):
    """From the chance of a yes along each input, on a lattice of quantiles."""
    # Each count is a multiple of the numbers of levels, so that a discrete input is exact.
    lattice = np.ix_(*((np.arange(count) + 0.5) / count for count in (240, 255, 270)))
    yes, found = case.of_unit(*lattice) > case.cut, {}
    for i, name in enumerate(NAMES):
        chance = yes.mean(axis=tuple(j for j in range(3) if j != i))
        gaps = np.cumsum(chance / chance.sum() - (1 - chance) / (1 - chance).sum())
        found["KS", name] = np.abs(gaps).max()
    return found


TRIALS = [
    Trial(
        "regional",
        {"method": "lhs", "n": 4096},
        {"methods": ["regional"]},
        _distances,
        output=lambda case: case.formula if ">" in case.formula else f"{case.formula} > {case.cut}",
    )
]
