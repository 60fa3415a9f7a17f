"""Rows that are copies of one draw, as in a Markov chain or a resampled posterior."""

import numpy as np

from kernels.symbolic.numeric import Floats, Indices

# Fewer different rows than this may well be the levels of discrete inputs.
_FEWEST_DRAWS = 50


def draws_of(inputs: Floats) -> Indices:
    """For each run of (name, run), the number of its draw. Rows equal by chance are not copies."""
    count, values = inputs.shape[1], []
    draws = np.zeros(count, int)
    for x in inputs:
        levels, level = np.unique(x, return_inverse=True)
        if len(levels) == count:
            return np.arange(count)
        values.append(len(levels))
        draws = np.unique(draws * len(levels) + level, return_inverse=True)[1]
    # Independent draws do not agree in two inputs whenever they agree in one.
    different = draws.max() + 1
    if different >= _FEWEST_DRAWS and np.sum(np.array(values) > 0.9 * different) >= 2:
        return draws
    return np.arange(count)
