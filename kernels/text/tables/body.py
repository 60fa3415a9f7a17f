"""A small table's header and rows, without its titles, notes and totals."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from kernels.errors import InputError
from kernels.symbolic.numeric import Floats
from kernels.text.tables.ages import span_of
from kernels.text.tables.grid import MISSING, Grid, Rows, hint_to_choose, is_data, is_units
from kernels.text.tables.labels import Match, is_named, is_total, match
from kernels.text.tables.numerals import is_number

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Choice:
    """What a user says of which numbers are meant."""

    sheet: str | None = None
    column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    # In a long table, the columns that hold each index.
    labels: tuple[str, ...] = ()
    # Whether the first index runs across.
    transpose: bool | None = None


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in MISSING or cell.startswith("#")


@dataclass(frozen=True)
class Body:
    grid: Grid
    # The header is as wide as the rows, with empty cells where it says nothing.
    line: int
    header: list[str]
    rows: Rows
    doubts: list[str]
    # Whether the header had a cell fewer than the rows, as R writes it.
    is_header_short: bool = False

    @cached_property
    def numeric(self) -> list[int]:
        """The columns of numbers, though some may be missing or mistyped."""
        columns = map(self.column, range(len(self.header)))
        return [i for i, cells in enumerate(columns) if self._holds_numbers(i, cells)]

    def _holds_numbers(self, place: int, cells: list[str]) -> bool:
        cells = [cell for cell in cells if cell]
        if not cells:
            return True
        values = sum(map(_is_value, cells))
        # 0, 5, 10, 15+ are labels.
        is_last = place == len(self.header) - 1
        has_ages = any(re.fullmatch(r"[<>≥]=? ?\d+|\d+ ?\+|\d+ ?- ?\d+", cell) for cell in cells)
        return (2 * values > len(cells) and (is_last or not has_ages)) or (is_last and values > 0)

    def column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def numbers(self, places: list[int], rows: list[int] | None = None) -> Floats:
        chosen = self.rows if rows is None else [self.rows[i] for i in rows]
        return self.grid.numbers(chosen, places, [self.header[i] or str(i + 1) for i in places])

    def error(self, problem: str, fix: str) -> InputError:
        return self.grid.error(self.line, problem, fix)

    def find(self, name: str, key: str) -> int:
        return self.grid.find(self.line, self.header, name, key)

    def note(self, doubt: str) -> None:
        if doubt and (text := f"{self.grid.path}: {doubt}.") not in self.doubts:
            self.doubts.append(text)

    def match(self, written: list[str], groups: list[str], heading: str = "") -> Match | None:
        try:
            found = match(written, groups, heading)
        except InputError as error:
            raise self.error(error.problem, error.fix) from None
        self.note(found.doubt if found else "")
        return found

    def rows_by(
        self, keys: Iterable[Key], problem: Callable[[Key], str], fix: str
    ) -> dict[Key, int]:
        """The row that has each key. `fix` is for a repeated one that no column tells apart."""
        found: dict[Key, int] = {}
        for row, key in enumerate(keys):
            if (first := found.setdefault(key, row)) != row:
                (_, before), (line, cells) = self.rows[first], self.rows[row]
                fix = hint_to_choose(self.header, before, cells) or fix
                raise self.grid.error(line, f"there is {problem(key)}", fix)
        return found

    def with_first_row_as_header(self) -> "Body":
        (line, header), *rows = self.rows
        return replace(self, line=line, header=header, rows=rows)

    def in_one_case(self) -> "Body":
        """Each cell as the first that differs from it only in case."""
        first: dict[str, str] = {}
        rows = [(n, [first.setdefault(x.casefold(), x) for x in cells]) for n, cells in self.rows]
        return replace(self, rows=rows)

    def without_totals(self, axes: list[list[str]]) -> "Body":
        """Those over the groups. A total over sex or place is a choice like any other."""
        groups = [x for own in axes for x in own]
        labels = {
            i: list(dict.fromkeys(x for x in self.column(i) if not is_total(x, groups)))
            for i in range(len(self.header))
        }
        named = [i for i, x in labels.items() if any(is_named(x, own) for own in axes)]
        as_many = [i for i, x in labels.items() if len(x) > 1 and len(x) in map(len, axes)]
        telling = [i for i in named if i not in self.numeric] or as_many
        rows = [x for x in self.rows if not any(is_total(x[1][i], groups) for i in telling)]
        return replace(self, rows=rows or self.rows)


def _has_numbers(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_spoiled(cells: list[str]) -> bool:
    """Whether a row with no number was meant to have one."""
    last = cells[-1]
    if not last:
        return any(map(span_of, cells[:1])) or _filled(cells) > 1
    return _is_value(last) or last.lower() == "inf" or (last[0].isdigit() and not is_units([last]))


def _top(grid: Grid, names: set[str]) -> int:
    """The first row below the titles and the header, if that is told by its words."""
    for i, (_, cells) in enumerate(grid.rows[:50]):
        if names and names <= {cell.casefold() for cell in cells}:
            return i + 1
    widest = max(_filled(cells) for _, cells in grid.rows)
    first = next(
        (i for i, (_, x) in enumerate(grid.rows) if _has_numbers(x) and 2 * _filled(x) >= widest),
        None,
    )
    if first is None:
        fix = "write numbers with no units, and with commas between them"
        raise grid.error(grid.rows[-1][0], "the table holds no numbers", fix)
    while (
        first > 1
        and _is_spoiled(grid.rows[first - 1][1])
        and _filled(grid.rows[first - 2][1]) >= widest
    ):
        first -= 1
    if first and _filled(grid.rows[first - 1][1]) >= max(widest - 1, 2):
        return first
    # Words above numbers make a header, even among other numbers: age,0,5,10+.
    cells, below = grid.rows[first][1], grid.rows[first + 1 : first + 2]
    pairs = zip(cells[:0:-1], below[0][1][::-1] if below else (), strict=False)
    return first + any(not _is_value(a) and is_number(b) for a, b in pairs)


def body_of(grid: Grid, choice: Choice) -> Body:
    names = [*choice.where, *choice.labels, *filter(None, [choice.column])]
    top = _top(grid, {name.casefold() for name in names})
    above, rows = grid.rows[:top], grid.rows[top:]
    widest = max((_filled(cells) for _, cells in rows), default=0)
    # A note below the table is one cell of words, or at any rate no row of it.
    while rows and not _has_numbers(rows[-1][1]) and _filled(rows[-1][1]) < widest:
        rows = rows[:-1]
    if not rows:
        raise grid.error(grid.rows[-1][0], "there are no rows of numbers", "check the file")
    width = len(rows[-1][1])
    fitting = [x for x in above if width - 1 <= len(x[1]) and _filled(x[1]) >= max(width - 2, 1)]
    fitting = [x for x in fitting if not any(x[1][width:])]
    line, header = max(fitting[::-1], key=lambda x: _filled(x[1]), default=(rows[0][0], []))
    for number, cells in above:
        if number != line and is_data(cells) and _filled(cells) > 1:
            raise grid.error(number, "this row of numbers is above the table", "remove it")
    if not any(header[width - 1 :]) and _filled(header) < 2 and not names:
        # It is a title.
        header = []
    # R gives its row names no heading.
    is_short = 0 < len(header) < width
    header = [""] * (width - len(header)) + header[:width]
    if len(rows[0][1]) == width - 1 and not any(header) and len(rows) > 1:
        line, header, rows = rows[0][0], ["", *rows[0][1]], rows[1:]
    rows = [(number, x if any(x[width:]) else x[:width]) for number, x in rows]
    grid.check_widths(rows, width)
    rows = grid.chosen(line, header, rows, choice.where)
    kept = [i for i in range(width) if header[i] or any(cells[i] for _, cells in rows)]
    rows = [(number, [cells[i] for i in kept]) for number, cells in rows]
    return Body(grid, line, [header[i] for i in kept], rows, [], is_short)
