"""The cells of a text table, as spreadsheets, R, pandas and Stan write them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kernels.errors import InputError, Location, shorten
from kernels.symbolic.numeric import Floats
from kernels.text.files import read_text

if TYPE_CHECKING:
    import pandas as pd

PARQUET = (".parquet", ".pq")
LARGEST_TABLE = 2**28
_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error, such as #DIV/0! or #N/A, starts a row of data and not a comment.
_COMMENT = re.compile(
    r'\s*"?#(?![^\W\d_a-z][^\sa-z,;"]*"?\s*([,;\t]|$)|#*\s*[,;\t]\s*[-.\d])|sep=.$'
)
ROW_NUMBERS = re.compile(r"|Unnamed: 0|X|\.\.\.1|index|__index_level_0__")
NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
# 1,234 or 1.234: a decimal, or a thousand?
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Grid:
    path: Path
    delimiter: str
    # Line numbers with their cells. Comments and empty rows are gone.
    rows: list[tuple[int, list[str]]]

    def error(self, line: int, problem: str, fix: str) -> InputError:
        return InputError(problem, fix, Location(str(self.path), line=line))

    def numbers(self, rows: list[tuple[int, list[str]]], names: list[str]) -> Floats:
        """An array (row, column), with one decimal mark throughout."""
        marks: dict[str, tuple[int, str]] = {}
        plain = set()
        for line, cells in rows:
            for name, cell in zip(names, cells, strict=True):
                if not NUMBER.fullmatch(cell):
                    found = f"is '{shorten(cell)}', not a plain number" if cell else "is empty"
                    fix = "write a number with no unit or thousands separator, or remove the row"
                    raise self.error(line, f"the cell in column {name} {found}", fix)
                mark = "." if "." in cell else "," if "," in cell else ""
                if mark and mark not in plain:
                    marks.setdefault(mark, (line, cell))
                    if not _GROUPED.fullmatch(cell):
                        plain.add(mark)
        fix = "save the file with decimal points, no thousands separators, and commas between cells"
        if len(marks) == 2:
            line, cell = max(marks.values())
            raise self.error(
                line, f"'{cell}' has another decimal mark than '{min(marks.values())[1]}'", fix
            )
        for mark, (line, cell) in marks.items():
            usual = "," if self.delimiter == ";" else "."
            if mark != usual and mark not in plain:
                raise self.error(line, f"'{cell}' could be a decimal or a number of thousands", fix)
        values = np.array([[float(cell.replace(",", ".")) for cell in cells] for _, cells in rows])
        for row, column in np.argwhere(np.isinf(values))[:1]:
            raise self.error(
                rows[row][0], f"the cell in column {names[column]} overflows", "check it"
            )
        return values


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines; but commas that split no header are decimal marks."""
    sample = lines[:20] + lines[-20:]
    for delimiter in _DELIMITERS:
        split = [line for line in sample if len(_cells(line, delimiter)) > 1]
        if delimiter == "," and all(NUMBER.fullmatch(line.strip()) for line in split):
            named = [
                line for line in sample if line not in split and not NUMBER.fullmatch(line.strip())
            ]
            if named and split:
                return ";"
        if 2 * len(split) > len(sample):
            return delimiter
    return "\t"


def read_grid(path: Path) -> Grid:
    text = read_text(path, LARGEST_TABLE).replace("\u2212", "-").replace("\xa0", " ")
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"\x1a') and not _COMMENT.match(line)
    ]
    if not numbered:
        raise InputError("the table is empty", "check the file", Location(str(path)))
    try:
        delimiter = _delimiter([line for _, line in numbered])
        rows = [(number, _cells(line, delimiter)) for number, line in numbered]
    except csv.Error as error:
        raise InputError(f"not a table: {error}", "check the file", Location(str(path))) from None
    # Spreadsheets pad every row to the width of the sheet.
    width = max(
        max((i + 1 for i, cell in enumerate(cells) if cell), default=0) for _, cells in rows
    )
    return Grid(path, delimiter, [(number, cells[:width]) for number, cells in rows])


def check_widths(grid: Grid, rows: list[tuple[int, list[str]]], width: int) -> None:
    for line, cells in rows:
        if len(cells) != width:
            problem = f"this row has {len(cells)} cells, where {width} are expected"
            raise grid.error(
                line, problem, "look for a missing value, or a decimal comma without quotes"
            )


def is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in filled) > len(filled)


def read_parquet(path: Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        return pd.read_parquet(path)
    except (OSError, ValueError) as error:
        problem = f"cannot read this as Parquet: {error}"
        raise InputError(problem, "check the file", Location(str(path))) from None
