"""`sweep check`."""

from argparse import Namespace
from datetime import timedelta
from pathlib import Path

from sweep.execution.cpus import allowed_cpus
from sweep.execution.estimate import check_space, estimate, free_space, size_text, solver_with_step
from sweep.execution.runner import default_folder
from sweep.storage.folder import Folder
from sweep.study import Study
from sweep.terminal import say, warn


def execute(options: Namespace) -> bool:
    study = Study.load(options.study)
    for text in study.warnings:
        warn(text)
    solver, threads = solver_with_step(study), options.workers or allowed_cpus()
    folder = Folder(Path(options.out or default_folder(study)))
    cost = estimate(study, solver, threads)
    say(f"{study.name} is valid.")
    say(f"sets     {study.design.size * len(study.scenarios):,}")
    say(f"outputs  {len(study.outputs.columns)}")
    if study.outputs.timed:
        say(
            f"solver   {solver.method}"
            + (f", dt = {solver.dt:g}" if solver.dt else f", tolerance {solver.tolerance:g}")
        )
    say(
        f"time     about {timedelta(seconds=max(1, round(cost.core_seconds / threads)))} on "
        f"{threads} thread(s)"
    )
    say(f"memory   about {size_text(cost.memory_bytes)}")
    say(
        f"disk     about {size_text(cost.disk_bytes)}, of {size_text(free_space(folder.path))} free"
    )
    check_space(study, solver, folder)
    return True
