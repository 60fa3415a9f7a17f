"""Reaching the cluster that the command line names."""

import json
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dask
import distributed

from kernels.errors import InputError, printable
from sweep.errors import RunError
from sweep.execution.cluster import Cluster
from sweep.execution.queues import queue_cluster


def _names_a_scheduler(file: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return isinstance(json.loads(file.read_bytes())["address"], str)
    return False


def _await_file(file: Path) -> None:
    """A job script may start the scheduler and the run together. dask would wait for ever."""
    seconds = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    deadline = time.monotonic() + (seconds if file.parent.is_dir() and not file.is_dir() else 0)
    if not _names_a_scheduler(file) and time.monotonic() < deadline:
        name = printable(str(file))
        print(f"waiting up to {seconds:g} s for a scheduler to write {name}", file=sys.stderr)
    while not _names_a_scheduler(file):
        if time.monotonic() >= deadline:
            flaw = "names no scheduler" if file.exists() else "does not exist"
            raise RunError(
                f"the scheduler file {file} {flaw}; `dask scheduler --scheduler-file` writes it"
            )
        time.sleep(0.1)


@contextmanager
def connect(
    address: str | None,
    file: str | None,
    queue: str | None,
    workers: int | None,
    results: Path,
    quiet: bool = False,
) -> Iterator[Cluster]:
    """Jobs that this submits end with it."""
    # The client and its event loop log tracebacks for a lost connection; one line reports it here.
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if file:
        _await_file(Path(file))
    with ExitStack() as stack:
        target, jobs = address, None
        if queue:
            target, jobs = stack.enter_context(queue_cluster(queue, workers or 1, results))
        try:
            client = distributed.Client(target, scheduler_file=file, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"bad scheduler address: {error}", "write it as tcp://host:8786"
            ) from None
        except OSError as error:
            raise RunError(f"cannot reach the dask scheduler: {error}") from None
        stack.callback(client.close)
        yield Cluster(client, jobs, quiet)
