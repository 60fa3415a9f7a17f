"""The candidates for the adaptive method, each through the same generator and driver."""

from dataclasses import replace
from unittest import mock

import numpy as np
from scipy.integrate import RK45

from benchmarks import peers
from benchmarks.precision import curve, rate_at_target
from benchmarks.problems import BISWAS, SEASONAL, SHAH
from benchmarks.timing import one_core, show
from kernels.ode.integrator import METHODS
from kernels.ode.schemes.dop853 import DOP853
from kernels.ode.schemes.tableau import RungeKutta, Scheme
from kernels.ode.schemes.taylor import TAYLOR


def candidates() -> dict[str, Scheme]:
    import diffrax

    def pair(stages: list, weights: np.ndarray, errors: np.ndarray) -> RungeKutta:
        rows = tuple(tuple(map(float, row)) for row in stages)
        return RungeKutta(rows, tuple(map(float, weights)), (tuple(map(float, errors)),), 5)

    tsit5 = diffrax.Tsit5.tableau
    return {
        "Dormand-Prince 5(4)": pair([*RK45.A[1:], RK45.B], RK45.B, RK45.E),
        "Tsitouras 5(4)": pair(tsit5.a_lower, tsit5.b_sol, tsit5.b_error),
        "Dormand-Prince 8(5,3)": DOP853,
        "Taylor": TAYLOR,
    }


def main() -> None:
    with one_core():
        for problem in (BISWAS, SHAH, SEASONAL):
            frame = problem.sets(8192)
            reference = peers.reference(problem, frame.to_numpy())
            for name, scheme in candidates().items():
                # A copy of the model has no kernels yet.
                fresh = replace(problem, model=replace(problem.model))
                method = replace(METHODS["adaptive"], scheme=scheme)
                with mock.patch.dict(METHODS, adaptive=method, taylor=method):
                    points = curve(
                        lambda x, p=fresh, f=frame: p.solve(f, tolerance=x), len(frame), reference
                    )
                show(f"{problem.name}, {name}: sets/s", f"{rate_at_target(points):,.0f}")
