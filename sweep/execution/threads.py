"""Running on dask's threaded scheduler, with no server and no port."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from kernels.text.entry import Entry
from sweep.execution.cpus import allowed_cpus
from sweep.execution.executor import Chunks
from sweep.execution.tally import Tally
from sweep.execution.task import Job, solve_chunk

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

    def run(self, job: Job, chunks: Chunks, advance: Callable[[int], None]) -> None:
        from dask import threaded

        tally = Tally(advance)

        def solve(index: int, start: int, stop: int) -> None:
            tally.reach(index, solve_chunk(job, index, start, stop, tally.reach))

        pool, interrupted = ThreadPoolExecutor(self.count), False
        try:
            for first in range(0, len(chunks), _WAVE):
                # dask starts with the greatest key, so large chunks go first and small ones last.
                wave = chunks[first : first + _WAVE]
                graph = {("chunk", i): (solve, i, rows.start, rows.stop) for i, rows in wave}
                threaded.get(graph, list(graph), pool=pool)
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            # Tasks that are under way end with the batches that they have begun.
            tally.close()
            pool.shutdown(wait=not interrupted, cancel_futures=True)
