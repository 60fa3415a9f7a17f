"""Tables and matrices of numbers, as spreadsheets, R, pandas and Stan write them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.errors import InputError, Location, listed, shorten, suggest
from kernels.symbolic.numeric import Floats
from kernels.text.files import read_text

LARGEST_TABLE = 2**28
_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error, such as #DIV/0! or #N/A, starts a row of data and not a comment.
_COMMENT = re.compile(
    r'\s*"?#(?![^\W\d_a-z][^\sa-z,;"]*"?\s*([,;\t]|$)|#*\s*[,;\t]\s*[-.\d])|sep=.$'
)
_ROW_NUMBERS = re.compile(r"|Unnamed: 0|X|\.\.\.1|index|__index_level_0__")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
# 1,234 or 1.234: a decimal, or a thousand?
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class _Grid:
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
                if not _NUMBER.fullmatch(cell):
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
        if delimiter == "," and all(_NUMBER.fullmatch(line.strip()) for line in split):
            named = [
                line for line in sample if line not in split and not _NUMBER.fullmatch(line.strip())
            ]
            if named and split:
                return ";"
        if 2 * len(split) > len(sample):
            return delimiter
    return "\t"


def _read_grid(path: Path) -> _Grid:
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
    return _Grid(path, delimiter, [(number, cells[:width]) for number, cells in rows])


def _check_widths(grid: _Grid, rows: list[tuple[int, list[str]]], width: int) -> None:
    for line, cells in rows:
        if len(cells) != width:
            problem = f"this row has {len(cells)} cells, where {width} are expected"
            raise grid.error(
                line, problem, "look for a missing value, or a decimal comma without quotes"
            )


def _is_row_number(name: str, values: Collection[str]) -> bool:
    return bool(_ROW_NUMBERS.fullmatch(name)) and (not name or all(x.isdigit() for x in values))


def _check_names(names: list[str], known: Collection[str], place: Location) -> None:
    for name, count in Counter(names).items():
        if name not in known:
            skip = f'or skip it with ignore = ["{shorten(name)}"] in [design]'
            fix = f"{suggest(name, known)} ({skip})"
            raise InputError(f"column '{shorten(name)}' is not a parameter or a state", fix, place)
        if count > 1:
            raise InputError(f"there are {count} columns '{name}'", "keep one", place)
    if not names:
        raise InputError("no column is a parameter or a state", "check the header row", place)


def _is_skipped(name: str, known: Collection[str], ignored: Collection[str]) -> bool:
    """Stan's sampler columns end in __, and those of R's posterior package start with a point."""
    sampler = name.endswith("__") or name in (".chain", ".iteration", ".draw")
    return name in ignored or (sampler and name not in known)


def _read_parquet(
    path: Path, known: Collection[str], ignored: Collection[str]
) -> dict[str, Floats]:
    import pandas as pd

    place = Location(str(path))
    try:
        frame = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read this as Parquet: {error}", "check the file", place) from None
    names = [str(name) for name in frame.columns if not _is_skipped(str(name), known, ignored)]
    _check_names(names, known, place)
    if frame.empty:
        raise InputError("the table has no rows", "check the file", place)
    for name in names:
        if frame[name].dtype.kind not in "fiub":
            raise InputError(f"column '{name}' holds {frame[name].dtype}", "store numbers", place)
    columns = {name: frame[name].to_numpy(float, na_value=math.nan) for name in names}
    for name, column in columns.items():
        for row in np.flatnonzero(~np.isfinite(column))[:1]:
            raise InputError(
                f"column '{name}' is {column[row]} in row {row}", "remove that row", place
            )
    return columns


def _header_row(grid: _Grid, known: Collection[str]) -> int:
    """The row that names the most parameters, above the first row of numbers alone."""
    numeric = (i for i, (_, cells) in enumerate(grid.rows) if _is_data(cells))
    above = [cells for _, cells in grid.rows[: next(numeric, len(grid.rows))]]
    if not above:
        raise grid.error(
            grid.rows[0][0], "there is no header row", "add a row that names each column"
        )
    return max(range(len(above)), key=lambda i: (sum(cell in known for cell in above[i]), i))


def read_columns(
    path: Path, known: Collection[str], ignored: Collection[str] = ()
) -> dict[str, Floats]:
    """The columns of a CSV, TSV or Parquet file, each of which must be known or ignored."""
    if path.suffix.lower() in (".parquet", ".pq"):
        return _read_parquet(path, known, ignored)
    grid = _read_grid(path)
    top = _header_row(grid, known)
    (line, header), rows = grid.rows[top], grid.rows[top + 1 :]
    if not rows:
        raise grid.error(line, "there are no rows of numbers below the header", "check the file")
    labels = [cells[0] for _, cells in rows]
    if all(len(cells) == len(header) + 1 for _, cells in rows) and labels == [
        str(i + 1) for i in range(len(rows))
    ]:
        header = ["", *header]  # R's write.table gives its row names no heading
    _check_widths(grid, rows, len(header))
    kept = [
        i
        for i, name in enumerate(header)
        if not _is_skipped(name, known, ignored)
        and (name or any(cells[i] for _, cells in rows))
        and not (i == 0 and name not in known and _is_row_number(name, labels))
    ]
    names = [header[i] for i in kept]
    _check_names(names, known, Location(str(path), line=line))
    values = grid.numbers([(number, [cells[i] for i in kept]) for number, cells in rows], names)
    return dict(zip(names, values.T, strict=True))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) > len(filled)


def read_matrix(path: Path, axes: list[list[str]]) -> Floats:
    """Numbers for one or two axes. Labels that name the groups set the order."""
    if len(axes) not in (1, 2):
        raise InputError(
            "a file can fill a key with one or two indices", 'write the key as "C[age, age]"'
        )
    grid, height = _read_grid(path), len(axes[0])
    width = len(axes[1]) if axes[1:] else 1
    if not axes[1:] and len(grid.rows[-1][1]) == height > 2:
        return _labelled(grid, [[""], axes[0]], 1, height).ravel()
    found = _labelled(grid, [axes[0], axes[1] if axes[1:] else [""]], height, width)
    return found if axes[1:] else found[:, 0]


def _order(grid: _Grid, line: int, written: list[str], labels: list[str]) -> list[int]:
    tidy = [re.sub(r"\W+", "_", name).strip("_") for name in written]
    if sorted(tidy) == sorted(labels):
        return [tidy.index(label) for label in labels]
    if any(
        name in labels and labels.index(name) != i and not name.isdigit()
        for i, name in enumerate(tidy)
    ):
        problem = "only some of the labels are the stratum's, and those are in another order"
        raise grid.error(line, problem, f"use the labels {listed(labels)}")
    return list(range(len(labels)))


def _labelled(grid: _Grid, axes: list[list[str]], height: int, width: int) -> Floats:
    rows, above = grid.rows[-height:], grid.rows[:-height]
    shape = f"{height} rows of {width} numbers"
    if len(rows) < height or len(rows[-1][1]) - width not in (0, 1):
        found = f"{len(grid.rows)} rows of {len(rows[-1][1])} cells"
        raise grid.error(
            rows[-1][0], f"the strata need {shape}, and the file has {found}", "check its size"
        )
    named = len(rows[-1][1]) > width
    _check_widths(grid, rows, width + named)
    labels = [cells[0] for _, cells in rows]

    def is_heading(cells: list[str], own: list[str]) -> bool:
        counted = [[str(i + start) for i in range(len(own))] for start in (0, 1)]
        return (
            cells in counted
            or sorted(cells) == sorted(own)
            or not all(map(_NUMBER.fullmatch, cells))
        )

    # Numbers where labels would stand mean a matrix of another size, unless they only count.
    header = above[-1][1][-width:] if above else []
    extra = [line for line, cells in above[:-1] if _is_data(cells)]
    if (
        extra
        or (above and not is_heading(header, axes[1]))
        or (named and not is_heading(labels, axes[0]))
    ):
        raise grid.error(
            grid.rows[0][0],
            f"the file has more than the {shape} that the strata need",
            "check its size",
        )
    values = grid.numbers(
        [(line, cells[named:]) for line, cells in rows], [str(i + 1 + named) for i in range(width)]
    )
    if named:
        values = values[_order(grid, rows[0][0], labels, axes[0])]
    return (
        values[:, _order(grid, above[-1][0], header, axes[1])] if len(header) == width else values
    )
