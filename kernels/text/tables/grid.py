"""The cells of a table as text, whatever kind of file they came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.errors import InputError, Location, listed, shorten, suggest
from kernels.symbolic.numeric import Floats
from kernels.text.tables.numerals import BadNumber, is_number, read_numbers

# Line numbers with their cells.
Rows = list[tuple[int, list[str]]]

# What pandas, R and readr call a column that only counts the rows.
ROW_NUMBERS = re.compile(r"|Unnamed: 0(\.\d+)*|X(\.\d+)?|\.\.\.\d|index|__index_level_0__")
MISSING = ("", "na", "nan", "nat", "n/a", "#n/a", "null", "none", "<na>", "-", ".")
_UNIT = re.compile(r"[\[(]?(1 ?/|[^\W\d]|%|-[\])]).*")


@dataclass(frozen=True)
class Grid:
    path: Path
    # Empty where no line has one, and so nothing tells which decimal mark to expect.
    delimiter: str
    # Comments and empty rows are gone.
    rows: Rows

    def place(self, line: int) -> Location:
        return Location(str(self.path), line=line)

    def error(self, line: int, problem: str, fix: str) -> InputError:
        return InputError(problem, fix, self.place(line))

    def numbers(self, rows: Rows, places: Sequence[int], names: Sequence[str]) -> Floats:
        """An array (row, place), with one decimal mark throughout. `names` are the places'."""
        cells = [row[i] if i < len(row) else "" for _, row in rows for i in places]
        try:
            values = read_numbers(cells, "," if self.delimiter == ";" else ".")
        except BadNumber as error:
            row, column = divmod(error.place, len(places))
            problem = error.problem.replace("{column}", shorten(names[column]), 1)
            raise self.error(rows[row][0], problem, error.fix) from None
        return np.reshape(values, (len(rows), len(places)))

    def check_widths(self, rows: Rows, width: int) -> None:
        for line, cells in rows:
            if len(cells) != width:
                problem = f"this row has {len(cells)} cells, where {width} are expected"
                fix = "look for a missing value, or for a number with a comma and no quotes"
                raise self.error(line, problem, fix)

    def find(self, line: int, header: list[str], name: str, key: str) -> int:
        """The column that this key names."""
        if name not in header:
            # Exports change the case of headings at will.
            name = next((x for x in header if x.casefold() == name.casefold()), name)
        if header.count(name) > 1:
            raise self.error(line, f"there are {header.count(name)} columns '{name}'", "keep one")
        if name not in header:
            problem = f"the table has no column '{shorten(name)}' for {key}"
            raise self.error(line, problem, suggest(name, filter(None, header)))
        return header.index(name)

    def chosen(self, line: int, header: list[str], rows: Rows, where: Mapping[str, str]) -> Rows:
        """The rows that have these cells."""
        for name, value in where.items():
            i = self.find(line, header, name, "where")
            found = dict.fromkeys(cells[i] for _, cells in rows if i < len(cells))
            same = {value} & {*found} or {x for x in found if x.casefold() == value.casefold()}
            if not same:
                problem = f"no row has '{shorten(value)}' in column {name}"
                raise self.error(line, problem, suggest(value, found))
            rows = [(number, cells) for number, cells in rows if {*cells[i : i + 1]} & same]
        return rows


def hint_to_choose(header: list[str], first: list[str], second: list[str]) -> str:
    """For two rows that stand for the same thing; empty if no column tells them apart."""
    differing = [
        f'"{name}" = "{a}"'
        for name, a, b in zip(header, first, second, strict=False)
        if a != b and not ROW_NUMBERS.fullmatch(name) and _is_category(name, a)
    ]
    return f"choose rows, as with where = {{ {listed(differing, 4)} }}" if differing else ""


def _is_category(name: str, cell: str) -> bool:
    return not is_number(cell) or name.lower() in ("year", "time")


def is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(is_number, filled)) > len(filled)


def is_units(cells: list[str]) -> bool:
    """Of the row below a header."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if cell != "-"]
    return bool(words) and all(
        _UNIT.fullmatch(x) and x.lower() not in (*MISSING, "inf") for x in words
    )


def trimmed(rows: Rows) -> Rows:
    """Spreadsheets pad every row to the width of the sheet, and a table may start in any column."""
    width = max((_last_filled(cells) for _, cells in rows), default=0)
    first = 0
    while first < width and not any(
        cells[first : first + 1] not in ([], [""]) for _, cells in rows
    ):
        first += 1
    return [(number, cells[first:width]) for number, cells in rows]


def _last_filled(cells: list[str]) -> int:
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count
