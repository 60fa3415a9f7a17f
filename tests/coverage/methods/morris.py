from functools import cache

import numpy as np
from scipy import optimize, stats

from tests.coverage.cases import NAMES
from tests.coverage.trial import Trial


def _levels(law):
    """Four evenly spaced quantiles across the central interval that is sqrt(12) sd wide."""
    width, (low, high) = np.sqrt(12) * law.std(), law.support()
    if isinstance(law.dist, stats.rv_discrete):
        return np.rint(np.linspace(low, high, 4))
    if high - low <= width * (1 + 1e-9):
        return law.ppf(np.linspace(0, 1, 4))
    tail = optimize.brentq(lambda q: law.isf(q) - law.ppf(q) - width, 1e-9, 0.5, xtol=1e-15)
    return law.ppf(np.linspace(tail, 1 - tail, 4))


@cache
def effects(case):
    """Over every step of the grid, since the trajectories take each as often."""
    levels = [_levels(law) for law in case.laws]
    y, found = np.asarray(case.function(*np.ix_(*levels)), float), {}
    for axis, (name, law, x) in enumerate(zip(NAMES, case.laws, levels, strict=True)):
        along = np.moveaxis(y, axis, -1)
        changes, steps = along[..., 2:] - along[..., :2], (x[2:] - x[:2]) / (12**0.5 * law.std())
        mu = found["mu", name] = changes.mean() / steps.mean()
        found["mu_star", name] = np.abs(changes).mean() / steps.mean()
        found["sigma", name] = (changes - mu * steps).std() / steps.mean()
    return found


TRIALS = [Trial("morris", {"method": "morris", "n": 30}, {}, effects)]
