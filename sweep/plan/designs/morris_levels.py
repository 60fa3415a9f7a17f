"""The values at which Morris's method runs an input, and the size of a step between them."""

import math
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.plan.distributions import Distribution

# A uniform input's range, in standard deviations.
_RANGE_IN_SDS = math.sqrt(12)
_LEAST_TAIL = 1e-9


class Levels(NamedTuple):
    values: Floats
    # From each level of the lower half to its partner in the upper, as a share of the range.
    steps: Floats


def _salib_levels(count: int) -> Levels:
    """Those of the unit interval, with SALib's rounding."""
    step = count / (2 * (count - 1))
    lower = np.linspace(0, 1 - step, count // 2)
    return Levels(np.concatenate([lower, lower + step]), np.full(count // 2, step))


def _tail_beyond(law: Distribution, width: float) -> float:
    """The probability on each side of the central interval of this width; 0 if none is as wide."""
    from scipy.optimize import brentq

    if law.levels is not None:
        wide_enough = np.count_nonzero(law.levels[::-1] - law.levels >= width)
        return max(int(wide_enough) - 1, 0) / len(law.levels)

    def excess(tail: float) -> float:
        return float(np.ptp(law(np.array([tail, 1 - tail])))) - width

    return float(brentq(excess, _LEAST_TAIL, 0.5, xtol=1e-14)) if excess(_LEAST_TAIL) > 0 else 0.0


def _quantiles(count: int, margin: float) -> Floats:
    """Evenly spaced, with `margin` spacings left over at each end."""
    unit = _salib_levels(count).values
    return (unit * (count - 1) + margin) / (count - 1 + 2 * margin) if margin else unit


def levels_by_spread(law: Distribution, count: int) -> Levels:
    """Evenly spaced quantiles across the central interval as wide as a uniform of equal spread."""
    if law.uniform:
        return levels_by_first_rule(law, count)
    law, width = law.ascending(), _RANGE_IN_SDS * law.sd
    tail = _tail_beyond(law, width)
    # Many levels reach further: at least to the middles of equally likely strata.
    margin = 0.5 if tail >= 0.5 / count else tail * (count - 1) / (1 - 2 * tail)
    quantiles = np.clip(_quantiles(count, margin), 0, 1)
    if law.levels is not None:
        # Of two values that meet at a quantile, the one nearer the middle.
        quantiles += 1e-12 * np.sign(0.5 - quantiles)
    values = law(quantiles)
    return Levels(values, (values[count // 2 :] - values[: count // 2]) / (width or 1.0))


def levels_by_first_rule(law: Distribution, count: int) -> Levels:
    """As in the first release, which ran a bounded law at its ends, however unlikely they are."""
    quantiles = _quantiles(count, 0 if law.bounded else 0.5)
    return Levels(law(quantiles), _salib_levels(count).steps)
