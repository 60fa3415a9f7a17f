"""All the sums of a chunk, or of several chunks together."""

from dataclasses import dataclass, replace

import numpy as np

from sweep.plan.designs import Sobol
from sweep.plan.plan import Plan
from sweep.plan.responses import values_of
from sweep.sums.audit import AuditSums, audited_rows
from sweep.sums.extremes import Extremes
from sweep.sums.failures import FailureCounts
from sweep.sums.moments import Moments
from sweep.sums.quantiles import QuantileSketch
from sweep.sums.ranks import RankCounts
from sweep.sums.sobol import SobolSums
from sweep.sums.solution import Solution
from sweep.sums.stacks import stacks


@dataclass(frozen=True)
class Sums:
    moments: Moments
    quantiles: QuantileSketch
    ranks: RankCounts
    failures: FailureCounts
    # Only for a Sobol design.
    sobol: SobolSums | None = None
    # Only where an output needs the equations integrated. A chunk of a stretch is not audited by
    # itself, and names its extremes instead.
    audit: AuditSums | None = None
    extremes: Extremes | None = None

    @classmethod
    def of(cls, plan: Plan, start: int, solution: Solution, in_stretch: bool = False) -> "Sums":
        """`start` is the design's row of the first draw."""
        design, responses, outputs = plan.design, plan.responses, solution.outputs
        sobol = audit = extremes = None
        with np.errstate(all="ignore"):
            values = stacks(values_of(responses, outputs))
            if isinstance(design, Sobol):
                sobol = SobolSums.of(
                    values, design.block, len(design.groups), start // design.block
                )
            if plan.outputs.timed:
                extremes = Extremes.of(plan, start, solution)
            if extremes and not in_stretch:
                rows, weights = audited_rows(range(start, start + solution.count), extremes)
                audit = AuditSums.of(plan, solution.of_rows(rows), start + rows, weights)
            return cls(
                Moments.of(values, design.block),
                QuantileSketch.of(values),
                RankCounts.of(plan, outputs),
                FailureCounts.of(solution),
                sobol,
                audit,
                extremes if in_stretch else None,
            )

    def __add__(self, other: "Sums") -> "Sums":
        return (
            Sums(
                self.moments + other.moments,
                self.quantiles + other.quantiles,
                self.ranks + other.ranks,
                self.failures + other.failures,
                self.sobol + other.sobol if self.sobol and other.sobol else None,
            )
            .with_audit(self.audit)
            .with_audit(other.audit)
        )

    def with_audit(self, more: AuditSums | None) -> "Sums":
        return replace(self, audit=self.audit + more if self.audit and more else self.audit or more)
