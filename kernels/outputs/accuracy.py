"""Errors against a far tighter solution, and the fixed step that meets a tolerance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kernels.errors import InputError
from kernels.formats.equations import Equations
from kernels.outputs.evaluator import Evaluation, Evaluator
from kernels.outputs.language import Outputs
from kernels.solver import TIGHTEST, Solver
from kernels.symbolic.numeric import Floats

_FIRST_STEPS, _MOST_STEPS = 16, 2**20
# An error of over this many times the tolerance is warned of.
WARNING_FACTOR = 10


def tighter(solver: Solver) -> Solver:
    return replace(
        solver,
        method="stiff" if solver.method == "stiff" else "adaptive",
        dt=None,
        tolerance=max(min(solver.tolerance * 1e-3, 1e-8), TIGHTEST),
        absolute_tolerance=0.0,
        max_steps=10 * solver.max_steps,
        fewest_forced_steps=16 * solver.fewest_forced_steps,
    )


def relative_errors(values: Floats, reference: Floats, elasticity: bool) -> Floats:
    """|x - ref| / (|ref| + floor), where the floor is a thousandth of the output's mean size.

    An elasticity is a ratio already, so its floor is 1. The error is inf where only the reference
    has no value, and NaN where `values` has none, since nothing wrong was then handed over.
    """
    sizes = np.abs(reference[np.isfinite(reference)])
    floor = 1.0 if elasticity else 1e-3 * sizes.mean() if sizes.size else 0.0
    errors = np.abs(values - reference) / (np.abs(reference) + floor + 1e-300)
    return np.where(np.isnan(reference) & ~np.isnan(values), np.inf, errors)


@dataclass(frozen=True)
class Pilot:
    """A few sets, on which the outputs that depend on time are solved again."""

    model: Equations
    outputs: Outputs
    evaluator: Evaluator
    varied: Mapping[str, Floats]
    count: int

    def solve(self, solver: Solver) -> Evaluation:
        return self.evaluator(self.model.point, self.varied, self.count, solver)

    def errors(self, trial: Evaluation, reference: Evaluation) -> dict[str, float]:
        """Each timed output's worst; NaN if no value of it could be checked."""
        usable, found = ~reference.unsolved, {}
        for name in self.outputs.timed:
            pair = trial.values[name][usable], reference.values[name][usable]
            errors = relative_errors(*pair, name in self.outputs.elasticities)
            found[name] = float(np.fmax.reduce(errors.ravel(), initial=np.nan))
        return found

    def worst_error(self, trial: Evaluation, reference: Evaluation) -> float:
        if trial.unsolved[~reference.unsolved].any():
            return math.inf
        return float(np.nanmax([0.0, *self.errors(trial, reference).values()]))

    def step_for(self, solver: Solver) -> float | None:
        """A round dt at which RK4's worst error here is a third of the tolerance, or None."""
        assert solver.span
        reference, steps = self.solve(tighter(solver)), float(_FIRST_STEPS)
        while steps <= _MOST_STEPS and not reference.unsolved.all():
            unit = 10.0 ** math.floor(math.log10(solver.span / steps) - 1)
            dt = float(f"{math.floor(solver.span / steps / unit) * unit:.2g}")
            excess = 3 * self.worst_error(
                self.solve(replace(solver, method="rk4", dt=dt)), reference
            )
            if excess <= solver.tolerance:
                return dt
            steps = solver.span / dt * min(4.0, 1.1 * (excess / solver.tolerance) ** 0.25)
        return None

    def with_step(self, solver: Solver) -> Solver:
        """The solver, with a dt if it is rk4 and has none."""
        if solver.method != "rk4" or solver.dt or not self.outputs.timed:
            return solver
        if dt := self.step_for(solver):
            return replace(solver, dt=dt)
        raise InputError(
            f"no dt was found at which rk4 meets the tolerance {solver.tolerance:g}",
            'use method = "adaptive", whose `status` also says why a set cannot be solved',
        )


def with_extremes(varied: Mapping[str, Floats], count: int, sample: int) -> np.ndarray:
    """Evenly spread rows, and those with the least and greatest value of each column."""
    rows = [np.linspace(0, count - 1, min(sample, count)).astype(int)]
    rows += [np.array([np.argmin(column), np.argmax(column)]) for column in varied.values()]
    return np.unique(np.concatenate(rows))
