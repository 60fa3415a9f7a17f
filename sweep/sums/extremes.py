"""The runs of some chunks that the audit must not miss: the extreme ones, and the hardest."""

from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Floats, Indices
from sweep.plan.plan import Plan
from sweep.sums.solution import Solution

_HARDEST = 8


def most_extremes(plan: Plan) -> int:
    by_scenario = _HARDEST + 2 * len(plan.outputs.timed)
    return 2 * len(plan.design.names) + len(plan.scenarios) * by_scenario


def _hardest(strain: Floats) -> Indices:
    """Places along the last axis."""
    return np.argpartition(-strain, min(_HARDEST, strain.shape[1] - 1))[:, :_HARDEST]


@dataclass(frozen=True)
class Extremes:
    # The greatest value of each input and timed output and of its negative, and that run.
    # -inf where no run has a value.
    highest: Floats
    highest_run: Indices
    # (scenario, run): those that strained the solver most.
    strain: Floats
    strain_run: Indices

    @classmethod
    def of(cls, plan: Plan, start: int, solution: Solution) -> "Extremes":
        lasts = [x for name in plan.outputs.timed for x in solution.outputs[name][:, -1]]
        highest, runs = [], []
        for values in (*solution.draws, *lasts):
            ends = [values.argmax(), values.argmin()]
            if np.isnan(values[ends[0]]) and not np.isnan(values).all():
                ends = [np.nanargmax(values), np.nanargmin(values)]
            highest += [values[ends[0]], -values[ends[1]]]
            runs += ends
        strain = np.array([evaluation.strain for evaluation in solution.evaluations])
        hardest = _hardest(strain)
        known = np.where(np.isnan(highest), -np.inf, highest)
        strain = np.take_along_axis(strain, hardest, 1)
        return cls(known, start + np.array(runs), strain, start + hardest)

    @property
    def runs(self) -> Indices:
        return np.union1d(self.highest_run[self.highest > -np.inf], self.strain_run)

    def __add__(self, other: "Extremes") -> "Extremes":
        strain = np.hstack([self.strain, other.strain])
        runs, hardest = np.hstack([self.strain_run, other.strain_run]), _hardest(strain)
        return Extremes(
            np.maximum(self.highest, other.highest),
            np.where(other.highest > self.highest, other.highest_run, self.highest_run),
            np.take_along_axis(strain, hardest, 1),
            np.take_along_axis(runs, hardest, 1),
        )
