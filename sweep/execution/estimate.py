"""What a study will cost in time, memory and disk, from a short pilot."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.compile.cache import working_clock
from kernels.compile.target import WIDEST
from kernels.errors import InputError
from kernels.solver import Solver
from sweep.analysis.ensemble import MOST_VALUES
from sweep.execution.deadline import within
from sweep.execution.task import process_chunk
from sweep.plan.chunks import Layout
from sweep.plan.cost import cuts_at
from sweep.plan.designs import Latin
from sweep.plan.designs.design import MOST_HELD
from sweep.plan.plan import Plan
from sweep.storage.digests import digest_bytes
from sweep.storage.folder import Folder
from sweep.sums.audit import most_audited

# Long enough to time, and the most that is waited for.
_PILOT_SECONDS, _MOST_SECONDS = 0.3, 5.0
# The interpreter and its libraries; then copies of a chunk's values that a task holds at once.
_BASE_MEMORY, _COPIES = 450e6, 5


@dataclass(frozen=True)
class Cost:
    core_seconds: float
    disk_bytes: float
    memory_bytes: float
    # The chunks, each of which is solved on one thread.
    tasks: int
    # Not one set was solved in time, so the seconds are a lower bound.
    is_too_slow_to_time: bool = False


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


def _cost(
    plan: Plan, threads: int, seconds: float, disk: float, digest: float = 0, is_bound: bool = False
) -> Cost:
    """From the seconds and the disk of a row, and the bytes of a digest."""
    size = plan.design.size
    chunks = Layout(plan, plan.design.n, cuts_at(plan, seconds)).chunks
    memory = _memory(plan, min(threads, len(chunks)), max(map(len, chunks)))
    return Cost(seconds * size, disk * size + digest * len(chunks), memory, len(chunks), is_bound)


def estimate(plan: Plan, solver: Solver, threads: int) -> Cost:
    """Runs ever larger chunks, in memory, until one takes long enough to time or time is up."""
    spans = Layout(plan, plan.design.n).spans
    largest = max(map(len, spans))
    trials: list[tuple[float, float, float]] = []

    def trial(size: int) -> float:
        started = working_clock()
        part, sums = process_chunk(plan, solver, range(size))
        seconds = working_clock() - started
        trials.append((seconds / size, len(part) / size, digest_bytes(sums)))
        return seconds

    def pilot() -> None:
        size = min(len(spans[0]), 32 * plan.design.block)
        # The first is slowed by what is done only once.
        trial(size)
        while trial(size) <= _PILOT_SECONDS and size < largest:
            size = min(largest, 4 * size)

    # Making the design and writing the kernels are not to be timed.
    plan.design.rows(0, plan.design.block)
    plan.evaluator.kernels(solver)
    sets, seconds = within(_MOST_SECONDS, pilot).solved
    if trials:
        return _cost(plan, threads, *trials[-1])
    per_set = seconds / sets if sets else _MOST_SECONDS / WIDEST
    solves = 1 + sum(most_audited(plan, len(rows)) for rows in spans) / plan.design.size
    per_row = per_set * solves * len(plan.scenarios)
    return _cost(plan, threads, per_row, 8 * _values_per_run(plan), is_bound=not sets)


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
