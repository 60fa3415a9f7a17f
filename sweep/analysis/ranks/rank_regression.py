"""The regression of an output's ranks on the inputs', which gives every partial correlation."""

from typing import NamedTuple

import numpy as np
from scipy import special

from kernels.symbolic.numeric import Flags, Floats


class Ranks(NamedTuple):
    # (run): average ranks, centred and scaled to length 1.
    scaled: Floats
    # What one rank is on that scale.
    step: float
    largest_tie: float


def ranks(values: Floats) -> Ranks:
    order = np.argsort(values)
    ordered, count = values[order], len(values)
    found, tied = np.empty(count), ordered[1:] == ordered[:-1]
    if tied.any():
        starts = np.flatnonzero(np.concatenate([[True], ~tied]))
        sizes = np.diff(starts, append=count)
        found[order] = np.repeat(starts + (sizes - count) / 2, sizes)
    else:
        sizes, found[order] = np.ones(1), np.arange(count) - (count - 1) / 2
    length = float(np.sqrt(found @ found)) or 1.0
    found /= length
    return Ranks(found, 1 / length, float(sizes.max() / count))


class RankedInputs:
    """The inputs' ranks x (name, run) in the `known` runs, and their correlations inverted."""

    def __init__(self, inputs: Floats, known: Flags) -> None:
        self.known, self.x = known, np.empty((len(inputs), known.sum()))
        self.steps, whole = np.empty(len(inputs)), known.all()
        for j, values in enumerate(inputs):
            self.x[j], self.steps[j], _ = ranks(values if whole else values[known])
        correlation = self.x @ self.x.T
        self.inverse = np.linalg.pinv(correlation, rcond=1e-11, hermitian=True)
        projection = self.inverse @ correlation
        self.separable, self.rank = np.diag(projection) > 1 - 1e-6, round(np.trace(projection))


class Regression:
    """Arrays are (name), but `y` and `residual` are (run), and `steps` ends with the output's."""

    def __init__(self, inputs: RankedInputs, output: Ranks) -> None:
        y = output.scaled
        self.inputs, self.y, self.steps = inputs, y, np.append(inputs.steps, output.step)
        self.slopes = inputs.inverse @ (inputs.x @ y)
        self.residual = y - self.slopes @ inputs.x
        self.unexplained, self.freedom = self.residual @ self.residual, len(y) - inputs.rank - 1
        # What each input explains that the others do not, and all that they leave.
        self.own = self.slopes**2 / np.where(inputs.separable, np.diag(inputs.inverse), np.nan)
        self.left = self.own + self.unexplained
        self.defined = self.left > 1e-22
        size = np.sqrt(self.own / self.left)
        self.values = np.where(self.defined, np.sign(self.slopes) * size, np.nan)
        self.p_values = special.betainc(self.freedom / 2, 0.5, self.unexplained / self.left)
