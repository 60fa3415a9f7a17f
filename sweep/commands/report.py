"""`sweep report`."""

from argparse import Namespace
from pathlib import Path

from sweep.errors import RunError
from sweep.execution.cpus import allowed_cpus
from sweep.report.console import say, warn
from sweep.report.writing import write_report
from sweep.storage.folder import Folder


def execute(options: Namespace) -> bool:
    folder = Folder(Path(options.folder))
    folder.finished_manifest()
    failures, warnings = write_report(folder, allowed_cpus())
    for text in warnings:
        warn(text)
    if failures:
        raise RunError(" ".join(failures))
    say(f"wrote {folder.path / 'report.html'}")
    return True
