"""Running on dask.distributed."""

import itertools
import math
import sys
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from functools import partial

import distributed

from kernels import __version__
from sweep.errors import RunError
from sweep.execution.batch_jobs import BatchJobs
from sweep.execution.job import Job
from sweep.execution.tally import Tally
from sweep.execution.task import Task
from sweep.storage.atomic import DRAFT_SUFFIX

# The scheduler holds so many tasks for each worker thread, whatever n is; but at least enough for
# an adaptive cluster to see that it should grow.
_IN_FLIGHT, _FEWEST_IN_FLIGHT = 3, 512
# The first of so many start while the scheduler takes in the next.
BATCH = 64
_RETRIES = 3
# dask gives a task up once four workers have died with it, as they do when jobs expire together.
_TIMES_GIVEN_UP = 3
_SECONDS_BETWEEN_REPORTS, _SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_LINES = 1.0, 0.5, 5.0
_GLANCE_SECONDS = 0.01
_DISCONNECTED = (CancelledError, ConnectionError, distributed.comm.CommClosedError)


def _process_check() -> Callable[..., str]:
    """A closure travels by value, so it also runs where episweep is lacking."""

    def check(version: str, marker: str = "") -> str:
        import importlib
        import pathlib

        try:
            found = importlib.import_module("sweep").__version__
        except (ImportError, AttributeError):
            return "does not have episweep installed"
        if found != version:
            return f"has episweep {found}, not {version}"
        try:
            if marker:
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


def _run_on_worker(task: Task, job: Job) -> None:
    latest = time.monotonic()

    def report(name: str, work: int) -> None:
        nonlocal latest
        if time.monotonic() - latest > _SECONDS_BETWEEN_REPORTS:
            latest = time.monotonic()
            distributed.get_worker().log_event(_topic(job), [name, work])

    task.run(job, report)


def room_for(threads: int, in_flight: int) -> int:
    """The tasks to submit now: none or many, which costs the scheduler far less for each."""
    most = max(_IN_FLIGHT * threads, _FEWEST_IN_FLIGHT)
    return most - in_flight if in_flight <= most * 3 // 4 else 0


def _take_ended(
    running: dict[distributed.Future, Task],
) -> Iterator[tuple[Task, BaseException | None]]:
    """No result is fetched, so none can be lost with its worker."""
    for future in list(running):
        status = future.status
        if status == "cancelled":
            raise CancelledError
        if status in ("finished", "error"):
            error = None if status == "finished" else future.exception() or CancelledError()
            future.release()
            yield running.pop(future), error


class _Bulletin:
    """The state of the workers on standard error, when it changes, and now and then in a wait."""

    def __init__(self) -> None:
        self._text, self._said, self._changed = "", -math.inf, 0.0

    def show(self, text: str, is_waiting: bool) -> None:
        now = time.monotonic()
        if text == self._text:
            # Lines thin out, so that a day's log stays short.
            is_due = is_waiting and now - self._said > max(60.0, self._said - self._changed)
        else:
            is_due = now - self._said > _SECONDS_BETWEEN_LINES
        if is_due:
            self._changed = self._changed if text == self._text else now
            self._text, self._said = text, now
            if text:
                print(text, file=sys.stderr, flush=True)


class Cluster:
    """`jobs` are the workers', if they were submitted for this run. `quiet` shows only waits."""

    def __init__(
        self, client: distributed.Client, jobs: BatchJobs | None = None, quiet: bool = False
    ) -> None:
        self.client, self._jobs, self._quiet = client, jobs, quiet
        self._threads = self._done = 0
        self._serials = itertools.count()
        self._looked, self._bulletin = -math.inf, _Bulletin()
        with self._connected():
            if complaint := client.run_on_scheduler(_process_check(), __version__):
                raise RunError(f"the dask scheduler {complaint}, so it cannot read the tasks")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker as error:
            raise RunError(
                f"workers keep dying on one task; have they episweep and memory enough? ({error})"
            ) from None
        except Exception as error:
            if isinstance(error, _DISCONNECTED) or self.client.status != "running":
                raise RunError("the connection to the dask scheduler was lost") from None
            raise

    def _look_after_workers(self) -> None:
        if self.client.status != "running":
            raise ConnectionError
        if time.monotonic() - self._looked < _SECONDS_BETWEEN_LOOKS:
            return
        self._looked, self._threads = time.monotonic(), sum(self.client.nthreads().values())
        news = [] if self._threads else ["waiting for a dask worker"]
        if self._jobs:
            self._jobs.tend(self._done)
            if news or not self._quiet:
                news.append(str(self._jobs))
        self._bulletin.show("; ".join(news), is_waiting=not self._threads)

    def _await_a_worker(self) -> None:
        if self.client.nthreads():
            return
        # An adaptive cluster starts none until it has a task.
        probe = self.client.submit(int, pure=False)
        while not probe.done():
            self._look_after_workers()
            time.sleep(_GLANCE_SECONDS)

    def check(self, job: Job) -> None:
        marker = job.folder.chunks / f".{uuid.uuid4().hex}{DRAFT_SUFFIX}"
        with self._connected():
            self._await_a_worker()
            marker.touch()
            try:
                answers = self.client.run(
                    _process_check(), job.version, str(marker), on_error="ignore"
                )
            finally:
                marker.unlink(missing_ok=True)
        for address, complaint in answers.items():
            if complaint:
                raise RunError(f"the worker at {address} {complaint}")

    @contextmanager
    def _tally(self, job: Job, advance: Callable[[int], None]) -> Iterator[Tally]:
        """One that also hears the workers' reports."""

        def hear(event: tuple[float, tuple[str, int]]) -> None:
            with suppress(CancelledError):
                tally.reach(*event[1])

        with closing(Tally(advance)) as tally:
            self.client.subscribe_topic(_topic(job), hear)
            try:
                yield tally
            finally:
                if self.client.status == "running":
                    self.client.unsubscribe_topic(_topic(job))

    def _submit(
        self, job: Job, waiting: deque[Task], running: dict[distributed.Future, Task]
    ) -> None:
        count = min(room_for(self._threads, len(running)), len(waiting))
        if not count:
            return
        batch = [waiting.popleft() for _ in range(count)]
        # One name for all, by which dask knows to hold them back until a thread is free.
        keys = [(_topic(job), next(self._serials)) for _ in batch]
        work = partial(_run_on_worker, job=job)
        futures = self.client.map(work, batch, key=keys, retries=_RETRIES, batch_size=BATCH)
        running.update(zip(futures, batch, strict=True))

    def run(self, job: Job, tasks: Sequence[Task], advance: Callable[[int], None]) -> None:
        waiting, given_up = deque(tasks), Counter[str]()
        running: dict[distributed.Future, Task] = {}
        with self._connected(), self._tally(job, advance) as tally:
            try:
                while waiting or running:
                    self._look_after_workers()
                    self._submit(job, waiting, running)
                    time.sleep(_GLANCE_SECONDS)
                    for task, error in _take_ended(running):
                        if error is None:
                            self._done += 1
                            tally.reach(task.name, task.work)
                            continue
                        given_up[task.name] += 1
                        is_unlucky = isinstance(error, distributed.KilledWorker)
                        if not is_unlucky or given_up[task.name] == _TIMES_GIVEN_UP:
                            raise error
                        waiting.appendleft(task)
            finally:
                for future in running:
                    future.release()

    def dismiss(self) -> None:
        """Jobs would be charged for the time of the analysis."""
        if self._jobs:
            self._jobs.cancel()
