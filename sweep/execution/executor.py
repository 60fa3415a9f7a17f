"""What fans a job's chunks out."""

from collections.abc import Callable, Sequence
from typing import Protocol

from sweep.execution.task import Job

# Each chunk's number and rows.
Chunks = Sequence[tuple[int, range]]


class Executor(Protocol):
    def check(self, job: Job) -> None:
        """Raise a RunError unless the workers can do this job."""

    def run(self, job: Job, chunks: Chunks, advance: Callable[[int], None]) -> None:
        """Solve the chunks, and report rows as they are done, from any thread but one at a time."""
