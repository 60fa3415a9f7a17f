"""`sweep check`."""

import sys
from argparse import Namespace
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from kernels.errors import InputError
from kernels.formats.model_file import is_sbml
from kernels.formats.sections import is_model
from kernels.model import Model
from kernels.outputs.language import default_outputs, read_outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from sweep.execution.cpus import allowed_cpus
from sweep.execution.deadline import within
from sweep.execution.estimate import check_space, estimate, free_space, size_text
from sweep.plan.bundled import find_study
from sweep.plan.mistakes import all_mistakes
from sweep.plan.pilot import solver_with_step
from sweep.plan.plan import Plan
from sweep.plan.reader import load_plan
from sweep.report.console import say, warn
from sweep.storage.folder import Folder

_SECONDS_FOR_STEP = 5.0


def _read(name: str) -> Plan | Model:
    file = find_study(name)
    if is_sbml(file) or is_model(Entry.read(file)):
        return Model.load(file)
    return load_plan(name)


def _checked(name: str) -> Plan | Model:
    """Of several mistakes, it prints all but the last, which ends the command."""
    try:
        return _read(name)
    except InputError as first:
        *others, last = ([] if is_sbml(Path(name)) else all_mistakes(name)) or [first]
        for error in others:
            print(f"error: {error}", file=sys.stderr)
        raise last from None


def _confirm(model: Model) -> None:
    doubts = list(model.warnings)
    # R0 is derived only when it is asked for, and may be refused then.
    if texts := default_outputs(model, timed=False):
        doubts += read_outputs(Entry.of(texts, model.name), model, Solver()).warnings
    for text in dict.fromkeys(doubts):
        warn(text)
    say(f"{model.name} is a valid model. To estimate a run, check a study of it.")


def execute(options: Namespace) -> bool:
    plan = _checked(options.study)
    if isinstance(plan, Model):
        _confirm(plan)
        return True
    for text in plan.warnings:
        warn(text)
    stepped = within(_SECONDS_FOR_STEP, lambda: solver_with_step(plan)).result
    solver = stepped or replace(plan.solver, method="adaptive")
    threads = options.workers or allowed_cpus()
    folder = Folder.for_study(plan.name, options.out)
    cost = estimate(plan, solver, threads)
    busy = min(threads, cost.tasks)
    duration = timedelta(seconds=max(1, round(cost.core_seconds / busy)))
    free = size_text(free_space(folder.path))
    say(f"{plan.name} is valid.")
    say(f"sets     {plan.design.size * len(plan.scenarios):,}")
    say(f"outputs  {len(plan.outputs.columns)}")
    if not stepped:
        say("solver   rk4, at a dt that takes too long to choose here; the time is for adaptive")
    elif plan.outputs.timed:
        accuracy = f"dt = {solver.dt:g}" if solver.dt else f"tolerance {solver.tolerance:g}"
        say(f"solver   {solver.method}, {accuracy}")
    bound = "at least" if cost.is_too_slow_to_time else "about"
    say(f"time     {bound} {duration} on {threads} thread(s)")
    say(f"tasks    about {cost.tasks:,}, and no more cores than that can help")
    say(f"memory   about {size_text(cost.memory_bytes)}")
    say(f"disk     about {size_text(cost.disk_bytes)}, of {free} free")
    check_space(plan, solver, folder)
    return True
