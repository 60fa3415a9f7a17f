"""The three families of methods."""

import math
from dataclasses import dataclass

Row = tuple[float, ...]


@dataclass(frozen=True)
class RungeKutta:
    """An explicit method."""

    # The rows of Butcher's matrix from the second on. A stage's time is its row's sum.
    stages: tuple[Row, ...]
    weights: Row
    # Weights of the error estimates, and the power of h to which the combined estimate is equal.
    errors: tuple[Row, ...] = ()
    error_order: int = 0
    # The interpolant's terms beyond Hermite's cubic, and the stages that only they need.
    # The slope at the end of the step counts as the stage after the last.
    dense_stages: tuple[Row, ...] = ()
    dense: tuple[Row, ...] = ()

    def __post_init__(self) -> None:
        sums = [math.fsum(self.weights) - 1, *map(math.fsum, (*self.errors, *self.dense))]
        if max(map(abs, sums)) > 1e-11:
            raise ValueError("the tableau is not consistent")


@dataclass(frozen=True)
class Rosenbrock:
    """A linearly implicit method, whose last stage is also its error estimate.

    Stage i solves (1/(gamma*h) - J) k_i = f(t + times_i*h, y + sum stages_ij k_j)
    + sum couplings_ij k_j / h + drifts_i*h*df/dt.
    """

    gamma: float
    # Rows from the second stage on.
    stages: tuple[Row, ...]
    couplings: tuple[Row, ...]
    times: Row
    drifts: Row
    error_order: int
    # Weights of d[2], d[3], ... in the interpolant.
    dense: tuple[Row, ...]


@dataclass(frozen=True)
class Taylor:
    """The solution's own series up to this order, and one more term from its defect."""

    order: int

    @property
    def error_order(self) -> int:
        return self.order + 1


Scheme = RungeKutta | Rosenbrock | Taylor


def operations_per_step(scheme: Scheme, states: int, rates: int) -> float:
    """Roughly, where the right-hand side takes `rates` operations."""
    if isinstance(scheme, Taylor):
        return scheme.order * (rates + states) * 2
    stages = len(scheme.stages) + 1
    explicit = stages * (rates + states * stages / 2)
    if isinstance(scheme, RungeKutta):
        return explicit
    # Most factors are sparse.
    return 2 * explicit + stages * states**2
