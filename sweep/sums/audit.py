"""The audit of a chunk or a stretch: a few of its sets solved again, far more tightly."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kernels.outputs.accuracy import relative_errors, tighter
from kernels.symbolic.numeric import Floats, Indices
from sweep.plan.chunks import Layout, Stretch
from sweep.plan.plan import Plan
from sweep.sums.extremes import Extremes, most_extremes
from sweep.sums.solution import Solution, solve

_SHARE, _FEWEST = 0.004, 16
# An error of this size is wrong by any standard.
GROSS = 0.01
# The rows of a piece of a stretch's audit: no fewer than fill a kernel's lanes, and else this
# share of a chunk's, since they are dearer.
_FEWEST_IN_PIECE, _ROWS_PER_AUDITED = 8, 4


def _sample_size(count: int) -> int:
    return min(count, max(_FEWEST, round(_SHARE * count)))


def most_audited(plan: Plan, count: int) -> int:
    """Of so many rows."""
    return min(count, _sample_size(count) + most_extremes(plan)) if plan.outputs.timed else 0


def sampled_rows(start: int, count: int) -> Indices:
    """A random few of the rows that start at this one."""
    return np.random.default_rng(start).choice(count, _sample_size(count), replace=False)


def audited_rows(rows: range, extremes: Extremes) -> tuple[Indices, Floats]:
    """Counted from the first of `rows`; and how many of those each stands for."""
    sample = sampled_rows(rows.start, len(rows))
    chosen = np.concatenate([sample, np.setdiff1d(extremes.runs - rows.start, sample)])
    # The rows that were picked for being extreme stand only for themselves.
    weights = np.ones(len(chosen))
    weights[: len(sample)] = (len(rows) - len(chosen) + len(sample)) / len(sample)
    return chosen, weights


@dataclass(frozen=True)
class AuditPiece:
    """One of the `count` tasks that share the audit of a stretch."""

    stretch: Stretch
    place: int
    count: int


def audit_pieces(plan: Plan, layout: Layout) -> Iterator[AuditPiece]:
    for stretch in layout.stretches:
        size = max(_FEWEST_IN_PIECE, stretch.chunk_rows // _ROWS_PER_AUDITED)
        rows = len(stretch.rows)
        count = min(-(-most_audited(plan, rows) // size), _sample_size(rows))
        yield from (AuditPiece(stretch, place, count) for place in range(count))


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
    def of(cls, plan: Plan, solution: Solution, runs: Indices, weights: Floats) -> "AuditSums":
        """`solution` holds just these runs."""
        tight = solve(plan, solution.draws, tighter(solution.solver))
        total_error, gross, swamped, worst = np.zeros((4, len(plan.responses)))
        worst_row = np.zeros(len(plan.responses), int)
        for name in plan.outputs.timed:
            given = np.where(tight.unsolved, np.nan, solution.outputs[name])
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
                worst_row[i] = relative.argmax()
        sets, unchecked = np.int64(len(runs)), tight.unsolved.sum()
        worst_run, worst_draw = runs[worst_row], solution.draws[:, worst_row].T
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
