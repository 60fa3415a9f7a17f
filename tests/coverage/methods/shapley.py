from itertools import permutations

from tests.coverage import correlated, variances
from tests.coverage.cases import NAMES
from tests.coverage.trial import Trial


def _effects(explained):
    """By the definition: each input's gain, in the mean over all orders."""
    found = dict.fromkeys(NAMES, 0.0)
    for order in permutations(range(3)):
        for place, i in enumerate(order):
            before, after = (tuple(sorted(order[:end])) for end in (place, place + 1))
            found[NAMES[i]] += (explained[after] - explained[before]) / 6
    return {("shapley", name): value for name, value in found.items()}


_DESIGN, _ANALYSIS = {"method": "lhs", "n": 4096}, {"methods": ["shapley"]}
TRIALS = [
    Trial("shapley", _DESIGN, _ANALYSIS, lambda case: _effects(variances.explained(case))),
    Trial(
        "shapley, correlated",
        _DESIGN | {"correlations": correlated.CORRELATIONS},
        _ANALYSIS,
        lambda case: _effects(correlated.explained(case)),
        cases=correlated.CORRELATED,
    ),
]
