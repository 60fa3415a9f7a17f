"""`sweep run`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from sweep.commands.process import importing
from sweep.report.drawing_process import drawing_process
from sweep.report.progress import show_progress
from sweep.results import Results
from sweep.storage.folder import Folder

if TYPE_CHECKING:
    from sweep.execution.executor import Executor


@contextmanager
def _executor(options: Namespace) -> Iterator["Executor"]:
    place = options.scheduler, options.scheduler_file, options.cluster
    if any(place):
        from sweep.execution.cluster import connect

        with connect(*place, options.workers) as cluster:
            yield cluster
    else:
        from sweep.execution.threads import Threads

        yield Threads.of(options.workers)


def execute(options: Namespace) -> bool:
    with ExitStack() as stack:
        # Started before the heavy imports, which it then overlaps.
        write_report = None if options.no_report else stack.enter_context(drawing_process())
        with importing(options.own_process):
            from sweep.execution.runner import run_study
            from sweep.plan.reader import load_plan
            from sweep.report.terminal import present

        plan = load_plan(options.study)
        folder = Folder.for_study(plan.name, options.out).absolute()
        progress = partial(show_progress, shown=not options.quiet)
        run_study(plan, folder, stack.enter_context(_executor(options)), options.fresh, progress)
        present(folder, options.quiet, write_report(folder.path) if write_report else [])
    return Results.open(folder.path).trusted
