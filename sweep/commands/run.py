"""`sweep run`."""

from argparse import Namespace
from contextlib import ExitStack

from sweep.execution.executors import executor_for
from sweep.execution.runner import run_study
from sweep.study import Study
from sweep.terminal import present


def execute(options: Namespace) -> bool:
    study = Study.load(options.study)
    with ExitStack() as stack:
        if options.scheduler or options.scheduler_file or options.cluster:
            from sweep.execution.cluster import connect

            place = options.scheduler, options.scheduler_file, options.cluster
            executor = stack.enter_context(connect(*place, options.workers))
        else:
            executor = executor_for(None, options.workers)  # type: ignore[assignment]
        results = run_study(study, options.out, executor, options.fresh, not options.quiet)
    present(results, options.quiet, not options.no_report)
    return results.trusted
