"""Lines and tables on standard output, and doubts on standard error."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len

from kernels.errors import printable
from sweep.report.wrapping import wrap

_GAP = "   "
_NARROWEST, _SCREEN, _IN_A_FILE = 40, 100, 250


class Table(NamedTuple):
    """Cells are plain text: nothing in them is read as markup."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    # Lines that follow it.
    remarks: Sequence[str] = ()


def say(text: str) -> None:
    print(printable(text))


def heading(text: str) -> None:
    print("\n" + printable(text))


def warn(text: str, label: str = "warning") -> None:
    """In a log each is one line, so that it can be searched for."""
    text = f"{label}: {printable(text)}"
    lines = paragraph(text, screen_width()) if sys.stderr.isatty() else [text]
    print(*lines, sep="\n", file=sys.stderr)


def console_width() -> int:
    if not sys.stdout.isatty():
        return _IN_A_FILE
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def screen_width() -> int:
    return min(console_width(), _SCREEN)


def paragraph(text: str, width: int) -> list[str]:
    text = printable(text)
    if cell_len(text) <= width:
        return [text]
    first, *rest = wrap(text, width - 2, cell_len)
    return [first, *(f"  {line}" for line in rest)]


def _column_widths(rows: list[list[str]], width: int) -> list[int]:
    """The widest columns give way, and those of numbers last."""
    columns = list(zip(*rows, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    has_intervals = [any(x.endswith("]") for x in column) for column in columns]
    room = width - len(_GAP) * (len(widths) - 1)
    while sum(widths) > max(room, len(widths)):
        widest = max(range(len(widths)), key=lambda i: widths[i] / (1 + has_intervals[i]))
        widths[widest] -= 1
    return widths


def _row_lines(cells: list[str], widths: list[int]) -> list[str]:
    wrapped = [wrap(cell, width, cell_len) for cell, width in zip(cells, widths, strict=True)]
    return [
        _GAP.join(x + " " * (n - cell_len(x)) for x, n in zip(line, widths, strict=True)).rstrip()
        for line in zip_longest(*wrapped, fillvalue="")
    ]


def table_lines(table: Table, width: int) -> list[str]:
    """With an empty line first, if it has a title."""
    lines = ["", *paragraph(table.title, width)] if table.title else []
    rows = [list(map(printable, row)) for row in (table.header, *table.rows) if row]
    if rows:
        widths = _column_widths(rows, width)
        body = [_row_lines(row, widths) for row in rows]
        if table.header:
            is_unicode = (getattr(sys.stdout, "encoding", None) or "utf").lower().startswith("utf")
            body[0].append(
                ("─" if is_unicode else "-") * (sum(widths) + len(_GAP) * len(widths[1:]))
            )
        lines += [line for row in body for line in row]
    return lines + [line for text in table.remarks for line in paragraph(text, width)]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(*table_lines(Table(title, header, list(rows)), console_width()), sep="\n")
