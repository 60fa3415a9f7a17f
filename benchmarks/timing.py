"""Timing on a noisy machine."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def seconds(*functions: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best time of each, after a warm-up. They take turns, so drift hits all alike."""
    best = [float("inf")] * len(functions)
    for repeat in range(repeats + 1):
        for i, function in enumerate(functions):
            started = time.perf_counter()
            function()
            if repeat:
                best[i] = min(best[i], time.perf_counter() - started)
    return best


def command(*arguments: object, **environment: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of `python arguments`."""
    started = time.perf_counter()
    line = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(line, env=os.environ | environment, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{line} failed")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


@contextmanager
def one_core() -> Iterator[None]:
    """Threads that a peer starts meanwhile share that core."""
    usual = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(usual)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, usual)


def show(label: str, value: str, target: str = "") -> None:
    print(f"{label:<58}{value:>14}" + f"   (target {target})" * bool(target), flush=True)
