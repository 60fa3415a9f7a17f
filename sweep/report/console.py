"""Lines and tables on standard output, and doubts on standard error."""

import sys
from collections.abc import Iterable, Sequence

from kernels.errors import printable


def say(text: str) -> None:
    print(printable(text))


def heading(text: str) -> None:
    print("\n" + printable(text))


def warn(text: str, label: str = "warning") -> None:
    print(f"{label}: {printable(text)}", file=sys.stderr)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text: nothing in them is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for cells in rows:
        table.add_row(*(Text(printable(cell)) for cell in cells))
    heading(title)
    Console(width=None if sys.stdout.isatty() else 250).print(table)
