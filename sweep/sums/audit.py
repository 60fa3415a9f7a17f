"""The audit of one chunk: a few of its sets solved again, far more tightly."""

from dataclasses import dataclass

import numpy as np

from kernels.outputs.accuracy import relative_errors, tighter
from kernels.symbolic.numeric import Floats, Indices
from sweep.plan.plan import Plan
from sweep.sums.solution import Solution, solve

_SHARE, _FEWEST, _HARDEST = 0.004, 16, 8
# An error of this size is wrong by any standard.
GROSS = 0.01


def _sample_size(count: int) -> int:
    return min(count, max(_FEWEST, round(_SHARE * count)))


def most_audited(plan: Plan, count: int) -> int:
    """Of a chunk of so many rows."""
    if not plan.outputs.timed:
        return 0
    extremes = len(plan.scenarios) * (_HARDEST + 2 * len(plan.outputs.timed))
    return min(count, _sample_size(count) + 2 * len(plan.design.names) + extremes)


def sampled_rows(start: int, count: int) -> Indices:
    """A random few of the chunk that starts at this row."""
    return np.random.default_rng(start).choice(count, _sample_size(count), replace=False)


def _chosen(start: int, solution: Solution, timed: list[str]) -> tuple[Indices, Floats]:
    """The rows to audit, and how many of the chunk's rows each stands for."""
    draws, count = solution.draws, solution.count
    sample = sampled_rows(start, count)
    extremes = [draws.argmin(axis=1), draws.argmax(axis=1)]
    for evaluation in solution.evaluations:
        extremes.append(np.argpartition(-evaluation.strain, min(_HARDEST, count - 1))[:_HARDEST])
        for name in timed:
            last = evaluation.values[name].reshape(count, -1)[:, -1]
            if not np.isnan(last).all():
                extremes.append(np.array([np.nanargmin(last), np.nanargmax(last)]))
    rows = np.concatenate([sample, np.setdiff1d(np.concatenate(extremes), sample)])
    # The rows that were picked for being extreme stand only for themselves.
    weights = np.ones(len(rows))
    weights[: len(sample)] = (count - len(rows) + len(sample)) / len(sample)
    return rows, weights


@dataclass(frozen=True)
class AuditSums:
    # The sets audited, and those of them that the tight solver could not finish.
    sets: np.int64
    unchecked: np.int64
    # (response): estimates over all the runs of the root of the summed squared error, and of the
    # number whose error is gross, or is over a tenth of the value itself.
    total_error: Floats
    gross: Floats
    swamped: Floats
    # (response): the worst relative error (NaN if no value was checked), its run, and
    # (response, varied name) that run's draw.
    worst: Floats
    worst_run: Indices
    worst_draw: Floats

    @classmethod
    def of(cls, plan: Plan, start: int, solution: Solution) -> "AuditSums":
        rows, weights = _chosen(start, solution, plan.outputs.timed)
        tight = solve(plan, solution.draws[:, rows], tighter(solution.solver))
        total_error, gross, swamped, worst = np.zeros((4, len(plan.responses)))
        worst_row = np.zeros(len(plan.responses), int)
        for name in plan.outputs.timed:
            given = np.where(tight.unsolved, np.nan, solution.outputs[name][:, :, rows])
            reference = tight.outputs[name]
            errors = relative_errors(given, reference, name in plan.outputs.elasticities)
            checked = np.asarray(~np.isnan(errors).all(axis=2))
            errors = np.nan_to_num(errors, posinf=1.0)
            for response in plan.responses:
                if response.output != name:
                    continue
                i, value = response.number, response.of(given)
                gap = np.nan_to_num(np.abs(value - response.of(reference)))
                total_error[i] = np.hypot.reduce(gap * np.sqrt(weights))
                swamped[i] = weights[gap > 0.1 * np.abs(value)].sum()
                # A difference takes the relative error of its scenario.
                relative = errors[response.source, response.step]
                gross[i] = weights[relative > GROSS].sum()
                worst[i] = relative.max() if checked[response.source, response.step] else np.nan
                worst_row[i] = rows[relative.argmax()]
        sets, unchecked = np.int64(len(rows)), tight.unsolved.sum()
        worst_run, worst_draw = start + worst_row, solution.draws[:, worst_row].T
        return cls(sets, unchecked, total_error, gross, swamped, worst, worst_run, worst_draw)

    def __add__(self, other: "AuditSums") -> "AuditSums":
        worse = (other.worst > self.worst) | np.isnan(self.worst)
        return AuditSums(
            self.sets + other.sets,
            self.unchecked + other.unchecked,
            np.hypot(self.total_error, other.total_error),
            self.gross + other.gross,
            self.swamped + other.swamped,
            np.fmax(self.worst, other.worst),
            np.where(worse, other.worst_run, self.worst_run),
            np.where(worse[:, None], other.worst_draw, self.worst_draw),
        )
