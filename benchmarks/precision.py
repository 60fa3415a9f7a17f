"""Work against precision."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.problems import worst_error
from benchmarks.timing import seconds

TARGET = 1e-6
TARGETS = (1e-3, TARGET, 1e-9)
Curve = list[tuple[float, float]]


def curve(
    solve: Callable[[float], Any], count: int, reference: np.ndarray, targets: tuple = (TARGET,)
) -> Curve:
    """(worst error, sets per second) for ever tighter tolerances, until past the targets."""
    points: Curve = []
    for tolerance in 10.0 ** -np.arange(1 if max(targets) > TARGET else 3, 13.1, 0.5):
        error = worst_error(solve(tolerance), reference)
        if error < 1e3 * max(targets):
            # Only the points around a target need a careful timing.
            repeats = 3 if any(0.1 * x < error < 10 * x for x in targets) else 1
            (time,) = seconds(lambda tolerance=tolerance: solve(tolerance), repeats=repeats)
            points.append((error, count / time))
        if error < 0.1 * min(targets):
            break
    return points


def rate_at_target(points: Curve, target: float = TARGET) -> float:
    """The best rate at the target error, interpolated between neighbouring tolerances."""
    rates = [rate for error, rate in points if error <= target]
    for (loose, fast), (tight, slow) in zip(points, points[1:], strict=False):
        if tight <= target < loose:
            rates.append(slow * (fast / slow) ** (np.log(target / tight) / np.log(loose / tight)))
    return max(rates, default=np.nan)
