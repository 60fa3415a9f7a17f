"""The cells of a table as text, whatever kind of file they came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.errors import InputError, Location, listed, shorten, suggest
from kernels.symbolic.numeric import Floats
from kernels.text.tables.labels import is_total
from kernels.text.tables.numerals import BadNumber, is_number, read_numbers

# Line numbers with their cells.
Rows = list[tuple[int, list[str]]]

# What pandas, R and readr call a column that only counts the rows.
ROW_NUMBERS = re.compile(r"|Unnamed: 0(\.\d+)*|X(\.\d+)?|\.\.\.\d|index|__index_level_0__")
MISSING = ("", "na", "nan", "nat", "n/a", "#n/a", "null", "none", "<na>", "-", ".")
_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|.*(/ ?[^\W\d]|per |%|\^ ?-1|⁻¹).*|-|[dhy]|kg|mg"
    r"|(unit|day|week|month|year|hour|person|case|date|count|rate|number)s?|people|dimensionless"
)


@dataclass(frozen=True)
class Grid:
    path: Path
    # Empty where no line has one, and so nothing tells which decimal mark to expect.
    delimiter: str
    # Comments and empty rows are gone.
    rows: Rows
    # The comment just above the rows, where numpy writes a header.
    comment: tuple[int, list[str]] | None = None

    def place(self, line: int) -> Location:
        return Location(str(self.path), line=line)

    def error(self, line: int, problem: str, fix: str) -> InputError:
        return InputError(problem, fix, self.place(line))

    def numbers(self, rows: Rows, places: Sequence[int], names: Sequence[str]) -> Floats:
        """An array (row, place), with one decimal mark throughout. `names` are the places'."""
        cells = [row[i] if i < len(row) else "" for _, row in rows for i in places]
        usual = "," if self.delimiter == ";" else "."
        try:
            values = read_numbers(cells, usual, (x for _, row in self.rows for x in row))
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
            # A merged cell has its text in the first of its rows.
            own = ["".join(cells[i : i + 1]) for _, cells in rows]
            for row in range(1, len(own)):
                own[row] = own[row] or own[row - 1]
            found = dict.fromkeys(own)
            same = {value} & {*found} or {x for x in found if x.casefold() == value.casefold()}
            if not same:
                problem = f"no row has '{shorten(value)}' in column {name}"
                raise self.error(line, problem, suggest(value, found))
            kept = ((row, x) for row, x in zip(rows, own, strict=True) if x in same)
            rows = [(number, [*cells[:i], x, *cells[i + 1 :]]) for (number, cells), x in kept]
        return rows


def hint_to_choose(header: list[str], first: list[str], second: list[str]) -> str:
    """For two rows that stand for the same thing; empty if no column tells them apart."""
    differing = [
        f'"{name}" = "{b if is_total(b, ()) else a}"'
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
    has_numbers = any(re.search(r"[0-9]", re.sub(r"^\W*1 ?/(?!\d)|-1\b", "", x)) for x in filled)
    is_missing = any(x.lower() in MISSING or x[0] == "#" for x in filled if x != "-")
    return any(x != "-" and _UNIT.fullmatch(x) for x in filled) and not (has_numbers or is_missing)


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
