"""Timing on a noisy machine."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# A child's peak memory starts from its parent's, so a small process does the launching.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
ended = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
if ended.returncode:
    sys.exit(ended.stderr)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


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


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    """For what is too slow to repeat."""
    started = time.perf_counter()
    value = function()
    return time.perf_counter() - started, value


def command(*arguments: object, **environment: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of `python arguments`."""
    line = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    printed = subprocess.check_output(line, env=environment, text=True)
    elapsed, kibibytes = map(float, printed.split())
    return elapsed, kibibytes * 1024 / 1e9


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
