"""The cases' partial variances, by quadrature."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy import stats

from tests.coverage.cases import NAMES


def _nodes(law, count):
    """Values of one input, and their weights."""
    if isinstance(law.dist, stats.rv_discrete):
        values = np.arange(law.support()[0], law.support()[1] + 1)
        return values, law.pmf(values)
    if np.isfinite(law.support()).all():
        x, weights = np.polynomial.legendre.leggauss(count)
        return law.ppf((x + 1) / 2), weights / 2
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    values = np.where(z < 0, law.ppf(stats.norm.cdf(z)), law.isf(stats.norm.sf(z)))
    return values, weights / weights.sum()


@cache
def removed(case):
    """For each subset of the inputs' numbers, the variance that knowing it removes."""
    # A jump needs many nodes; 200 leave an error below 1e-4.
    values, weights = zip(*(_nodes(law, 200) for law in case.laws), strict=True)
    y, w = np.asarray(case.function(*np.ix_(*values)), float), np.ix_(*weights)

    def mean(array, axes):
        for axis in axes:
            array = (array * w[axis]).sum(axis, keepdims=True)
        return array

    y = y - mean(y, range(3))
    return {
        known: mean(mean(y, set(range(3)) - set(known)) ** 2, known).item()
        for size in range(4)
        for known in combinations(range(3), size)
    }


def explained(case):
    return {known: variance / removed(case)[0, 1, 2] for known, variance in removed(case).items()}


def first_order(case):
    return {("S1", name): explained(case)[i,] for i, name in enumerate(NAMES)}


def first_and_total(case):
    others = {name: tuple(j for j in range(3) if j != i) for i, name in enumerate(NAMES)}
    return first_order(case) | {("ST", name): 1 - explained(case)[others[name]] for name in NAMES}


def sobol_indices(case):
    share = explained(case)
    return first_and_total(case) | {
        ("S2", NAMES[i], NAMES[j]): share[i, j] - share[i,] - share[j,]
        for i, j in combinations(range(3), 2)
    }
