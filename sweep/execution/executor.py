"""What fans a job's tasks out."""

from collections.abc import Callable, Sequence
from typing import Protocol

from sweep.execution.job import Job
from sweep.execution.task import Task


class Executor(Protocol):
    def check(self, job: Job) -> None:
        """Raise a RunError unless the workers can do this job."""

    def run(self, job: Job, tasks: Sequence[Task], advance: Callable[[int], None]) -> None:
        """Begin them in order. Report work as it is done, from any thread but one at a time."""

    def dismiss(self) -> None:
        """No more tasks will come."""
