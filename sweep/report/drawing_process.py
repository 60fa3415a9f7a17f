"""A process that gets ready to write the report while the study is still being read and solved.

Its imports and first figure take two seconds, and a core is idle during the study's own imports.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.report.writing import TRY_AGAIN, write_report
from sweep.storage.folder import Folder


@contextmanager
def drawing_process() -> Iterator[Callable[[Path], list[str]]]:
    """Gives a function that writes a folder's report, and gives what went wrong."""
    search = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    # It waits on its input, so it ends when this process does, however that dies.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": search},
    ) as process:

        def write(folder: Path) -> list[str]:
            try:
                return list(json.loads(process.communicate(os.fsencode(folder))[0]))
            except ValueError:
                return [f"The report could not be made. {TRY_AGAIN}"]

        try:
            yield write
        finally:
            process.kill()


def _serve() -> None:
    from sweep.execution.cpus import allowed_cpus
    from sweep.report import page  # noqa: F401
    from sweep.report.figures import rehearse

    processes = allowed_cpus()
    rehearse()
    if folder := os.fsdecode(sys.stdin.buffer.read()):
        print(json.dumps(write_report(Folder(Path(folder)), processes)), flush=True)
    # The interpreter's own clean-up would keep the command waiting.
    os._exit(0)


if __name__ == "__main__":
    _serve()
