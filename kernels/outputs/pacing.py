"""Cutting sets into batches of a few seconds at most, so that a slow model is heard from.

A set's bits do not depend on its batch, so the clock can change nothing but the cuts.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from kernels.compile.background import on_main_thread, result_of, start

# Lanes idle at the end of each batch, so shorter ones would cost speed.
_BATCH_SECONDS = 3.0
# A few sets say little about the cost of many.
_GROWTH = 16
# Work expected to take less is not worth a thread.
_BRIEF_SECONDS = 0.005

_listener: ContextVar[Callable[[int], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Callable[[int], None]) -> Iterator[None]:
    """It hears the size of each batch solved for this thread, and may raise to end the work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Pace:
    """What the latest batch says about the next. Threads may share it: it is only a guess."""

    def __init__(self, lanes: int) -> None:
        self.lanes = self.sets = lanes
        self.seconds_per_set = math.inf

    def record(self, sets: int, seconds: float) -> None:
        self.seconds_per_set = max(seconds, 1e-6) / sets
        fitting = min(_BATCH_SECONDS / self.seconds_per_set, max(self.sets, _GROWTH * sets))
        self.sets = self.lanes * max(1, round(fitting / self.lanes))


def in_batches(
    solve: Callable[[slice], None], count: int, largest: int, pace: Pace, threads: int
) -> None:
    """Call `solve` with ranges that together cover `count` sets."""
    taken, lock, listener = 0, threading.Lock(), _listener.get()

    def take() -> slice | None:
        nonlocal taken
        with lock:
            first, taken = taken, min(count, taken + min(largest, pace.sets))
            return slice(first, taken) if first < count else None

    def work() -> None:
        while part := take():
            started = time.perf_counter()
            solve(part)
            pace.record(part.stop - part.start, time.perf_counter() - started)
            if listener:
                listener(part.stop - part.start)

    is_brief = count * pace.seconds_per_set < _BRIEF_SECONDS
    if is_brief or (threads == 1 and not on_main_thread()):
        work()
        return
    try:
        for future in [start(work) for _ in range(min(threads, count))]:
            result_of(future)
    finally:
        # After an interrupt, the threads end with the batches that they have begun.
        with lock:
            taken = count
