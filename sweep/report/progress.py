"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta

from kernels.compile.cache import announcing
from sweep.execution.interruption import if_interrupted

_SECONDS_BETWEEN_LINES = 5.0
_SHOW_CURSOR = b"\x1b[?25h\n"


class _Meter:
    def __init__(self, done: int, total: int) -> None:
        self.done, self.total, self.new = done, total, 0
        self.started = time.monotonic()

    def advance(self, rows: int) -> None:
        self.done, self.new = self.done + rows, self.new + rows

    def __str__(self) -> str:
        text = f"{self.done:,} of {self.total:,} sets ({100 * self.done // self.total}%)"
        if not self.new:
            return text
        rate = self.new / (time.monotonic() - self.started)
        left = timedelta(seconds=round((self.total - self.done) / rate))
        speed = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
        return f"{text}, {speed} sets/s, {left} left"


def _bar(meter: _Meter) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(20), TextColumn("{task.fields[meter]}")
    with (
        if_interrupted(lambda: os.write(2, _SHOW_CURSOR)),
        Progress(*columns, console=Console(stderr=True)) as bar,
    ):
        task = bar.add_task("", total=meter.total, completed=meter.done, meter=meter)

        def advance(rows: int) -> None:
            meter.advance(rows)
            bar.advance(task, rows)

        yield advance


def _log(meter: _Meter) -> Callable[[int], None]:
    latest = time.monotonic()
    print(meter, file=sys.stderr, flush=True)

    def advance(rows: int) -> None:
        nonlocal latest
        meter.advance(rows)
        now = time.monotonic()
        # Lines thin out as a run goes on, so that a day's log stays short.
        pause = max(_SECONDS_BETWEEN_LINES, (now - meter.started) / 20)
        if meter.done == meter.total or now - latest > pause:
            latest = now
            print(meter, file=sys.stderr, flush=True)

    return advance


@contextmanager
def show_progress(done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Gives the function to call with each number of sets done."""
    meter = _Meter(done, total)
    if not shown:
        yield meter.advance
    elif sys.stderr.isatty():
        yield from _bar(meter)
    else:
        yield _log(meter)


def show_compiling(shown: bool) -> AbstractContextManager[None]:
    """One line for all the kernels that are compiled in quick succession."""
    latest = -math.inf

    def announce() -> None:
        nonlocal latest
        if time.monotonic() - latest > _SECONDS_BETWEEN_LINES:
            what = "the model" if latest == -math.inf else "another kernel"
            print(f"compiling {what}", file=sys.stderr, flush=True)
        latest = time.monotonic()

    return announcing(announce) if shown else nullcontext()
