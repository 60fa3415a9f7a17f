"""Work on a thread of its own.

Python handles a signal only on the main thread, and only between two of its instructions. So that
thread waits for long work instead of doing it, and Ctrl-C reaches it at once.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")

# Not every system lets a signal cut a wait short.
_GLANCE_SECONDS = 0.1
_stack_lock = threading.Lock()


def on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def start(work: Callable[[], T], stack_bytes: int = 0, daemon: bool = True) -> Future[T]:
    """The thread's stack has room for `stack_bytes`. The interpreter's exit skips a daemon."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=daemon)
    if not stack_bytes:
        thread.start()
        return future
    with _stack_lock:
        usual = threading.stack_size((stack_bytes >> 20) + 8 << 20)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)
    return future


def is_done_soon(future: Future[T]) -> bool:
    return bool(wait([future], _GLANCE_SECONDS).done)


def result_of(future: Future[T]) -> T:
    while not is_done_soon(future):
        pass
    return future.result()
