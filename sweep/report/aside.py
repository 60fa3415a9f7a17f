"""One job in a forked process, while this one does others."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from sweep.report.lifeline import end_with

T = TypeVar("T")


@contextmanager
def aside(job: Callable[[], T], forked: bool) -> Iterator[Callable[[], T]]:
    """Gives what waits for the result. A pool would start a thread, and later forks be unsafe."""
    if not forked or sys.platform != "linux":
        yield job
        return
    fork, parent = multiprocessing.get_context("fork"), os.getpid()
    receiver, sender = fork.Pipe(duplex=False)

    def work() -> None:
        end_with(parent)
        sender.send(job())

    def result() -> T:
        try:
            found: T = receiver.recv()
        except EOFError:
            return job()
        return found

    process = fork.Process(target=work)
    with sender:
        process.start()
    try:
        yield result
    finally:
        process.kill()
        process.join()
        receiver.close()
