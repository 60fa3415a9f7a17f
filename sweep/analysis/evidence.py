"""What the analyses read: a finished run's merged sums, and samples of its stored runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kernels.symbolic.expr import symbols
from kernels.symbolic.numeric import Floats, evaluate
from sweep.analysis.audit_sums import AuditSums
from sweep.analysis.channels import Channel, Channels
from sweep.analysis.contests import Contests
from sweep.analysis.incidents import Incidents
from sweep.analysis.moments import Moments
from sweep.analysis.quantiles import Sketch
from sweep.analysis.sobol_sums import SobolSums
from sweep.designs import Sobol
from sweep.execution.chunks import chunk_rows
from sweep.storage.digests import Digest
from sweep.storage.folder import Folder
from sweep.storage.parts import read_part

# The range, relative to the value, that rounding alone gives a formula and an integration.
_ROUNDING, _ACCUMULATED_ROUNDING = 2e-14, 1e-12
# An error of this fraction of an output's spread could move an index by about 0.01.
MOVES_AN_INDEX = 0.005


@dataclass(frozen=True)
class Totals:
    moments: Moments
    sketch: Sketch
    contests: Contests
    incidents: Incidents
    audit: AuditSums | None = None
    sobol: SobolSums | None = None


@dataclass
class Evidence:
    channels: Channels
    folder: Folder
    # The blocks that were solved.
    n: int
    warnings: list[str] = field(default_factory=list)
    # Reasons not to trust a result.
    problems: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.study = study = self.channels.study
        self.design, self.chunks = study.design, chunk_rows(study, self.n)
        self.sets = self.n * self.design.block
        kinds: dict[str, Any] = {
            "moments": Moments,
            "sketch": Sketch,
            "contests": Contests,
            "incidents": Incidents,
        }
        kinds |= {"audit": AuditSums} if study.outputs.timed else {}
        kinds |= {"sobol": SobolSums} if isinstance(self.design, Sobol) else {}
        # Sobol's sums at each doubling of n.
        self.history: dict[int, SobolSums] = {}
        sums: dict[str, Any] = {}
        # Always in this order, so the totals do not depend on which worker finished first.
        for index, rows in enumerate(self.chunks):
            digest = Digest.read(self.folder, index)
            for name, kind in kinds.items():
                sums[name] = (
                    sums[name] + digest.get(name, kind) if index else digest.get(name, kind)
                )
            blocks = rows.stop // self.design.block
            if "sobol" in sums and (blocks.bit_count() == 1 or blocks == self.n):
                self.history[blocks] = sums["sobol"]
        self.totals = Totals(**sums)

    def warn(self, text: str, serious: bool = False) -> None:
        found = self.problems if serious else self.warnings
        if text not in found:
            found.append(text)

    def constancy(self, i: int) -> str:
        """Why channel i has no indices, if it does not vary; else empty."""
        moments, audit, channel = self.totals.moments, self.totals.audit, self.channels[i]
        if not moments.count[i]:
            return ""
        outputs, j = self.study.outputs, self._first[channel.output] + channel.step
        # A difference has the rounding of what it is the difference of.
        size = max(
            abs(moments.mean[i]),
            abs(moments.mean[j]) * channel.difference,
            channel.output in outputs.elasticities,
        )
        rounding = _ACCUMULATED_ROUNDING if channel.output in outputs.timed else _ROUNDING
        if moments.high[i] - moments.low[i] <= rounding * size:
            return "constant"
        noisy = (
            audit
            and audit.total_error[i] / np.sqrt(moments.count[i])
            > MOVES_AN_INDEX * moments.spread[i]
        )
        if noisy and moments.spread[i] <= 10 * self.study.solver.tolerance * size:
            return "constant to within the solver's accuracy"
        return ""

    @cached_property
    def _first(self) -> dict[str, int]:
        return {channel.output: i for i, channel in reversed(list(enumerate(self.channels)))}

    def verdict(self, i: int, dropped: int, total: int, unit: str) -> tuple[bool, str]:
        """Whether channel i gets indices, with so many units lost to failures; and a note."""
        channel, limit = self.channels[i], self.study.analysis.max_failed
        note = f"{dropped:,} of {total:,} {unit} dropped for failed runs" if dropped else ""
        if dropped > limit * total or dropped == total:
            if channel.time != 0:
                self.warn(
                    f"The indices of {channel} are withheld: failed runs spoil more than "
                    f"{limit:.0%} of the "
                    f"{unit}, and the rest is a biased sample. Narrow the ranges, mend the cause "
                    "given in "
                    "`status`, or raise [analysis] max_failed.",
                    serious=True,
                )
            return False, f"withheld: {note}"
        if constancy := self.constancy(i):
            return False, constancy
        return True, note

    def is_stored(self, output: str) -> bool:
        return self.study.storage.series or not self.study.evaluator.lengths[output]

    def read(self, index: int, names: Sequence[str]) -> dict[str, Floats]:
        """Columns of one chunk as (scenario, time, run). Inputs not stored are drawn again."""
        drawn = (
            []
            if self.study.storage.inputs
            else [name for name in names if name in self.design.names]
        )
        stored = [name for name in names if name not in drawn]
        found = (
            read_part(self.folder.part(index), stored, len(self.study.scenarios)) if stored else {}
        )
        if drawn:
            rows = self.design.rows(self.chunks[index].start, self.chunks[index].stop)
            found |= {name: rows[self.design.names.index(name)][None, None] for name in drawn}
        return found

    def selected(self, index: int) -> Any:
        """The runs of a chunk that [analysis] where keeps. It is judged on the baseline."""
        where = self.study.analysis.where
        if where is None:
            return np.ones(len(self.chunks[index]), bool)
        columns = self.read(index, [leaf.value.name for leaf in symbols([where])])
        holds = evaluate(
            [where], {leaf: columns[leaf.value.name][0, 0] for leaf in symbols([where])}
        )[0]
        return (holds != 0) & ~np.isnan(holds)

    def gather(self, names: Sequence[str], rows: Sequence[Any]) -> dict[str, Floats]:
        """Columns (scenario, time, run) for the given rows of the first chunks."""
        found: dict[str, Floats] = {}
        total, start = sum(map(len, rows)), 0
        for index, kept in enumerate(rows):
            for name, values in self.read(index, names).items() if len(kept) else ():
                if name not in found:
                    found[name] = np.empty((*values.shape[:2], total))
                found[name][..., start : start + len(kept)] = (
                    values if len(kept) == values.shape[2] else values[..., kept]
                )
            start += len(kept)
        return found

    def by_output(self, rows: Sequence[Any]) -> Iterator[tuple[int, Channel, Floats | None]]:
        """Each channel's values at these rows, reading one output at a time. None if not stored."""
        for output in self.study.outputs.columns:
            values = self.gather([output], rows).get(output) if self.is_stored(output) else None
            for i, channel in enumerate(self.channels):
                if channel.output == output:
                    yield i, channel, None if values is None else channel.of(values)

    def all_rows(self) -> list[Any]:
        return [np.arange(len(rows)) for rows in self.chunks]
