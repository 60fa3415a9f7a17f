"""What went wrong in a chunk: failed runs and where they lie, and states that went negative."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.outputs.evaluator import Evaluation
from kernels.symbolic.numeric import Floats


def _encoded(counts: Mapping[str, int]) -> Any:
    return np.array(json.dumps(counts))


@dataclass(frozen=True)
class Incidents:
    # (output): the runs with no value, in any scenario. (output, varied name): their bounding box.
    failed: Floats
    low: Floats
    high: Floats
    # The runs that the solver gave up on.
    unsolved: Any
    # Counts by status and by state, as JSON.
    statuses: Any
    negative: Any

    @classmethod
    def of(
        cls, draws: Floats, outputs: Mapping[str, Floats], solved: Sequence[Evaluation]
    ) -> "Incidents":
        # A series may rightly start undefined, as the elasticity of an empty compartment does.
        failed = [
            np.isnan(x[:, 1:] if x.shape[1] > 1 else x).any(axis=(0, 1)) for x in outputs.values()
        ]
        statuses: Counter[str] = Counter()
        negative: Counter[str] = Counter()
        for evaluation in solved:
            statuses.update(
                dict(
                    zip(evaluation.statuses, np.bincount(evaluation.status).tolist(), strict=False)
                )
            )
            negative.update(evaluation.negative)
        boxes = [draws[:, sets] if sets.any() else draws[:, :0] for sets in failed]
        return cls(
            np.count_nonzero(failed, axis=1),
            np.array([box.min(axis=1, initial=np.inf) for box in boxes]),
            np.array([box.max(axis=1, initial=-np.inf) for box in boxes]),
            np.any([evaluation.unsolved for evaluation in solved], axis=0).sum(),
            _encoded(statuses),
            _encoded(negative),
        )

    def counts(self, field: str) -> Counter[str]:
        return Counter(json.loads(str(getattr(self, field))))

    def __add__(self, other: "Incidents") -> "Incidents":
        return Incidents(
            self.failed + other.failed,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.unsolved + other.unsolved,
            *(
                _encoded(self.counts(field) + other.counts(field))
                for field in ("statuses", "negative")
            ),
        )

    def region(self, output: int, names: Sequence[str], sample: Floats) -> str:
        """Such as "all have k1 > 0.0008", where failures cluster too tightly for chance."""
        clauses = []
        for name, low, high, draws in zip(
            names, self.low[output], self.high[output], sample, strict=True
        ):
            below, above = np.mean(draws < low), np.mean(draws > high)
            # Rows of a block share their values, so they are far from independent.
            if (1 - below - above) ** max(1, min(self.failed[output] / 4, 30)) < 0.05:
                if low == high:
                    clauses.append(f"{name} = {low:.4g}")
                    continue
                clauses += [f"{name} > {_rounded(low, np.floor)}"] * bool(below > 0.05)
                clauses += [f"{name} < {_rounded(high, np.ceil)}"] * bool(above > 0.05)
        return f"all have {' and '.join(clauses)}" if clauses else ""


def _rounded(value: float, outward: Any) -> str:
    """To three digits, in the direction that keeps a strict inequality true."""
    unit = 10.0 ** (np.floor(np.log10(abs(value) or 1e-300)) - 2)
    nudge = 1e-6 if outward is np.ceil else -1e-6
    return f"{outward(value / unit + nudge) * unit:.3g}"
