"""Settings of the whole process that shorten a command's start and end.

They are for a process that is the command itself, and never for a program that calls `main`.
"""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def tune_process() -> None:
    # OpenBLAS's threads otherwise spin for a tenth of a second after it loads. Their number is
    # left alone, since the last bits of a long dot product depend on it.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    # A full collection walks through all of numba, and would come once or twice in a small study.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    # Spares the interpreter its last collections.
    atexit.register(gc.freeze)


@contextmanager
def importing(own_process: bool) -> Iterator[None]:
    """Imports make objects that live to the end, so the collector need never walk through them."""
    if not own_process:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
