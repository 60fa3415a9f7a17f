"""Ending a command at once on Ctrl-C or SIGTERM, whatever its threads are doing.

Nothing is unwound: an exception can be swallowed, or wait minutes for a library to return. A
results folder is safe without that, since nothing in it is ever half written.
"""

import atexit
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

INTERRUPTED = 130
FAREWELL = "interrupted; the same command goes on from here"
# A batch queue ends a job with SIGTERM, and a shell starts a background job deaf to SIGINT.
SIGNALS = [signal.SIGINT, signal.SIGTERM]
# A dropped connection, unless under nohup.
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
    SIGNALS.append(signal.SIGHUP)

_last_acts: list[tuple[Callable[[], object], float]] = []


@contextmanager
def if_interrupted(act: Callable[[], object], seconds: float = 0.3) -> Iterator[None]:
    """What must be done first, should the command end meanwhile. It is given so many seconds."""
    _last_acts.append((act, seconds))
    try:
        yield
    finally:
        _last_acts.remove((act, seconds))


def _try(act: Callable[[], object]) -> None:
    with suppress(Exception):
        act()


def _end() -> NoReturn:
    try:
        for act, seconds in _last_acts[::-1]:
            # It may need a lock that the halted main thread holds.
            thread = threading.Thread(target=_try, args=(act,), daemon=True)
            thread.start()
            thread.join(seconds)
        os.write(2, f"{FAREWELL}\n".encode())
    finally:
        os._exit(INTERRUPTED)


def _watch(receiver: socket.socket, sender: socket.socket) -> None:
    """Holds both ends, to keep them open."""
    while receiver.recv(1)[0] not in SIGNALS:
        pass
    _end()


def _halt(*_: object) -> None:
    """The main thread must not go on to report what the last acts take away from it."""
    while True:
        time.sleep(1)


def _reset() -> None:
    signal.set_wakeup_fd(-1)
    for number in SIGNALS:
        signal.signal(number, signal.SIG_DFL)


def end_on_signals() -> None:
    """For a process that is the command itself."""
    # Python writes a signal's number there at once, while its handler waits for the main thread.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    threading.Thread(target=_watch, args=(receiver, sender), daemon=True).start()
    signal.set_wakeup_fd(sender.fileno())
    for number in SIGNALS:
        signal.signal(number, _halt)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_reset)
    # Once the interpreter is being taken down, the watching thread can no longer run.
    atexit.register(_reset)


def _raise(*_: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def raising_on_signals() -> Iterator[None]:
    """For a command inside another program, which gets its own handlers back."""
    usual = {number: signal.signal(number, _raise) for number in SIGNALS}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
