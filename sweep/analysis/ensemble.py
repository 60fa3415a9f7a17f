"""What the analyses read: the merged sums of a study's runs, and samples of the stored runs."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.doubts import Doubts
from sweep.plan.plan import Plan
from sweep.plan.responses import Response
from sweep.storage.digests import read_audit, read_digest, read_sobol_sums
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.parts import read_part
from sweep.sums.audit import audit_pieces
from sweep.sums.chunk import Sums
from sweep.sums.sobol import SobolSums

# The most values of the inputs, or of one output, that are held at once.
MOST_VALUES = 2**24
# The chunks' Sobol sums are needed for each doubling of n. More than so many are read again.
_MOST_KEPT = 2**21


class Correction(NamedTuple):
    """What a surrogate says of some responses' Sobol sums."""

    # The sampling error (response, term, part) to take from them.
    sums: Floats
    # (response, group): its worst miss of a run times the group's largest effect, which is about
    # the most that one block could leave in such a sum.
    worst_block: Floats
    # (response, term): how much of each exact mean is a guess about tails that no run reached.
    guessed: Floats


# By n and the responses' numbers. Fits are slow, and a study that grows would repeat them.
Corrections = dict[tuple[int, ...], Correction]


class Ensemble:
    """The runs of a design's first `n` blocks, as a manifest names them."""

    def __init__(
        self, plan: Plan, folder: Folder, manifest: Manifest, corrections: Corrections | None = None
    ) -> None:
        self.corrections = {} if corrections is None else corrections
        self.plan, self.design, self.folder = plan, plan.design, folder
        layout = manifest.layout(plan)
        self.n, self.sets = manifest.n, manifest.sets
        self.chunks, self.spans = layout.chunks, layout.spans
        self.doubts = Doubts(list(plan.warnings))
        # Sobol's sums at each doubling of n.
        self.history: dict[int, SobolSums] = {}
        self._sobol_sums: list[SobolSums] = []
        ends, writers = {rows.stop for rows in self.spans}, Counter[str]()
        first_writer = json.dumps({**manifest.versions, "cpu": manifest.cpu})
        # Always in this order, so the totals do not depend on which worker finished first.
        for index, rows in enumerate(self.chunks):
            sums, writer = read_digest(folder, index)
            self.totals: Sums = self.totals + sums if index else sums
            writers[writer or first_writer] += 1
            if sums.sobol and sums.sobol.sums.size * len(self.chunks) <= _MOST_KEPT:
                self._sobol_sums.append(sums.sobol)
            blocks = rows.stop // self.design.block
            is_doubling = blocks.bit_count() == 1 and rows.stop in ends
            if self.totals.sobol and (is_doubling or blocks == self.n):
                self.history[blocks] = self.totals.sobol
        for index, _ in enumerate(audit_pieces(plan, layout)):
            self.totals = self.totals.with_audit(read_audit(folder, index))
        self.written_by = [json.loads(text) | {"parts": count} for text, count in writers.items()]

    def sobol_sums(self, index: int) -> SobolSums:
        return self._sobol_sums[index] if self._sobol_sums else read_sobol_sums(self.folder, index)

    def chunks_until(self, n: int) -> Iterator[tuple[int, range]]:
        """The number and the blocks of each chunk that starts among the first n blocks."""
        for index, rows in enumerate(self.chunks):
            if rows.start < n * self.design.block:
                yield index, range(rows.start // self.design.block, rows.stop // self.design.block)

    def read(self, index: int, names: Sequence[str]) -> dict[str, Floats]:
        """Columns of one chunk as (scenario, time, run). Inputs not stored are drawn again."""
        unstored = [] if self.plan.storage.inputs else self.design.names
        found: dict[str, Floats] = {}
        if stored := [name for name in names if name not in unstored]:
            found |= read_part(self.folder.part(index), stored, len(self.plan.scenarios))
        if drawn := [name for name in names if name in unstored]:
            draws = self.design.rows(self.chunks[index].start, self.chunks[index].stop)
            found |= {name: draws[unstored.index(name)][None, None] for name in drawn}
        return found

    def selected(self, index: int) -> Flags:
        """The runs of a chunk that [analysis] where keeps. It is judged on the baseline."""
        analysis, names = self.plan.analysis, self.plan.analysis.where_columns
        columns = self.read(index, names) if names else {}
        return analysis.keeps({x: columns[x][0, 0] for x in names}, len(self.chunks[index]))

    def gather(self, names: Sequence[str], rows: Sequence[Indices]) -> dict[str, Floats]:
        """Columns (scenario, time, run) for the given rows of the first chunks."""
        found: dict[str, Floats] = {}
        total, start = sum(map(len, rows)), 0
        for index, kept in enumerate(rows):
            if not len(kept):
                continue
            place = slice(start, start + len(kept))
            for name, values in self.read(index, names).items():
                if name not in found:
                    found[name] = np.empty((*values.shape[:2], total))
                whole = len(kept) == values.shape[2]
                found[name][..., place] = values if whole else values[..., kept]
            start = place.stop
        return found

    def by_response(self, rows: Sequence[Indices]) -> Iterator[tuple[Response, Floats | None]]:
        """Each one's values at these rows, reading one output at a time. None if not stored."""
        stored = self.plan.stored_outputs
        for output in self.plan.outputs.columns:
            values = self.gather([output], rows).get(output) if output in stored else None
            for response in self.plan.responses:
                if response.output == output:
                    yield response, None if values is None else response.of(values)

    def all_rows(self) -> list[Indices]:
        return [np.arange(len(rows)) for rows in self.chunks]
