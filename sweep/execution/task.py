"""The tasks of a run. Each makes its own rows, solves them, and writes its own files."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from kernels.outputs.pacing import listening
from kernels.solver import Solver
from sweep.execution.job import Job
from sweep.plan.plan import Plan
from sweep.storage.digests import has_audit, intact_chunks, read_extremes, write_audit, write_chunk
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.parts import encode_part
from sweep.sums.audit import AuditPiece, AuditSums, audit_pieces, audited_rows, most_audited
from sweep.sums.chunk import Sums
from sweep.sums.solution import solve

# Takes a task's name, and how much of its work is done.
Report = Callable[[str, int], None]


@dataclass(frozen=True)
class Task(ABC):
    number: int
    # The rows that it solves at most, each under every scenario.
    work: int

    @property
    def name(self) -> str:
        return f"{type(self).__name__.lower()}-{self.number}"

    @abstractmethod
    def _do(self, job: Job) -> None:
        """A task can outlive its run, so it checks the job again just before it writes."""

    def run(self, job: Job, report: Report) -> None:
        """The last of the work is for the caller to report."""
        solved, scenarios = 0, len(job.plan().scenarios)

        def hear(sets: int) -> None:
            nonlocal solved
            solved += sets
            report(self.name, min(solved // scenarios, self.work - 1))

        with listening(hear):
            self._do(job)


def process_chunk(
    plan: Plan, solver: Solver, rows: range, nulls: bool = True, in_stretch: bool = False
) -> tuple[memoryview, Sums]:
    """The bytes of the chunk's part, and its sums."""
    solution = solve(plan, plan.design.rows(rows.start, rows.stop), solver)
    part = encode_part(plan, rows.start, solution, nulls)
    return part, Sums.of(plan, rows.start, solution, in_stretch)


@dataclass(frozen=True)
class Chunk(Task):
    rows: range
    nulls: bool
    in_stretch: bool

    def _do(self, job: Job) -> None:
        part, sums = process_chunk(job.plan(), job.solver(), self.rows, self.nulls, self.in_stretch)
        write_chunk(job.folder, job.check(), self.number, self.rows, part, sums)


@dataclass(frozen=True)
class Audit(Task):
    """It needs the digests of its stretch. A set has the same bits when it is solved again."""

    piece: AuditPiece

    def _do(self, job: Job) -> None:
        plan, stretch = job.plan(), self.piece.stretch
        extremes = reduce(add, (read_extremes(job.folder, index) for index in stretch.chunks))
        own = slice(self.piece.place, None, self.piece.count)
        rows, weights = audited_rows(stretch.rows, extremes)
        rows, weights = rows[own], weights[own]
        draws = plan.design.rows(stretch.rows.start, stretch.rows.stop)[:, rows]
        solution = solve(plan, draws, job.solver())
        with np.errstate(all="ignore"):
            sums = AuditSums.of(plan, solution, stretch.rows.start + rows, weights)
        write_audit(job.folder, job.check(), self.number, self.piece, sums)


@dataclass(frozen=True)
class Tasks:
    """The audits wait for the chunks."""

    chunks: list[Chunk]
    audits: list[Audit]

    @classmethod
    def of(cls, plan: Plan, manifest: Manifest) -> "Tasks":
        layout, chunks, audits = manifest.layout(plan), [], []
        for number, rows in enumerate(layout.chunks):
            in_stretch = number in layout.in_stretches
            work = len(rows) + (0 if in_stretch else most_audited(plan, len(rows)))
            chunks.append(Chunk(number, work, rows, manifest.has_nulls, in_stretch))
        for number, piece in enumerate(audit_pieces(plan, layout)):
            audited = most_audited(plan, len(piece.stretch.rows))
            audits.append(Audit(number, 2 * -(-audited // piece.count), piece))
        return cls(chunks, audits)

    def missing_in(self, folder: Folder, fingerprint: str) -> "Tasks":
        """Those whose files are absent or damaged."""
        done = set(intact_chunks(folder, fingerprint, {x.number: x.rows for x in self.chunks}))
        return Tasks(
            [x for x in self.chunks if x.number not in done],
            [x for x in self.audits if not has_audit(folder, fingerprint, x.number, x.piece)],
        )

    @property
    def phases(self) -> list[list[Task]]:
        """In the order in which to begin them. The small ones fill the gaps at the end."""
        kinds: list[list[Task]] = [[*self.chunks], [*self.audits]]
        return [sorted(tasks, key=lambda task: -task.work) for tasks in kinds if tasks]

    @property
    def work(self) -> int:
        return sum(task.work for task in (*self.chunks, *self.audits))
