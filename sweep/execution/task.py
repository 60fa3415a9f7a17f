"""One task: make a chunk's rows, solve them, and write its part and digest."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from kernels import __version__
from kernels.outputs.pacing import listening
from kernels.solver import Solver
from sweep.errors import RunError
from sweep.plan.plan import Plan
from sweep.storage.digests import write_chunk
from sweep.storage.folder import Folder
from sweep.storage.identity import stored_plan
from sweep.storage.manifest import Manifest
from sweep.storage.parts import encode_part
from sweep.sums.audit import most_audited
from sweep.sums.chunk import Sums
from sweep.sums.solution import solve

_plans: dict["Job", Plan] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Job:
    """All that a worker is sent. It reads the study itself from the folder's manifest."""

    folder: Folder
    fingerprint: str
    dt: float | None
    # Tells one run from the next in the same folder, whose n may differ.
    token: str
    version: str = __version__

    def share(self, plan: Plan) -> Plan:
        """Let tasks in this process use a study that is already read."""
        _plans.clear()
        _plans[self] = plan
        return plan

    def check(self) -> Manifest:
        """The manifest, if this process may work on the job."""
        if self.version != __version__:
            raise RunError(
                f"a worker has episweep {__version__}, and the run was started with {self.version}"
            )
        manifest = self.folder.read_manifest()
        if manifest is None or manifest.fingerprint != self.fingerprint:
            raise RunError(
                f"a worker does not find this study in {self.folder.path}; is the folder shared?"
            )
        return manifest

    def plan(self) -> Plan:
        with _lock:
            return _plans.get(self) or self.share(stored_plan(self.folder, self.check()))


def process_chunk(plan: Plan, solver: Solver, rows: range) -> tuple[memoryview, Sums]:
    """The bytes of the chunk's part, and its sums."""
    solution = solve(plan, plan.design.rows(rows.start, rows.stop), solver)
    return encode_part(plan, rows.start, solution), Sums.of(plan, rows.start, solution)


def solves_in(plan: Plan, rows: int) -> int:
    """At most, in a chunk of so many rows: for each scenario, and with the audit's."""
    return (rows + most_audited(plan, rows)) * len(plan.scenarios)


def solve_chunk(
    job: Job, index: int, start: int, stop: int, report: Callable[[int, int], None]
) -> int:
    """Gives the number of rows done. Until then, `report` gets the index and the rows so far."""
    plan, rows = job.plan(), range(start, stop)
    solved, solves = 0, solves_in(plan, len(rows))

    def hear(sets: int) -> None:
        nonlocal solved
        solved += sets
        # The last row counts only when the part is written.
        report(index, min(len(rows) * solved // solves, len(rows) - 1))

    with listening(hear):
        part, sums = process_chunk(plan, replace(plan.solver, dt=job.dt), rows)
    # A task can outlive its run, and by then the folder may hold another study.
    job.check()
    write_chunk(job.folder, index, job.fingerprint, rows, part, sums)
    return len(rows)
