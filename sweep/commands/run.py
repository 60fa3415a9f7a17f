"""`sweep run`."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import TYPE_CHECKING

from sweep.commands.process import importing
from sweep.execution.interruption import if_interrupted
from sweep.plan.bundled import find_study
from sweep.report.drawing_process import DrawingProcess
from sweep.report.progress import show_progress
from sweep.report.writing import remove_outdated_report
from sweep.results import Results
from sweep.storage.folder import Folder

if TYPE_CHECKING:
    from sweep.execution.executor import Executor


@contextmanager
def _executor(options: Namespace, folder: Folder) -> Iterator["Executor"]:
    place = options.scheduler, options.scheduler_file, options.cluster
    if any(place):
        from sweep.execution.connection import connect

        with connect(*place, options.workers, folder.path, options.quiet) as cluster:
            yield cluster
    else:
        from sweep.execution.threads import Threads

        yield Threads.of(options.workers)


def execute(options: Namespace) -> bool:
    folder = Folder.for_study(find_study(options.study).stem, options.out).absolute()
    drawer, report = DrawingProcess(), not options.no_report

    def progress(done: int, total: int) -> AbstractContextManager[Callable[[int], None]]:
        # New rows mean a new report.
        if report:
            drawer.start()
        return show_progress(done, total, shown=not options.quiet)

    with closing(drawer), if_interrupted(drawer.close):
        # Before the heavy imports, which it then overlaps, unless the report may be current.
        if report and (options.fresh or not os.path.exists(folder.report.stamp)):
            drawer.start()
        with importing(options.own_process):
            from sweep.execution.runner import run_study
            from sweep.plan.reader import load_plan
            from sweep.report.terminal import present

        plan = load_plan(options.study, {} if options.fresh else folder.kept_inputs())
        with _executor(options, folder) as executor:
            run_study(plan, folder, executor, options.fresh, progress)
        failures = drawer.update_report(folder) if report else remove_outdated_report(folder)
        present(folder, options.quiet, failures, options.verbose)
    return Results.open(folder.path).trusted
