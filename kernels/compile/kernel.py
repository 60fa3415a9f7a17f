"""Calling a generated kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kernels.compile.background import result_of, start
from kernels.compile.cache import load_kernel
from kernels.compile.target import WIDEST
from kernels.symbolic.numeric import Floats, Indices

# What any thread can spare. A kernel that needs more gets a thread of its own.
_SAFE_STACK = 2**18
# glibc keeps free memory up to twice the largest block that it has freed, if that is under 32 MB.
# With less, each batch's tables go back to the system, and every page faults again for the next.
np.empty(31 * 2**20, np.uint8)


def padded(count: int) -> int:
    """Rows are an odd number of tiles apart, or they share cache sets."""
    return WIDEST * (-(-count // WIDEST) | 1)


def new_table(rows: int, count: int) -> Floats:
    """Room for `count` sets."""
    return np.empty((rows, padded(count)))


def table_of(rows: Sequence[Any] | Floats, count: int) -> Floats:
    """A padded table from rows that are arrays of `count` values, or single numbers."""
    table, shared = new_table(len(rows), count), []
    for i, row in enumerate(rows):
        if isinstance(row, float):
            shared.append(i)
        else:
            table[i, :count] = row
    if shared:
        table[shared] = np.array([rows[i] for i in shared], float)[:, None]
    _pad(table, count)
    return table


def _pad(table: Floats, count: int) -> None:
    # From a view, numpy would find an overlap and copy it at the full width.
    table[:, count:] = table[:, count - 1 : count].copy()


def columns_of(rows: Sequence[Floats], chosen: Indices) -> Floats:
    """A padded table of the chosen columns."""
    table = new_table(len(rows), len(chosen))
    columns = np.append(chosen, np.full(table.shape[1] - len(chosen), chosen[-1]))
    for target, row in zip(table, rows, strict=True):
        row.take(columns, out=target, mode="clip")
    return table


@dataclass(frozen=True)
class Kernel:
    source: str
    # An upper bound on what the kernel keeps on the stack.
    stack_bytes: int
    # The sets that it solves at once.
    lanes: int
    # The name of its scheme, if it integrates.
    scheme: str = ""

    @property
    def function(self) -> Callable[[Floats, Floats, int, Floats], None]:
        """Of a table, the table to fill, the number of sets and the settings."""
        function = load_kernel(self.source)
        if self.stack_bytes <= _SAFE_STACK:
            return function
        return lambda *call: result_of(start(partial(function, *call), self.stack_bytes))

    def __call__(self, table: Floats, count: int, rows: int, *settings: float) -> Floats:
        """`rows` results, padded like `table`, for its first `count` columns."""
        out = new_table(rows, count)
        self.function(table, out, count, np.array(settings, float))
        _pad(out, count)
        return out
