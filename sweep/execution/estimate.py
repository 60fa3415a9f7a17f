"""What a study will cost in time, memory and disk, from a short pilot."""

import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.errors import InputError
from kernels.solver import Solver
from sweep.analysis.ensemble import MOST_VALUES
from sweep.execution.task import process_chunk
from sweep.plan.chunks import chunk_rows
from sweep.plan.designs import Latin
from sweep.plan.designs.design import MOST_HELD
from sweep.plan.plan import Plan
from sweep.storage.digests import digest_arrays
from sweep.storage.folder import Folder

_PILOT_SECONDS = 0.3
# The interpreter and its libraries; then copies of a chunk's values that a task holds at once.
_BASE_MEMORY, _COPIES = 450e6, 5


@dataclass(frozen=True)
class Cost:
    core_seconds: float
    disk_bytes: float
    memory_bytes: float


def _memory(plan: Plan, tasks: int, rows: int) -> float:
    """With so many tasks at once, each of so many rows."""
    design = plan.design
    memory = _BASE_MEMORY + tasks * 8 * _COPIES * rows * (len(design.names) + len(plan.responses))
    # A Latin hypercube is held whole, and so are the inputs and ranks of a sample's analysis.
    inputs = design.size * len(design.names)
    if isinstance(design, Latin) and inputs <= MOST_HELD:
        memory += 8 * inputs
    if set(plan.analysis.methods) - {"sobol", "local"}:
        memory += 24 * min(inputs, MOST_VALUES)
    return memory


def estimate(plan: Plan, solver: Solver, threads: int) -> Cost:
    """Runs ever larger chunks, in memory, until one takes long enough to time."""
    chunks = chunk_rows(plan, plan.design.n)
    largest = max(map(len, chunks))
    size = min(len(chunks[0]), 32 * plan.design.block)
    # The first call compiles, and is not timed.
    process_chunk(plan, solver, range(size))
    while True:
        started = time.perf_counter()
        part, sums = process_chunk(plan, solver, range(size))
        seconds = time.perf_counter() - started
        if seconds > _PILOT_SECONDS or size == largest:
            break
        size = min(largest, 4 * size)
    scale = plan.design.size / size
    digest = sum(array.nbytes for array in digest_arrays(sums).values())
    memory = _memory(plan, min(threads, len(chunks)), largest)
    return Cost(seconds * scale, len(part) * scale + digest * len(chunks), memory)


def size_text(size: float) -> str:
    power = min(max(int(np.log10(max(size, 1)) // 3), 1), 5)
    return f"{size / 1000**power:.3g} {'kMGTP'[power - 1]}B"


def free_space(path: Path) -> int:
    nearest = next(p for p in (path.absolute(), *path.absolute().parents) if p.exists())
    return shutil.disk_usage(nearest).free


def _values_per_run(plan: Plan) -> int:
    values = sum(max(length, 1) for length in plan.stored_outputs.values())
    if plan.storage.inputs:
        values += len(plan.design.names)
    return values * len(plan.scenarios)


def check_space(plan: Plan, solver: Solver, folder: Folder) -> None:
    """Refuse a run that cannot fit. The pilot is needed only if that is in doubt."""
    room = free_space(folder.path) + sum(part.stat().st_size for part in folder.runs.glob("part-*"))
    if plan.design.size * 16 * (_values_per_run(plan) + 2) < room:
        return
    if (needed := estimate(plan, solver, 1).disk_bytes) > room:
        raise InputError(
            f"the results need about {size_text(needed)} of disk, "
            f"and {folder.path} has room for {size_text(room)}",
            "use --out on a larger disk, a smaller n, "
            "or [storage] inputs = false or series = false",
        )
