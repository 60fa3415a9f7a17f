"""How much work a solve took, counted and not timed, so that it is the same in every run.

The unit is about one arithmetic operation on one set.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# On a core with AVX2. It only has to be right within a factor of a few.
SECONDS_PER_OPERATION = 5e-11

_spent: ContextVar[list[float] | None] = ContextVar("spent", default=None)


@contextmanager
def counting() -> Iterator[list[float]]:
    """Gives the list to which this thread's work is added."""
    spent: list[float] = []
    token = _spent.set(spent)
    try:
        yield spent
    finally:
        _spent.reset(token)


def spend(operations: Callable[[], float]) -> None:
    """They are worked out only if someone is counting."""
    if (spent := _spent.get()) is not None:
        spent.append(operations())
