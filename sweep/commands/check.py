"""`sweep check`."""

import sys
from argparse import Namespace
from dataclasses import replace
from datetime import timedelta

from kernels.errors import InputError
from sweep.execution.cpus import allowed_cpus
from sweep.execution.deadline import within
from sweep.execution.estimate import check_space, estimate, free_space, size_text
from sweep.plan.mistakes import all_mistakes
from sweep.plan.pilot import solver_with_step
from sweep.plan.plan import Plan
from sweep.plan.reader import load_plan
from sweep.report.console import say, warn
from sweep.storage.folder import Folder

_SECONDS_FOR_STEP = 5.0


def _checked_plan(study: str) -> Plan:
    """Of several mistakes, it prints all but the last, which ends the command."""
    try:
        return load_plan(study)
    except InputError as first:
        *others, last = all_mistakes(study) or [first]
        for error in others:
            print(f"error: {error}", file=sys.stderr)
        raise last from None


def execute(options: Namespace) -> bool:
    plan = _checked_plan(options.study)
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
