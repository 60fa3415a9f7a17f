"""Waiting for a pilot only so long."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Generic, TypeVar

from kernels.compile.background import is_done_soon, start
from kernels.compile.cache import working_clock
from kernels.outputs.pacing import listening

T = TypeVar("T")


@dataclass
class Attempt(Generic[T]):
    # None if time ran out.
    result: T | None = None
    # The sets solved, and the seconds by which the last of them was.
    solved: tuple[int, float] = (0, 0.0)


def within(seconds: float, work: Callable[[], T]) -> Attempt[T]:
    """Compiling does not count. Work that is given up ends with the batch that it has begun."""
    attempt: Attempt[T] = Attempt()
    started, is_wanted = working_clock(), True

    def hear(sets: int) -> None:
        if not is_wanted:
            raise CancelledError
        attempt.solved = attempt.solved[0] + sets, working_clock() - started

    with listening(hear):
        future = start(work)
    try:
        while not is_done_soon(future):
            if working_clock() - started > seconds:
                return attempt
    finally:
        is_wanted = False
    attempt.result = future.result()
    return attempt
