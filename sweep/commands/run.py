"""`sweep run`."""

from argparse import Namespace
from contextlib import ExitStack

from sweep.report.standby import standby


def execute(options: Namespace) -> bool:
    with ExitStack() as stack:
        # Started before the heavy imports, which it then overlaps.
        write_report = None if options.no_report else stack.enter_context(standby())
        from sweep.execution.executors import Executor, executor_for
        from sweep.execution.runner import run_study
        from sweep.study import Study
        from sweep.terminal import present

        study = Study.load(options.study)
        executor: Executor
        if options.scheduler or options.scheduler_file or options.cluster:
            from sweep.execution.cluster import connect

            place = options.scheduler, options.scheduler_file, options.cluster
            executor = stack.enter_context(connect(*place, options.workers))
        else:
            executor = executor_for(None, options.workers)
        results = run_study(study, options.out, executor, options.fresh, not options.quiet)
        present(results, options.quiet, write_report(results.path) if write_report else [])
    return results.trusted
