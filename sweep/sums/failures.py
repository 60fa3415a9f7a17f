"""What went wrong in a chunk: failed runs and where they lie, and states that went negative."""

import json
from collections import Counter
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.sums.solution import Solution


def _failed_runs(values: Floats) -> Flags:
    """From an output's array (scenario, time, run)."""
    if values.shape[1] > 1:
        # A series may rightly start undefined, as the elasticity of an empty compartment does.
        values = values[:, 1:]
    return np.asarray(np.isnan(values).any(axis=(0, 1)))


@dataclass(frozen=True)
class FailureCounts:
    # (output): the runs with no value, in any scenario. (output, varied name): their bounding box.
    failed: Indices
    low: Floats
    high: Floats
    # The runs that the solver gave up on.
    unsolved: np.int64
    # Counts by status and by state, as JSON.
    statuses: str
    negative: str

    @classmethod
    def of(cls, solution: Solution) -> "FailureCounts":
        statuses: Counter[str] = Counter()
        negative: Counter[str] = Counter()
        for evaluation in solution.evaluations:
            counts = np.bincount(evaluation.status).tolist()
            statuses.update(dict(zip(evaluation.statuses, counts, strict=False)))
            negative.update(evaluation.negative)
        failed, draws = list(map(_failed_runs, solution.outputs.values())), solution.draws
        boxes = [draws[:, runs] if runs.any() else draws[:, :0] for runs in failed]
        return cls(
            np.count_nonzero(failed, axis=1),
            np.array([box.min(axis=1, initial=np.inf) for box in boxes]),
            np.array([box.max(axis=1, initial=-np.inf) for box in boxes]),
            solution.unsolved.sum(),
            json.dumps(statuses),
            json.dumps(negative),
        )

    @property
    def by_status(self) -> Counter[str]:
        return Counter(json.loads(self.statuses))

    @property
    def by_negative_state(self) -> Counter[str]:
        return Counter(json.loads(self.negative))

    def __add__(self, other: "FailureCounts") -> "FailureCounts":
        return FailureCounts(
            self.failed + other.failed,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.unsolved + other.unsolved,
            json.dumps(self.by_status + other.by_status),
            json.dumps(self.by_negative_state + other.by_negative_state),
        )
