"""A run from start to end: claim the folder, solve the chunks it lacks, analyse."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from kernels.errors import InputError
from kernels.solver import Solver
from sweep.analysis.conclusions import conclude
from sweep.analysis.ensemble import Corrections, Ensemble
from sweep.analysis.methods.sobol import is_precise
from sweep.execution.baseline import store_elasticities
from sweep.execution.crosschecks import with_crosschecks
from sweep.execution.estimate import check_space
from sweep.execution.executor import Executor
from sweep.execution.firings import store_firings
from sweep.execution.interruption import if_interrupted
from sweep.execution.job import Job
from sweep.execution.task import Tasks
from sweep.plan.cost import cuts_for
from sweep.plan.design_hash import design_hash
from sweep.plan.designs import Sobol, Table
from sweep.plan.pilot import solver_with_step
from sweep.plan.plan import Plan
from sweep.storage.atomic import write_atomically
from sweep.storage.digests import rows_of_first_format
from sweep.storage.folder import Folder
from sweep.storage.identity import (
    ELSEWHERE_OR_FRESH,
    check_same_study,
    fingerprint,
    with_stored_levels,
)
from sweep.storage.lock import release_lease
from sweep.storage.manifest import Manifest
from sweep.storage.provenance import new_manifest, recovered_manifest, schemes_from_now
from sweep.storage.redrawing import check_rows
from sweep.storage.tables import encode_design

# Takes the sets done and their total, and gives what to call with each number of sets done.
Progress = Callable[[int, int], AbstractContextManager[Callable[[int], None]]]

# With a target precision, the first n that is tried: intervals from fewer blocks are unreliable.
_FIRST_TRIAL = 256


def _recovered(plan: Plan, folder: Folder) -> Manifest:
    """The digests name their study, but not a dt that was chosen for it."""
    rows = rows_of_first_format(folder, fingerprint(plan))
    if not rows or (plan.solver.method == "rk4" and not plan.solver.dt):
        problem = f"{folder.path} has results but no readable manifest"
        raise InputError(problem, "restore manifest.json, or replace them with --fresh")
    return recovered_manifest(plan, rows)


def _earlier_run(plan: Plan, folder: Folder, fresh: bool) -> Manifest | None:
    """The manifest of the run to go on from, if there is one."""
    folder.check_usable()
    if fresh:
        return None
    manifest = folder.read_manifest()
    if manifest is None and not folder.has_parts():
        return None
    if manifest is None:
        manifest = _recovered(plan, folder)
    else:
        check_same_study(plan, folder, manifest)
    if manifest.n > plan.design.n:
        raise InputError(
            f"{folder.path} holds this study with design.n = {manifest.n}, "
            "which a smaller n would discard",
            ELSEWHERE_OR_FRESH,
        )
    return manifest


def _begin(plan: Plan, solver: Solver, folder: Folder, earlier: Manifest | None) -> Manifest:
    if earlier is None:
        manifest = new_manifest(plan, solver.dt, cuts_for(plan, solver))
        folder.clear()
    else:
        # The wording may have changed. What made the stored numbers stays on record.
        manifest = replace(earlier, name=plan.name, study=plan.table, model=plan.model.table)
    folder.runs.mkdir(exist_ok=True)
    folder.chunks.mkdir(exist_ok=True)
    if isinstance(plan.design, Table):
        write_atomically(folder.table("design"), encode_design(plan.design), synced=True)
    return manifest


def _sizes(plan: Plan, reached: int) -> Iterator[int]:
    """The values of n to solve up to, in turn."""
    design = plan.design
    if isinstance(design, Sobol) and design.precision:
        n = _FIRST_TRIAL
        while n < design.n:
            if n >= reached:
                yield n
            n *= 2
    yield design.n


def _run_tasks(job: Job, sets: int, missing: Tasks, executor: Executor, progress: Progress) -> int:
    """Gives the sets solved, counting each scenario's."""
    copies, work = len(job.plan().scenarios), missing.work
    left = copies * sum(len(chunk.rows) for chunk in missing.chunks)
    executor.check(job)
    with progress(sets * copies - left, sets * copies) as advance:
        done = 0

        def hear(more: int) -> None:
            """The sets count in step with all the work, which includes their audit."""
            nonlocal done
            before, done = done, done + more
            if new := left * done // work - left * before // work:
                advance(new)

        for tasks in missing.phases:
            executor.run(job, tasks, hear)
    return left


def _solve(
    plan: Plan,
    folder: Folder,
    manifest: Manifest,
    executor: Executor,
    progress: Progress,
    corrections: Corrections,
) -> tuple[Manifest, int]:
    """Gives the manifest of what is now there, and the number of sets that had to be solved."""
    job, solved = Job(folder, manifest.fingerprint, manifest.dt, uuid.uuid4().hex), 0
    job.share(plan)
    for n in _sizes(plan, manifest.n):
        earlier, manifest = manifest, replace(manifest, n=n, sets=n * plan.design.block)
        tasks = Tasks.of(plan, manifest)
        manifest = replace(manifest, parts=len(tasks.chunks))
        missing = tasks.missing_in(folder, job.fingerprint)
        if missing.work:
            check_rows(plan, folder, earlier)
            manifest = replace(
                manifest,
                finished=False,
                schemes=schemes_from_now(plan, manifest),
                design_hash=design_hash(plan.design, n),
                crosschecks=None,
                verdicts=None,
            )
            folder.report.outdate()
            folder.write_manifest(manifest)
            folder.remove_leftovers(len(tasks.chunks), len(tasks.audits))
            solved += _run_tasks(job, manifest.sets, missing, executor, progress)
        with np.errstate(all="ignore"):
            if n < plan.design.n and is_precise(Ensemble(plan, folder, manifest, corrections)):
                break
    return manifest, solved


def _with_timings(manifest: Manifest, seconds: float, sets: int) -> Manifest:
    added = {"solve_seconds": seconds, "sets_solved": sets}
    totals = {key: manifest.timings.get(key, 0) + value for key, value in added.items()}
    return replace(manifest, timings={**manifest.timings, **totals})


def run_study(
    plan: Plan, folder: Folder, executor: Executor, fresh: bool, progress: Progress
) -> None:
    """The folder's path must be absolute, since workers are sent it."""
    started = time.perf_counter()
    with folder.writing():
        # Everything that can refuse the study comes before the first write.
        earlier = _earlier_run(plan, folder, fresh)
        solver = replace(plan.solver, dt=earlier.dt) if earlier else solver_with_step(plan)
        check_space(plan, solver, folder)
        with folder.locked(), if_interrupted(lambda: release_lease(folder.path)):
            # Another run may have ended since the first look.
            manifest = _begin(plan, solver, folder, _earlier_run(plan, folder, fresh))
            plan = with_stored_levels(plan, manifest)
            corrections: Corrections = {}
            manifest, solved = _solve(plan, folder, manifest, executor, progress, corrections)
            executor.dismiss()
            if solved:
                manifest = _with_timings(manifest, time.perf_counter() - started, solved)
            manifest = with_crosschecks(
                plan, folder, manifest, resumed=solved < manifest.sets * len(plan.scenarios)
            )
            store_elasticities(plan, folder)
            store_firings(plan, solver, folder)
            conclude(plan, folder, manifest, corrections)
