from functools import cache

import numpy as np
from scipy import stats

from tests.coverage.cases import NAMES
from tests.coverage.population import population
from tests.coverage.trial import Trial


@cache
def partial_rank_correlations(case):
    inverse = np.linalg.inv(np.corrcoef(stats.rankdata(np.vstack(population(case)), axis=1)))
    values = -inverse[-1] / np.sqrt(np.diag(inverse) * inverse[-1, -1])
    return {("PRCC", name): values[i] for i, name in enumerate(NAMES)}


TRIALS = [Trial("prcc", {"method": "lhs", "n": 1024}, {}, partial_rank_correlations)]
