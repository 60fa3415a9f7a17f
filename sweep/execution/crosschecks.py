"""The parts of the audit that need the solver once for a study, so that no analysis has to."""

from dataclasses import replace

import numpy as np

from kernels.outputs.accuracy import relative_errors
from kernels.outputs.audit import crosschecks
from kernels.outputs.crosscheck import Crosscheck
from kernels.solver import Solver
from kernels.symbolic.numeric import Floats, Indices
from sweep.plan.chunks import Layout
from sweep.plan.pilot import pilot_of
from sweep.plan.plan import Plan
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.parts import read_part
from sweep.sums.audit import GROSS, sampled_rows
from sweep.sums.solution import solve

_MOST_SPANS, _MOST_RANDOM = 6, 24
# A threshold or a flat peak may fall the other way on another processor, but not this often.
_MOST_CHANGED = 0.05

# By span: the rows within it, and their draws (varied name, row).
_Sample = dict[range, tuple[Indices, Floats]]


def _sample(plan: Plan, spans: list[range]) -> _Sample:
    """From spans all over the design: some random rows, and the extreme inputs."""
    found = {}
    for index in np.unique(np.linspace(0, len(spans) - 1, _MOST_SPANS).astype(int)).tolist():
        span = spans[index]
        draws = plan.design.rows(span.start, span.stop)
        random = sampled_rows(span.start, len(span))[:_MOST_RANDOM]
        rows = np.unique(np.concatenate([random, draws.argmin(axis=1), draws.argmax(axis=1)]))
        found[span] = rows, draws[:, rows]
    return found


def _by_other_routes(plan: Plan, solver: Solver, sample: _Sample) -> list[Crosscheck]:
    """With the numbers of runs as the wrong sets."""
    runs = np.concatenate([span.start + rows for span, (rows, _) in sample.items()])
    pilot = pilot_of(plan, np.hstack([draws for _, draws in sample.values()]))
    return [
        replace(check, wrong=[int(runs[i % len(runs)]) for i in check.wrong])
        for check in crosschecks(pilot, solver)
    ]


def _stored(plan: Plan, folder: Folder, layout: Layout, runs: Indices) -> dict[str, Floats]:
    """The outputs (scenario, time, run) of these runs, which ascend."""
    names, pieces = list(plan.stored_outputs), []
    for index, rows in enumerate(layout.chunks):
        if len(own := runs[(runs >= rows.start) & (runs < rows.stop)]):
            part = read_part(folder.part(index), names, len(plan.scenarios))
            pieces.append({name: part[name][..., own - rows.start] for name in names})
    return {name: np.concatenate([piece[name] for piece in pieces], axis=2) for name in names}


def _outdated(
    plan: Plan, solver: Solver, folder: Folder, layout: Layout, sample: _Sample
) -> list[str]:
    """The outputs whose stored values are not those that this version finds."""
    found: dict[str, None] = {}
    for span, (rows, draws) in sample.items():
        stored, fresh = _stored(plan, folder, layout, span.start + rows), solve(plan, draws, solver)
        for name, values in stored.items():
            errors = relative_errors(values, fresh.outputs[name], name in plan.outputs.elasticities)
            if (errors > GROSS).any(axis=(0, 1)).mean() > _MOST_CHANGED:
                found[name] = None
    return list(found)


def with_crosschecks(plan: Plan, folder: Folder, manifest: Manifest, resumed: bool) -> Manifest:
    if manifest.crosschecks is not None:
        return manifest
    solver, layout = replace(plan.solver, dt=manifest.dt), manifest.layout(plan)
    sample = _sample(plan, layout.spans)
    with np.errstate(all="ignore"):
        outdated = _outdated(plan, solver, folder, layout, sample) if resumed else []
    checks = _by_other_routes(plan, solver, sample)
    return replace(manifest, crosschecks=checks, outdated=outdated)
