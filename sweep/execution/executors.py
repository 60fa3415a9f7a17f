"""Fanning chunks out with dask: on threads, with no server and no port, or on a cluster."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from kernels.text.entry import Entry
from sweep.execution.cpus import allowed_cpus
from sweep.execution.task import Job, solve_chunk

Chunks = Sequence[tuple[int, range]]

# Tasks in one graph, which bounds its memory.
_WAVE = 4096


class Executor(Protocol):
    def check(self, job: Job) -> None:
        """Raise a RunError unless the workers can do this job."""

    def run(self, job: Job, chunks: Chunks, advance: Callable[[int], None]) -> None:
        """Solve the chunks, and report the rows of each as it ends."""


@dataclass(frozen=True)
class Threads:
    count: int

    def check(self, job: Job) -> None:
        job.check()

    def run(self, job: Job, chunks: Chunks, advance: Callable[[int], None]) -> None:
        from dask import threaded

        def after(key: Any, rows: int, *state: Any) -> None:
            advance(rows)

        pool, interrupted = ThreadPoolExecutor(self.count), False
        try:
            for first in range(0, len(chunks), _WAVE):
                # dask starts with the greatest key. Large chunks go first and small ones fill the
                # end.
                wave = chunks[first : first + _WAVE]
                graph = {
                    ("chunk", i): (solve_chunk, job, i, rows.start, rows.stop) for i, rows in wave
                }
                threaded.get(
                    graph, list(graph), pool=pool, callbacks=[(None, None, None, after, None)]
                )
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            pool.shutdown(wait=not interrupted, cancel_futures=True)


def executor_for(client: Any, workers: int | None) -> Executor:
    if client is not None:
        from sweep.execution.cluster import Cluster

        return Cluster(client)
    if workers is None:
        return Threads(allowed_cpus())
    return Threads(Entry.of({"workers": workers}, "run")["workers"].integer(1, 4096))
