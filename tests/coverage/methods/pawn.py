from functools import cache

import numpy as np

from tests.coverage.cases import NAMES
from tests.coverage.population import population
from tests.coverage.trial import Trial


@cache
def slice_distances(case):
    (inputs, y), found = population(case), {}
    order = np.argsort(y)
    last_of_ties = np.append(np.diff(y[order]) > 0, True)
    whole = np.arange(1, len(y) + 1) / len(y)
    for name, law, x in zip(NAMES, case.laws, inputs[:, order], strict=True):
        slices = x if hasattr(law, "pmf") else np.floor(10 * law.cdf(x))
        members = (slices == which for which in np.unique(slices))
        each = [np.abs(own.cumsum() / own.sum() - whole)[last_of_ties].max() for own in members]
        found |= {("median", name): np.median(each), ("maximum", name): np.max(each)}
    return found


TRIALS = [Trial("pawn", {"method": "lhs", "n": 4096}, {"methods": ["pawn"]}, slice_distances)]
