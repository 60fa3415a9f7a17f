"""What a study will cost, and the step that it will use, from a short pilot."""

import shutil
import time
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from kernels.errors import InputError
from kernels.outputs.accuracy import Pilot
from kernels.solver import Solver
from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channels
from sweep.analysis.sample import MOST_VALUES
from sweep.designs.design import MOST_HELD
from sweep.designs.latin import Latin
from sweep.execution.chunks import chunk_rows
from sweep.execution.task import process_chunk
from sweep.storage.folder import Folder
from sweep.study import Study

_PILOT_SECONDS = 0.3
# The interpreter and its libraries; then copies of a chunk's values that a task holds at once.
_BASE_MEMORY, _COPIES = 450e6, 5


def pilot_of(study: Study, draws: Floats) -> Pilot:
    """These draws, under every scenario."""
    named, count = dict(zip(study.design.names, draws, strict=True)), draws.shape[1]
    sets = [scenario.apply(study.model, named) for scenario in study.scenarios]
    defaults = {leaf.value.name: value for leaf, value in study.model.point.items()}
    varied = {
        name: np.concatenate([np.broadcast_to(x.get(name, defaults[name]), count) for x in sets])
        for name in {name: None for x in sets for name in x}
    }
    return Pilot(study.model, study.outputs, study.evaluator, varied, count * len(sets))


def solver_with_step(study: Study) -> Solver:
    solver = study.solver
    needs_step = solver.method == "rk4" and not solver.dt
    return pilot_of(study, study.design.pilot()).with_step(solver) if needs_step else solver


def _stored_values(study: Study) -> int:
    lengths = study.evaluator.lengths.values()
    outputs = sum(length * study.storage.series if length else 1 for length in lengths)
    return (outputs + len(study.design.names) * study.storage.inputs) * len(study.scenarios)


@dataclass(frozen=True)
class Estimate:
    core_seconds: float
    disk_bytes: float
    memory_bytes: float


def estimate(study: Study, solver: Solver, threads: int) -> Estimate:
    """Runs ever larger chunks, in memory, until one takes long enough to time."""
    channels, chunks = Channels(study), chunk_rows(study, study.design.n)
    largest = max(map(len, chunks))
    size = min(len(chunks[0]), 32 * study.design.block)
    process_chunk(channels, solver, 0, study.design.rows(0, size))
    while True:
        started = time.perf_counter()
        part, sums = process_chunk(channels, solver, 0, study.design.rows(0, size))
        seconds = time.perf_counter() - started
        if seconds > _PILOT_SECONDS or size == largest:
            break
        size = min(largest, 4 * size)
    digest = sum(
        np.asarray(getattr(x, field.name)).nbytes for x in sums.values() for field in fields(x)
    )
    scale = study.design.size / size
    values = largest * (len(study.design.names) + len(channels))
    memory = _BASE_MEMORY + min(threads, len(chunks)) * 8 * _COPIES * values
    # A Latin hypercube is held whole, and so are the inputs and ranks of a sample's analysis.
    inputs = study.design.size * len(study.design.names)
    memory += 8 * inputs * (isinstance(study.design, Latin) and inputs <= MOST_HELD)
    memory += 24 * min(inputs, MOST_VALUES) * bool(set(study.analysis.methods) - {"sobol", "local"})
    return Estimate(seconds * scale, len(part) * scale + digest * len(chunks), memory)


def size_text(size: float) -> str:
    power = min(max(int(np.log10(max(size, 1)) // 3), 1), 5)
    return f"{size / 1000**power:.3g} {'kMGTP'[power - 1]}B"


def free_space(path: Path) -> int:
    return shutil.disk_usage(
        next(p for p in (path.absolute(), *path.absolute().parents) if p.exists())
    ).free


def check_space(study: Study, solver: Solver, folder: Folder) -> None:
    """Refuse a run that cannot fit. The pilot is needed only if that is in doubt."""
    room = free_space(folder.path) + sum(part.stat().st_size for part in folder.runs.glob("part-*"))
    if study.design.size * 16 * (_stored_values(study) + 2) < room:
        return
    if (needed := estimate(study, solver, 1).disk_bytes) > room:
        raise InputError(
            f"the results need about {size_text(needed)} of disk, and {folder.path} has room for "
            f"{size_text(room)}",
            "use --out on a larger disk, a smaller n, or [storage] inputs = false or series = "
            "false",
        )
