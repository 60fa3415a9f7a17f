"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_SECONDS_BETWEEN_LINES = 5.0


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
        return f"{text}, {rate:,.0f} sets/s, {left} left"


def _bar(meter: _Meter) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(20), TextColumn("{task.fields[meter]}")
    with Progress(*columns, console=Console(stderr=True)) as bar:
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
    """Gives the function to call with each finished chunk's number of sets."""
    meter = _Meter(done, total)
    if not shown:
        yield meter.advance
    elif sys.stderr.isatty():
        yield from _bar(meter)
    else:
        yield _log(meter)
