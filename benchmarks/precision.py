"""Work against precision."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.problems import worst_error
from benchmarks.timing import seconds

TARGET = 1e-6
Curve = list[tuple[float, float]]


def curve(solve: Callable[[float], Any], count: int, reference: np.ndarray) -> Curve:
    """(worst error, sets per second) for ever tighter tolerances, until well past the target."""
    points: Curve = []
    for tolerance in 10.0 ** -np.arange(3, 12.1, 0.5):
        error = worst_error(solve(tolerance), reference)
        if error < 1e-3:
            # Only the points around the target need a careful timing.
            repeats = 4 if 0.1 * TARGET < error < 10 * TARGET else 1
            (time,) = seconds(lambda tolerance=tolerance: solve(tolerance), repeats=repeats)
            points.append((error, count / time))
        if error < 0.01 * TARGET:
            break
    return points


def rate_at_target(points: Curve) -> float:
    """The best rate at the target error, interpolated between neighbouring tolerances."""
    rates = [rate for error, rate in points if error <= TARGET]
    for (loose, fast), (tight, slow) in zip(points, points[1:], strict=False):
        if tight <= TARGET < loose:
            rates.append(slow * (fast / slow) ** (np.log(TARGET / tight) / np.log(loose / tight)))
    return max(rates, default=np.nan)
