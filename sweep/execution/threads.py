"""Running on dask's threaded scheduler, with no server and no port."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from kernels.text.entry import Entry
from sweep.execution.cpus import allowed_cpus
from sweep.execution.job import Job
from sweep.execution.tally import Tally
from sweep.execution.task import Task

# Tasks in one graph, which bounds its memory.
_WAVE = 4096


@dataclass(frozen=True)
class Threads:
    count: int

    @classmethod
    def of(cls, workers: int | None) -> "Threads":
        """As many as were asked for, or else one for each CPU."""
        if workers is None:
            return cls(allowed_cpus())
        return cls(Entry.of({"workers": workers}, "run")["workers"].integer(1, 4096))

    def check(self, job: Job) -> None:
        job.check()

    def run(self, job: Job, tasks: Sequence[Task], advance: Callable[[int], None]) -> None:
        from dask import threaded

        tally = Tally(advance)

        def solve(place: int) -> None:
            task = tasks[place]
            task.run(job, tally.reach)
            tally.reach(task.name, task.work)

        pool, interrupted = ThreadPoolExecutor(self.count), False
        try:
            for first in range(0, len(tasks), _WAVE):
                wave = range(first, min(first + _WAVE, len(tasks)))
                # dask starts with the greatest key, and compares keys as text.
                graph = {f"task-{len(tasks) - i:09d}": (solve, i) for i in wave}
                threaded.get(graph, list(graph), pool=pool)
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            # Tasks that are under way end with the batches that they have begun.
            tally.close()
            pool.shutdown(wait=not interrupted, cancel_futures=True)

    def dismiss(self) -> None:
        """Its threads end with each `run`."""
