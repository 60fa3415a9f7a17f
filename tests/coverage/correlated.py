"""The additive and skewed cases with correlated inputs, for which closed forms exist."""

import numpy as np

from tests.coverage.cases import CASES, NAMES

CORRELATED = tuple(case for case in CASES if case.name in ("additive", "skewed"))
_SPEARMAN = np.array([[1, 0.3, 0.6], [0.3, 1, -0.3], [0.6, -0.3, 1]])
CORRELATIONS = [[NAMES[i], NAMES[j], float(_SPEARMAN[i, j])] for i, j in ((0, 1), (0, 2), (1, 2))]


def explained(case):
    """As in variances.py. The output, or its logarithm, is a sum of correlated normal variables."""
    pearson = 2 * np.sin(np.pi / 6 * _SPEARMAN)
    if case.name == "additive":
        slopes = np.array([law.std() for law in case.laws]) * case.function(*np.eye(3))
    else:
        powers = np.log(case.function(*np.exp(np.eye(3))))
        slopes = np.array([law.args[0] for law in case.laws]) * powers
    along, shares = pearson @ slopes, {(): 0.0}
    for known in ([0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]):
        part = along[known] @ np.linalg.solve(pearson[np.ix_(known, known)], along[known])
        shares[tuple(known)] = part if case.name == "additive" else np.expm1(part)
    return {known: share / shares[0, 1, 2] for known, share in shares.items()}
