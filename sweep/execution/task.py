"""One task: make a chunk's rows, solve them, and write its part and digest."""

import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kernels.solver import Solver
from kernels.symbolic.numeric import Floats
from sweep import __version__
from sweep.analysis.audit_sums import AuditSums, by_output, solve_scenarios
from sweep.analysis.channels import Channels
from sweep.analysis.contests import Contests
from sweep.analysis.incidents import Incidents
from sweep.analysis.moments import Moments
from sweep.analysis.quantiles import Sketch
from sweep.analysis.sobol_sums import SobolSums
from sweep.designs import Sobol
from sweep.errors import RunError
from sweep.storage.digests import write_chunk
from sweep.storage.folder import Folder
from sweep.storage.manifest import stored_study
from sweep.storage.parts import encode_part
from sweep.study import Study

_prepared: dict["Job", Channels] = {}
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

    def share(self, study: Study) -> Channels:
        """Let tasks in this process use a study that is already read."""
        _prepared.clear()
        _prepared[self] = Channels(study)
        return _prepared[self]

    def check(self) -> dict[str, Any]:
        """The manifest, if this process may work on the job."""
        if self.version != __version__:
            raise RunError(
                f"a worker has episweep {__version__}, and the run was started with {self.version}"
            )
        manifest = self.folder.read_manifest()
        if manifest is None or manifest["fingerprint"] != self.fingerprint:
            raise RunError(
                f"a worker does not find this study in {self.folder.path}; is the folder shared?"
            )
        return manifest

    def prepared(self) -> Channels:
        with _lock:
            return _prepared.get(self) or self.share(stored_study(self.check(), self.folder))


def process_chunk(
    channels: Channels, solver: Solver, start: int, draws: Floats
) -> tuple[Any, dict[str, Any]]:
    """The bytes of the chunk's part, and its sums."""
    study, design = channels.study, channels.study.design
    solved = solve_scenarios(study, draws, solver)
    part, outputs = encode_part(study, start, draws, solved), by_output(solved)
    with np.errstate(all="ignore"):
        sums: dict[str, Any] = {
            "moments": Moments.of(channels.values(outputs), design.block),
            "sketch": Sketch.of(channels.values(outputs)),
            "contests": Contests.of(channels, outputs),
            "incidents": Incidents.of(draws, outputs, solved),
        }
        if isinstance(design, Sobol):
            sums["sobol"] = SobolSums.of(channels.values(outputs), design.block, len(design.groups))
        if study.outputs.timed:
            sums["audit"] = AuditSums.of(channels, solver, start, draws, solved, outputs)
    return part, sums


def solve_chunk(job: Job, index: int, start: int, stop: int) -> int:
    """Gives the number of rows done."""
    channels = job.prepared()
    study = channels.study
    part, sums = process_chunk(
        channels, replace(study.solver, dt=job.dt), start, study.design.rows(start, stop)
    )
    # A task can outlive its run, and by then the folder may hold another study.
    job.check()
    write_chunk(job.folder, index, job.fingerprint, range(start, stop), part, sums)
    return stop - start
