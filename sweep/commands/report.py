"""`sweep report`."""

from argparse import Namespace

from sweep.errors import RunError
from sweep.execution.cpus import allowed_cpus
from sweep.report.writing import write_report
from sweep.results import Results
from sweep.terminal import say


def execute(options: Namespace) -> bool:
    results = Results.open(options.folder)
    if failures := write_report(results, allowed_cpus()):
        raise RunError(" ".join(failures))
    say(f"wrote {results.path / 'report.html'}")
    return True
