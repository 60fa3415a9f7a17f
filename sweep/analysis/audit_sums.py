"""The audit of one chunk: a few of its sets solved again, far more tightly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernels.outputs.accuracy import relative_errors, tighter
from kernels.outputs.evaluator import Evaluation
from kernels.solver import Solver
from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channels
from sweep.study import Study

_SHARE, _FEWEST, _HARDEST = 0.004, 16, 8
# An error of this size is wrong by any standard.
GROSS = 0.01


def _chosen(
    start: int, draws: Floats, solved: Sequence[Evaluation], timed: list[str]
) -> tuple[np.ndarray, int]:
    """Rows to audit, of which the first so many are a random sample."""
    count = draws.shape[1]
    size = min(count, max(_FEWEST, round(_SHARE * count)))
    sample = np.random.default_rng(start).choice(count, size, replace=False)
    extremes = [draws.argmin(axis=1), draws.argmax(axis=1)]
    for evaluation in solved:
        extremes.append(np.argpartition(-evaluation.strain, min(_HARDEST, count - 1))[:_HARDEST])
        for name in timed:
            last = evaluation.values[name].reshape(count, -1)[:, -1]
            if not np.isnan(last).all():
                extremes.append(np.array([np.nanargmin(last), np.nanargmax(last)]))
    return np.concatenate([sample, np.setdiff1d(np.concatenate(extremes), sample)]), size


def solve_scenarios(study: Study, draws: Floats, solver: Solver) -> list[Evaluation]:
    named = dict(zip(study.design.names, draws, strict=True))
    return [
        study.evaluator(
            study.model.point, scenario.apply(study.model, named), draws.shape[1], solver
        )
        for scenario in study.scenarios
    ]


def by_output(solved: Sequence[Evaluation]) -> dict[str, Floats]:
    """Each output as an array (scenario, time, run)."""
    return {
        name: np.stack([np.atleast_2d(evaluation.values[name].T) for evaluation in solved])
        for name in solved[0].values
    }


@dataclass(frozen=True)
class AuditSums:
    # The sets audited, and those of them that the tight solver could not finish.
    sets: Floats
    unchecked: Floats
    # (channel): estimates over all the runs of the root of the summed squared error, and of the
    # number whose error is gross, or is over a tenth of the value itself.
    total_error: Floats
    gross: Floats
    swamped: Floats
    # (channel): the worst relative error, its run, and (channel, varied name) that run's draw.
    worst: Floats
    worst_run: Floats
    worst_draw: Floats

    @classmethod
    def of(
        cls, channels: Channels, solver: Solver, start: int, draws: Floats,
        solved: Sequence[Evaluation], outputs: Mapping[str, Floats],
    ) -> "AuditSums":  # fmt: skip
        study = channels.study
        rows, sampled = _chosen(start, draws, solved, study.outputs.timed)
        tight = solve_scenarios(study, draws[:, rows], tighter(solver))
        reference, usable = by_output(tight), ~np.any([e.unsolved for e in tight], axis=0)
        # The rows that were picked for being extreme stand only for themselves.
        weights = np.where(
            np.arange(len(rows)) < sampled, (draws.shape[1] - len(rows) + sampled) / sampled, 1
        )
        found = np.zeros((5, len(channels)))
        for name in study.outputs.timed:
            given = np.where(usable, outputs[name][:, :, rows], np.nan)
            errors = np.nan_to_num(
                relative_errors(given, reference[name], name in study.outputs.elasticities),
                posinf=1.0,
            )
            for i, channel in enumerate(channels):
                if channel.output == name:
                    value = channel.of(given)
                    gap = np.nan_to_num(np.abs(value - channel.of(reference[name])))
                    own = replace(channel, difference=False).of(errors)
                    total = np.hypot.reduce(gap * np.sqrt(weights))
                    swamped = weights[gap > 0.1 * np.abs(value)].sum()
                    found[:, i] = (
                        total,
                        weights[own > GROSS].sum(),
                        swamped,
                        own.max(),
                        rows[own.argmax()],
                    )
        worst = found[4].astype(int)
        return cls(
            np.array(len(rows)), np.sum(~usable), *found[:4], start + worst, draws[:, worst].T
        )  # type: ignore[call-arg]

    def __add__(self, other: "AuditSums") -> "AuditSums":
        worse = other.worst > self.worst
        return AuditSums(
            self.sets + other.sets,
            self.unchecked + other.unchecked,
            np.hypot(self.total_error, other.total_error),
            self.gross + other.gross,
            self.swamped + other.swamped,
            np.maximum(self.worst, other.worst),
            np.where(worse, other.worst_run, self.worst_run),
            np.where(worse[:, None], other.worst_draw, self.worst_draw),
        )
