"""A process that gets ready to write the report while the study is still being read and solved.

Its imports and first figure take two seconds, and a core is idle during the study's own imports.
"""

import gc
import json
import os
import subprocess
import sys
from pathlib import Path

from sweep.report.lifeline import end_with
from sweep.report.writing import TRY_AGAIN, remove_outdated_report, write_report
from sweep.storage.folder import Folder
from sweep.storage.report_stamp import report_is_current


class DrawingProcess:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> subprocess.Popen[bytes]:
        """To be called as soon as a report is sure to be needed; a second call does nothing."""
        if self._process is None:
            search = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": search},
            )
        return self._process

    def update_report(self, folder: Folder) -> list[str]:
        """Write the report unless the one that is there is current. Gives what to warn of."""
        if report_is_current(folder):
            return []
        answer, _ = self.start().communicate(os.fsencode(folder.path))
        try:
            return list(json.loads(answer))
        except ValueError:
            return [f"The report could not be made. {TRY_AGAIN}", *remove_outdated_report(folder)]

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()


def _serve() -> None:
    end_with(os.getppid())
    # What is loaded here lives to the end, so the collector need never walk through it.
    gc.disable()
    from sweep.execution.cpus import allowed_cpus
    from sweep.report import page, reproduction  # noqa: F401
    from sweep.report.figures import rehearse

    processes = allowed_cpus()
    rehearse()
    gc.freeze()
    gc.enable()
    if folder := os.fsdecode(sys.stdin.buffer.read()):
        print(json.dumps(write_report(Folder(Path(folder)), processes).messages), flush=True)
    # The interpreter's own clean-up would keep the command waiting.
    os._exit(0)


if __name__ == "__main__":
    _serve()
