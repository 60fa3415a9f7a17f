"""A run from start to end: claim the folder, solve the chunks it lacks, analyse."""

import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kernels.errors import InputError
from kernels.solver import Solver
from sweep.analysis.conclusions import conclude
from sweep.analysis.local import store_local
from sweep.analysis.sobol import is_precise
from sweep.designs import Sobol, Table
from sweep.errors import RunError
from sweep.execution.chunks import chunk_rows
from sweep.execution.estimate import check_space, solver_with_step
from sweep.execution.executors import Executor
from sweep.execution.progress import progress
from sweep.execution.task import Job
from sweep.results import Results
from sweep.storage.digests import is_intact
from sweep.storage.folder import Folder
from sweep.storage.manifest import differences, identity, new_manifest, stored_study
from sweep.storage.parts import write_table
from sweep.study import Study

# With a target precision, the first n that is tried: intervals from fewer blocks are unreliable.
_FIRST_TRIAL = 256


def default_folder(study: Study) -> Path:
    return Path("results", study.name)


def check_same_study(study: Study, folder: Folder, manifest: dict[str, Any]) -> None:
    changes = list(differences(identity(stored_study(manifest, folder)), identity(study)))
    if changes:
        raise InputError(
            f"{folder.path} holds another study: {'; '.join(changes[:5])}",
            "choose another folder with --out, or replace those results with --fresh",
        )


def _earlier_run(study: Study, folder: Folder, fresh: bool) -> dict[str, Any] | None:
    """The manifest of the run to go on from, if there is one."""
    folder.check_usable()
    manifest = None if fresh else folder.read_manifest()
    if manifest is None:
        if not fresh and folder.has_parts():
            raise InputError(
                f"{folder.path} has results but no readable manifest", "replace them with --fresh"
            )
        return None
    check_same_study(study, folder, manifest)
    if manifest["n"] > study.design.n:
        raise InputError(
            f"{folder.path} holds this study with design.n = {manifest['n']}, which a smaller n "
            "would discard",
            "choose another folder with --out, or replace those results with --fresh",
        )
    return manifest


def _sizes(study: Study, reached: int) -> Iterator[int]:
    """The values of n to solve up to, in turn."""
    design = study.design
    if isinstance(design, Sobol) and design.precision:
        n = _FIRST_TRIAL
        while n < design.n:
            if n >= reached:
                yield n
            n *= 2
    yield design.n


def _begin(
    study: Study, solver: Solver, folder: Folder, earlier: dict[str, Any] | None
) -> dict[str, Any]:
    if earlier is None:
        folder.clear()
    folder.runs.mkdir(exist_ok=True)
    folder.chunks.mkdir(exist_ok=True)
    if isinstance(study.design, Table):
        write_table(
            folder.table("design"), dict(zip(study.design.names, study.design.sets, strict=True))
        )
    manifest = new_manifest(study, solver)
    # What made the stored numbers stays on record.
    kept = ("versions", "cpu", "timings", "fingerprint", "n", "audit")
    return manifest | (
        {key: earlier[key] for key in kept if key in earlier} if earlier else {"n": 0}
    )


def _solve(
    study: Study, folder: Folder, manifest: dict[str, Any], executor: Executor, shown: bool
) -> int:
    """Gives the number of sets that had to be solved."""
    job = Job(folder, manifest["fingerprint"], manifest["dt"], uuid.uuid4().hex)
    channels, copies, solved = job.share(study), len(study.scenarios), 0
    for n in _sizes(study, manifest["n"]):
        chunks = chunk_rows(study, n)
        missing = [
            (i, rows)
            for i, rows in enumerate(chunks)
            if not is_intact(folder, i, job.fingerprint, rows)
        ]
        manifest |= {"n": n, "sets": n * study.design.block, "parts": len(chunks)}
        if missing:
            manifest.pop("audit", None)
            folder.write_manifest(manifest)
            folder.remove_analysis()
            folder.remove_leftovers(len(chunks))
            executor.check(job)
            left, total = sum(len(rows) for _, rows in missing), manifest["sets"]
            with progress((total - left) * copies, total * copies, shown) as advance:
                executor.run(job, missing, lambda rows: advance(rows * copies))
            solved += left * copies
        if n < study.design.n and is_precise(channels, folder, n):
            break
    return solved


def run_study(
    study: Study, out: str | PathLike[str] | None, executor: Executor, fresh: bool, shown: bool
) -> Results:
    started = time.perf_counter()
    folder = Folder(Path(out or default_folder(study)).absolute())
    try:
        # Everything that can refuse the study comes before the first write.
        earlier = _earlier_run(study, folder, fresh)
        solver = replace(study.solver, dt=earlier["dt"]) if earlier else solver_with_step(study)
        check_space(study, solver, folder)
        with folder.locked():
            manifest = _begin(study, solver, folder, _earlier_run(study, folder, fresh))
            if solved := _solve(study, folder, manifest, executor, shown):
                timings = manifest["timings"]
                timings["solve_seconds"] = (
                    timings.get("solve_seconds", 0) + time.perf_counter() - started
                )
                timings["sets_solved"] = timings.get("sets_solved", 0) + solved
            store_local(study, folder)
            conclude(study, folder, manifest)
    except OSError as error:
        raise RunError(
            f"cannot write {error.filename or folder.path}: {error.strerror or error}"
        ) from error
    return Results.open(folder.path)
