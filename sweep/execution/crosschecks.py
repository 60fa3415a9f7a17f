"""The parts of the audit that need the solver once for a study, so that no analysis has to."""

from dataclasses import replace

import numpy as np

from kernels.outputs.accuracy import relative_errors
from kernels.outputs.audit import crosschecks
from kernels.outputs.crosscheck import Crosscheck
from kernels.solver import Solver
from kernels.symbolic.numeric import Floats, Indices
from sweep.plan.chunks import chunk_rows
from sweep.plan.pilot import pilot_of
from sweep.plan.plan import Plan
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.parts import read_part
from sweep.sums.audit import GROSS, sampled_rows
from sweep.sums.solution import solve

_MOST_CHUNKS, _MOST_RANDOM = 6, 24
# A threshold or a flat peak may fall the other way on another processor, but not this often.
_MOST_CHANGED = 0.05

# By chunk: the rows within it, and their draws (varied name, row).
_Sample = dict[int, tuple[Indices, Floats]]


def _sample(plan: Plan, chunks: list[range]) -> _Sample:
    """From chunks all over the design: some of the audit's random rows, and the extreme inputs."""
    found = {}
    for index in np.unique(np.linspace(0, len(chunks) - 1, _MOST_CHUNKS).astype(int)).tolist():
        draws = plan.design.rows(chunks[index].start, chunks[index].stop)
        random = sampled_rows(chunks[index].start, draws.shape[1])[:_MOST_RANDOM]
        rows = np.unique(np.concatenate([random, draws.argmin(axis=1), draws.argmax(axis=1)]))
        found[index] = rows, draws[:, rows]
    return found


def _by_other_routes(
    plan: Plan, solver: Solver, chunks: list[range], sample: _Sample
) -> list[Crosscheck]:
    """With the numbers of runs as the wrong sets."""
    runs = np.concatenate([chunks[index].start + rows for index, (rows, _) in sample.items()])
    pilot = pilot_of(plan, np.hstack([draws for _, draws in sample.values()]))
    return [
        replace(check, wrong=[int(runs[i % len(runs)]) for i in check.wrong])
        for check in crosschecks(pilot, solver)
    ]


def _outdated(plan: Plan, solver: Solver, folder: Folder, sample: _Sample) -> list[str]:
    """The outputs whose stored values are not those that this version finds."""
    found: dict[str, None] = {}
    for index, (rows, draws) in sample.items():
        stored = read_part(folder.part(index), list(plan.stored_outputs), len(plan.scenarios))
        fresh = solve(plan, draws, solver).outputs
        for name, values in stored.items():
            errors = relative_errors(
                values[..., rows], fresh[name], name in plan.outputs.elasticities
            )
            if (errors > GROSS).any(axis=(0, 1)).mean() > _MOST_CHANGED:
                found[name] = None
    return list(found)


def with_crosschecks(plan: Plan, folder: Folder, manifest: Manifest, resumed: bool) -> Manifest:
    if manifest.crosschecks is not None:
        return manifest
    solver, chunks = replace(plan.solver, dt=manifest.dt), chunk_rows(plan, manifest.n)
    sample = _sample(plan, chunks)
    with np.errstate(all="ignore"):
        outdated = _outdated(plan, solver, folder, sample) if resumed else []
    checks = _by_other_routes(plan, solver, chunks, sample)
    return replace(manifest, crosschecks=checks, outdated=outdated)
