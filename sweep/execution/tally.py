"""The work done so far, also that of tasks that are still running."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError


class Tally:
    """Any thread may report, in any order, and a task that is tried again is not counted twice."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self._advance = advance
        self._work: dict[str, int] = {}
        self._lock = threading.Lock()
        self._is_open = True

    def reach(self, task: str, work: int) -> None:
        """After `close` it raises, which ends the task that reports."""
        with self._lock:
            if not self._is_open:
                raise CancelledError
            if (new := work - self._work.get(task, 0)) > 0:
                self._work[task] = work
                self._advance(new)

    def close(self) -> None:
        with self._lock:
            self._is_open = False
