"""Running on dask.distributed."""

import logging
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import distributed

from kernels.errors import InputError
from sweep.errors import RunError
from sweep.execution.executor import Chunks
from sweep.execution.queues import queue_cluster
from sweep.execution.tally import Tally
from sweep.execution.task import Job, solve_chunk
from sweep.storage.atomic import DRAFT_SUFFIX

# Tasks submitted for each worker thread. The scheduler never holds more, whatever n is.
_IN_FLIGHT = 3
_RETRIES = 3
_SECONDS_BETWEEN_REPORTS = 1.0
_DISCONNECTED = (CancelledError, ConnectionError, distributed.comm.CommClosedError)


def _worker_check() -> Callable[..., str]:
    """A closure travels by value, so it also runs on a worker that lacks episweep."""

    def check(version: str, marker: str) -> str:
        import importlib
        import pathlib

        try:
            found = importlib.import_module("sweep").__version__
        except (ImportError, AttributeError):
            return "does not have episweep installed"
        if found != version:
            return f"has episweep {found}, not {version}"
        try:
            with pathlib.Path(marker).open("r+b") as file:
                file.write(b"1")
        except OSError as error:
            return (
                f"cannot write the results folder ({error.strerror}); it must be on a shared disk"
            )
        return ""

    return check


def _topic(job: Job) -> str:
    return f"episweep-{job.token}"


def _solve_on_worker(job: Job, index: int, start: int, stop: int) -> tuple[int, int]:
    """Gives the index and the rows done, as its reports on the way do."""
    latest = time.monotonic()

    def report(index: int, rows: int) -> None:
        nonlocal latest
        if time.monotonic() - latest > _SECONDS_BETWEEN_REPORTS:
            latest = time.monotonic()
            distributed.get_worker().log_event(_topic(job), [index, rows])

    return index, solve_chunk(job, index, start, stop, report)


@dataclass(frozen=True)
class Cluster:
    client: distributed.Client

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker as error:
            raise RunError(
                f"workers keep dying on one chunk; do they have memory enough? ({error})"
            ) from None
        except Exception as error:
            if isinstance(error, _DISCONNECTED) or self.client.status != "running":
                raise RunError("the connection to the dask scheduler was lost") from None
            raise

    def _threads(self) -> int:
        return int(sum(self.client.nthreads().values()))

    def check(self, job: Job) -> None:
        marker = job.folder.chunks / f".{uuid.uuid4().hex}{DRAFT_SUFFIX}"
        with self._connected():
            if not self._threads():
                print("waiting for the first dask worker", file=sys.stderr, flush=True)
                self.client.wait_for_workers(1)
            marker.touch()
            try:
                answers = self.client.run(
                    _worker_check(), job.version, str(marker), on_error="ignore"
                )
            finally:
                marker.unlink(missing_ok=True)
        for address, complaint in answers.items():
            if complaint:
                raise RunError(f"the worker at {address} {complaint}")

    @contextmanager
    def _tally(self, job: Job, advance: Callable[[int], None]) -> Iterator[Tally]:
        """One that also hears the workers' reports."""

        def hear(event: tuple[float, list[int]]) -> None:
            with suppress(CancelledError):
                tally.reach(*event[1])

        with closing(Tally(advance)) as tally:
            self.client.subscribe_topic(_topic(job), hear)
            try:
                yield tally
            finally:
                if self.client.status == "running":
                    self.client.unsubscribe_topic(_topic(job))

    def run(self, job: Job, chunks: Chunks, advance: Callable[[int], None]) -> None:
        waiting = iter(chunks)
        running: set[distributed.Future] = set()

        def top_up() -> None:
            room = _IN_FLIGHT * max(self._threads(), 1) - len(running)
            for index, rows in islice(waiting, max(room, 0)):
                key = f"chunk-{job.token}-{index}"
                future = self.client.submit(
                    _solve_on_worker, job, index, rows.start, rows.stop, key=key, retries=_RETRIES
                )
                running.add(future)
                finished.add(future)

        with self._connected(), self._tally(job, advance) as tally:
            finished = distributed.as_completed(loop=self.client.loop, with_results=True)
            try:
                top_up()
                for batch in finished.batches():
                    for future, outcome in batch:
                        if isinstance(outcome, BaseException):
                            raise outcome
                        running.remove(future)
                        tally.reach(*outcome)
                    top_up()
            finally:
                for future in running:
                    future.release()


@contextmanager
def connect(
    address: str | None, file: str | None, queue: str | None, workers: int | None, results: Path
) -> Iterator[Cluster]:
    """The cluster that the command line names. Jobs that this submits end with it."""
    # The client and its event loop log tracebacks for a lost connection; one line reports it here.
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        target = address
        if queue:
            target = stack.enter_context(queue_cluster(queue, workers or 1, results))
        try:
            client = distributed.Client(target, scheduler_file=file, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"bad scheduler address: {error}", "write it as tcp://host:8786"
            ) from None
        except OSError as error:
            raise RunError(f"cannot reach the dask scheduler: {error}") from None
        stack.callback(client.close)
        yield Cluster(client)
