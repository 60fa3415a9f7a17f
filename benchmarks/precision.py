"""Work against precision."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks.problems import worst_error
from benchmarks.timing import seconds

TARGET = 1e-6
TARGETS = (1e-3, TARGET, 1e-9)
Solve = Callable[[float], Any]
Curve = list[tuple[float, float]]


def _errors(solve: Solve, reference: np.ndarray, targets: tuple) -> dict[float, float]:
    """The worst error at ever tighter tolerances, until past the targets."""
    errors = {}
    for tolerance in 10.0 ** -np.arange(1 if max(targets) > TARGET else 3, 13.1, 0.5):
        errors[tolerance] = worst_error(solve(tolerance), reference)
        if errors[tolerance] < 0.1 * min(targets):
            break
    return errors


def curve(solve: Solve, count: int, reference: np.ndarray) -> Curve:
    """(worst error, sets per second) on the way to the target."""
    points: Curve = []
    for tolerance, error in _errors(solve, reference, (TARGET,)).items():
        if error < 1e3 * TARGET:
            # Only the points around the target need a careful timing.
            repeats = 3 if 0.1 * TARGET < error < 10 * TARGET else 1
            points.append((error, count / seconds(partial(solve, tolerance), repeats=repeats)[0]))
    return points


def _around(errors: dict[float, float], target: float) -> list[float]:
    """The loosest tolerance that meets the target, after the one before it."""
    tolerances = list(errors)
    first = next(i for i, error in enumerate(errors.values()) if error <= target)
    return tolerances[max(first - 1, 0) : first + 1]


def rates_in_turns(solvers: Sequence[Solve], reference: np.ndarray, targets: tuple) -> np.ndarray:
    """Sets per second (target, solver). The machine's drift hits all solvers alike."""
    errors, rates = [_errors(solve, reference, targets) for solve in solvers], []
    for target in targets:
        runs = [
            (i, tolerance) for i, own in enumerate(errors) for tolerance in _around(own, target)
        ]
        times = seconds(*(partial(solvers[i], tolerance) for i, tolerance in runs), repeats=9)
        curves: list[Curve] = [[] for _ in solvers]
        for (i, tolerance), time in zip(runs, times, strict=True):
            curves[i].append((errors[i][tolerance], len(reference) / time))
        rates.append([rate_at_target(points, target) for points in curves])
    return np.array(rates)


def rate_at_target(points: Curve, target: float = TARGET) -> float:
    """The best rate at the target error, interpolated between neighbouring tolerances."""
    rates = [rate for error, rate in points if error <= target]
    for (loose, fast), (tight, slow) in zip(points, points[1:], strict=False):
        if tight <= target < loose:
            rates.append(slow * (fast / slow) ** (np.log(target / tight) / np.log(loose / tight)))
    return max(rates, default=np.nan)
