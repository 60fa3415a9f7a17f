"""Keeping a number of worker jobs in a batch queue, and knowing when none can come."""

import asyncio
import copy
import math
import re
import shlex
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import distributed

from kernels.errors import printable, shorten
from sweep.errors import RunError
from sweep.execution.queue_status import Listing, State, listings

# Jobs in a row that may come to nothing before no more are submitted.
_TRIES = 3
# A queue may take a moment to list a new job, or to stop counting an old one against a limit.
_SECONDS_TO_BE_LISTED, _SECONDS_AFTER_REFUSAL = 5.0, 10.0
# Where some jobs fail while others work, as on one bad node, more are tried after a while.
_SECONDS_AFTER_FAILURES = 120.0
# The queue is asked ever less often while nothing changes, since all its users share it.
_LEAST_PAUSE, _MOST_PAUSE = 1.0, 30.0


@dataclass(eq=False)
class _Submitted:
    # dask-jobqueue's own object.
    job: Any
    submitted: float
    listing: Listing = Listing(State.QUEUED)
    # The tasks that were done when a worker of it first came, and when one was last seen.
    done_at_first: int | None = None
    last_seen: float | None = None

    def last_words(self) -> str:
        """The end of its log, if that lies where queues put it."""
        named = re.compile(rf".*[-.oe]{re.escape(self.job.job_id)}(\.(out|err))?")
        with suppress(OSError):
            for log in sorted(Path(self.job.log_directory or ".").iterdir()):
                if named.fullmatch(log.name):
                    with log.open("rb") as file:
                        file.seek(max(0, log.stat().st_size - 4096))
                        lines = file.read().decode(errors="replace").strip().splitlines()
                    errors = [x for x in lines if re.search("Error|error|not found|No such", x)]
                    if lines:
                        return f"{log} says: {shorten((errors or lines)[-1].strip(), 300)}"
        return f"the last was job {self.job.job_id}, of which no log was found"


def _refusal(error: Exception, command: str) -> str:
    if isinstance(error, OSError):
        return f"cannot run {command} ({error.strerror}); run this where jobs can be submitted"
    # dask-jobqueue wraps the command's output in lines of its own.
    said = re.split(r"\nstdout:\n|output is:\n", str(error), maxsplit=1)[-1].replace(
        "stderr:\n", ""
    )
    return f"{command} refused the job: {' '.join(said.split()) or 'it gave no reason'}"


def _quoted(security: distributed.Security | None) -> distributed.Security | None:
    """With paths that a shell can read, since dask-jobqueue puts them into a script as they are."""
    security = copy.copy(security)
    for name in ("tls_ca_file", "tls_worker_key", "tls_worker_cert"):
        if path := getattr(security, name, None):
            setattr(security, name, shlex.quote(path))
    return security


class BatchJobs:
    """dask's own clusters replace no job that expires, and only log a submission that fails."""

    def __init__(self, cluster: distributed.SpecCluster, kind: str, workers: int) -> None:
        self._cluster, self._kind = cluster, kind
        self._count = math.ceil(workers / self._new_job("counted").worker_processes)
        self._jobs: list[_Submitted] = []
        self._named, self._lock, self._is_closed = 0, asyncio.Lock(), False
        self._lost_seconds = dask.utils.parse_timedelta(
            dask.config.get("distributed.deploy.lost-worker-timeout")
        )
        self._changed = self._next_question = self._next_submission = time.monotonic()
        self._is_answering = True
        # Jobs in a row that brought no worker, and that ended before any task did; and why.
        self._stillborn = self._fruitless = self._done = 0
        self._trouble = ""
        self._warned: set[str] = set()

    def _new_job(self, name: str) -> Any:
        spec, scheduler = self._cluster.new_spec, self._cluster.scheduler
        address = scheduler.contact_address or scheduler.address
        options = spec["options"] | {"security": _quoted(spec["options"]["security"])}
        return spec["cls"](address, name=name, **options)

    async def _start(self, job: Any) -> None:
        # A job that is being submitted at an interrupt must be cancelled too.
        async with self._lock:
            if not self._is_closed:
                await job.start()
                self._jobs.append(_Submitted(job, time.monotonic()))

    async def _cancel_all(self) -> None:
        async with self._lock:
            self._is_closed, jobs, self._jobs = True, self._jobs, []
            await asyncio.gather(*(x.job.close() for x in jobs), return_exceptions=True)

    def cancel(self) -> None:
        self._cluster.sync(self._cancel_all)

    def _submit(self) -> str:
        """Those that are lacking. Gives the refusal, if there is one."""
        for _ in range(self._count - len(self._jobs)):
            self._named += 1
            job = self._new_job(f"episweep-{self._named}")
            try:
                self._cluster.sync(self._start, job)
            except (RuntimeError, ValueError, OSError) as error:
                self._next_submission = time.monotonic() + _SECONDS_AFTER_REFUSAL
                return _refusal(error, job.submit_command)
            self._changed = self._next_question = time.monotonic()
        return ""

    def start(self) -> None:
        if refusal := self._submit():
            if not self._jobs:
                raise RunError(refusal)
            self._warn(refusal)

    def _warn(self, trouble: str) -> None:
        # Once for each kind, whichever job it names.
        if (kind := trouble.partition(";")[0]) not in self._warned:
            print(f"warning: {printable(trouble)}", file=sys.stderr, flush=True)
        self._warned.add(kind)
        self._trouble = trouble

    def _ask_queue(self, now: float) -> None:
        found = listings(self._kind)
        self._is_answering = found is not None
        for x in self._jobs if found is not None else ():
            is_new = now - x.submitted < _SECONDS_TO_BE_LISTED
            listing = (found or {}).get(x.job.job_id, x.listing if is_new else Listing(State.ENDED))
            if listing.state is State.QUEUED:
                # It may have been put back in the queue.
                x.last_seen = None
            if listing != x.listing:
                x.listing, self._changed = listing, now
        self._next_question = now + min(max(_LEAST_PAUSE, (now - self._changed) / 5), _MOST_PAUSE)

    def _without_workers(self, now: float) -> list[_Submitted]:
        names = {str(worker.name) for worker in list(self._cluster.scheduler.workers.values())}
        # The workers of a job with several are numbered.
        names |= {name.rpartition("-")[0] for name in names}
        for x in self._jobs:
            if x.job.name in names:
                x.listing, x.last_seen = Listing(State.RUNNING), now
                if x.done_at_first is None:
                    x.done_at_first, self._stillborn = self._done, 0
        return [x for x in self._jobs if x.job.name not in names]

    def _bury(self, x: _Submitted) -> None:
        self._jobs.remove(x)
        with suppress(OSError):
            self._cluster.sync(x.job.close)
        if x.listing.state is State.STUCK:
            self._stillborn = _TRIES
            self._trouble = (
                f"the queue will never start these jobs ({x.listing.reason}); compare the "
                f"walltime, cores and memory under jobqueue.{self._kind} with its limits"
            )
        elif x.done_at_first is None:
            self._stillborn += 1
            self._trouble = f"jobs end before their worker connects; {x.last_words()}"
        else:
            self._stillborn = 0
            if x.done_at_first == self._done:
                self._fruitless += 1
                self._trouble = (
                    f"jobs end before any task does; is jobqueue.{self._kind}.walltime long "
                    f"enough, and their memory? {x.last_words()}"
                )
        if self._stillborn >= _TRIES and x.done_at_first is None and self._jobs:
            self._next_submission = time.monotonic() + _SECONDS_AFTER_FAILURES
        elif x.done_at_first is not None:
            self._next_submission = 0.0

    def tend(self, done: int) -> None:
        """Replace the jobs that have ended. `done` counts the tasks that were finished so far."""
        now = time.monotonic()
        if done != self._done:
            self._done, self._fruitless = done, 0
        if self._without_workers(now) and now >= self._next_question:
            self._ask_queue(now)
        idle = self._without_workers(now)
        has_workers = len(idle) < len(self._jobs)
        for x in idle:
            is_lost = x.last_seen is not None and now - x.last_seen > self._lost_seconds
            if is_lost or x.listing.state in (State.ENDED, State.STUCK):
                self._bury(x)
        has_hope = self._fruitless < _TRIES and (has_workers or self._stillborn < _TRIES)
        if has_hope and now >= self._next_submission and (refusal := self._submit()):
            self._stillborn += not self._jobs
            self._warn(refusal)
        if max(self._stillborn, self._fruitless) >= _TRIES:
            if not self._jobs:
                raise RunError(f"no worker can come: {self._trouble}")
            self._warn(self._trouble)

    def __str__(self) -> str:
        states = Counter(x.listing.state for x in self._jobs)
        reasons = sorted({x.listing.reason for x in self._jobs} - {""})
        why = f" ({printable(shorten(', '.join(reasons), 120))})" if reasons else ""
        text = f"jobs: {states[State.QUEUED]} queued{why}, {states[State.RUNNING]} running"
        return text if self._is_answering else f"{text}, as far as is known: the queue does not say"
