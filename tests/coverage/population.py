"""A sample so large and even that it stands for a case's whole population."""

from functools import cache

import numpy as np
from scipy.stats import qmc


@cache
def population(case):
    """The inputs (name, point) and the output."""
    unit = qmc.Sobol(3, seed=0).random_base2(18).T
    inputs = np.array([law.ppf(u) for law, u in zip(case.laws, unit, strict=True)])
    return inputs, np.asarray(case.function(*inputs), float)
