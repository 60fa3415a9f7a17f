"""The rows done so far, also those of chunks that are still being solved."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError


class Tally:
    """Any thread may report, in any order, and a chunk that is tried again is not counted twice."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self._advance = advance
        self._rows: dict[int, int] = {}
        self._lock = threading.Lock()
        self._is_open = True

    def reach(self, chunk: int, rows: int) -> None:
        """After `close` it raises, which ends the task that reports."""
        with self._lock:
            if not self._is_open:
                raise CancelledError
            if (new := rows - self._rows.get(chunk, 0)) > 0:
                self._rows[chunk] = rows
                self._advance(new)

    def close(self) -> None:
        with self._lock:
            self._is_open = False
