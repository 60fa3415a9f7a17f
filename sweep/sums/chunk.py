"""All the sums of a chunk, or of several chunks together."""

from dataclasses import dataclass

import numpy as np

from sweep.plan.designs import Sobol
from sweep.plan.plan import Plan
from sweep.plan.responses import values_of
from sweep.sums.audit import AuditSums
from sweep.sums.failures import FailureCounts
from sweep.sums.moments import Moments
from sweep.sums.quantiles import QuantileSketch
from sweep.sums.ranks import RankCounts
from sweep.sums.sobol import SobolSums
from sweep.sums.solution import Solution


@dataclass(frozen=True)
class Sums:
    moments: Moments
    quantiles: QuantileSketch
    ranks: RankCounts
    failures: FailureCounts
    # Only for a Sobol design.
    sobol: SobolSums | None = None
    # Only where an output needs the equations integrated.
    audit: AuditSums | None = None

    @classmethod
    def of(cls, plan: Plan, start: int, solution: Solution) -> "Sums":
        """`start` is the design's row of the first draw."""
        design, responses, outputs = plan.design, plan.responses, solution.outputs
        sobol = audit = None
        with np.errstate(all="ignore"):
            if isinstance(design, Sobol):
                values = values_of(responses, outputs)
                sobol = SobolSums.of(
                    values, design.block, len(design.groups), start // design.block
                )
            if plan.outputs.timed:
                audit = AuditSums.of(plan, start, solution)
            return cls(
                Moments.of(values_of(responses, outputs), design.block),
                QuantileSketch.of(values_of(responses, outputs)),
                RankCounts.of(plan, outputs),
                FailureCounts.of(solution),
                sobol,
                audit,
            )

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.moments + other.moments,
            self.quantiles + other.quantiles,
            self.ranks + other.ranks,
            self.failures + other.failures,
            self.sobol + other.sobol if self.sobol and other.sobol else None,
            self.audit + other.audit if self.audit and other.audit else None,
        )
