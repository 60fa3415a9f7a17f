"""Calling a generated kernel."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.compile.cache import load_kernel
from kernels.compile.target import WIDEST
from kernels.symbolic.numeric import Floats, Indices

# What any thread can spare. A kernel that needs more gets a thread of its own.
_SAFE_STACK = 2**18
_stack_lock = threading.Lock()


def new_table(rows: int, count: int) -> Floats:
    """Room for `count` sets. Rows are an odd number of tiles apart, or they share cache sets."""
    return np.empty((rows, WIDEST * (-(-count // WIDEST) | 1)))


def table_of(rows: Sequence[Any] | Floats, count: int) -> Floats:
    """A padded table from rows that are arrays of `count` values, or single numbers."""
    table = new_table(len(rows), count)
    for target, row in zip(table, rows, strict=True):
        target[:count] = row
    table[:, count:] = table[:, count - 1 : count]
    return table


def columns_of(rows: Sequence[Floats], chosen: Indices) -> Floats:
    """A padded table of the chosen columns."""
    table = new_table(len(rows), len(chosen))
    padded = np.append(chosen, np.full(table.shape[1] - len(chosen), chosen[-1]))
    for target, row in zip(table, rows, strict=True):
        row.take(padded, out=target, mode="clip")
    return table


@dataclass(frozen=True)
class Kernel:
    source: str
    # An upper bound on what the kernel keeps on the stack.
    stack_bytes: int

    def __call__(self, table: Floats, count: int, rows: int, *settings: float) -> Floats:
        """`rows` results, padded like `table`, for its first `count` columns."""
        out = new_table(rows, count)
        call = (table, out, count, np.array(settings, float))
        function = load_kernel(self.source)
        if self.stack_bytes <= _SAFE_STACK:
            function(*call)
        else:
            with ThreadPoolExecutor(1) as pool:
                with _stack_lock:
                    usual = threading.stack_size((self.stack_bytes >> 20) + 8 << 20)
                    try:
                        future = pool.submit(function, *call)
                    finally:
                        threading.stack_size(usual)
                future.result()
        out[:, count:] = out[:, count - 1 : count]
        return out
