"""What a worker is told of a run."""

import threading
from dataclasses import dataclass, replace

from kernels import __version__
from kernels.errors import InputError
from kernels.solver import Solver
from sweep.errors import RunError
from sweep.plan.plan import Plan
from sweep.storage.folder import Folder
from sweep.storage.identity import stored_plan
from sweep.storage.lock import check_still_held
from sweep.storage.manifest import Manifest
from sweep.storage.redrawing import check_rows

_plans: dict["Job", Plan] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Job:
    """A worker reads the study itself from the folder's manifest."""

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
        check_still_held(self.folder.path)
        manifest = self.folder.read_manifest()
        if manifest is None or manifest.fingerprint != self.fingerprint:
            raise RunError(
                f"a worker does not find this study in {self.folder.path}; is the folder shared?"
            )
        return manifest

    def _stored_plan(self) -> Plan:
        manifest = self.check()
        plan = stored_plan(self.folder, manifest)
        try:
            check_rows(plan, self.folder, manifest)
        except InputError as error:
            raise RunError(f"on a worker, {error.problem}") from None
        return plan

    def plan(self) -> Plan:
        with _lock:
            return _plans.get(self) or self.share(self._stored_plan())

    def solver(self) -> Solver:
        return replace(self.plan().solver, dt=self.dt)
