"""A text table of any size, read a piece at a time.

pyarrow reads a large piece. Whatever it does not take for plain finite numbers is read again cell
by cell, which is more tolerant and knows the line of a fault.
"""

import re
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

import numpy as np

from kernels.errors import Location
from kernels.symbolic.numeric import Floats
from kernels.text.files import read_pieces
from kernels.text.tables.delimited import (
    COMMENT,
    Lines,
    comment_above,
    delimiter_of,
    lines_of,
    rows_of,
)
from kernels.text.tables.grid import MISSING, ROW_NUMBERS, Grid, Rows, is_data, is_units
from kernels.text.tables.numerals import is_number
from kernels.text.tables.stan import warm_up_lines

# The lines from which the layout is told, and the characters that are worth importing pyarrow.
_HEAD, _LARGE = 200, 2**16
# Pieces that are parsed at once.
_AHEAD = 2
_SUMMARY = r"(grand )?totals?|sum|mean|average|median|sd|std|count|min|max"
_ENDS_IN_SUMMARY = re.compile(rf"(?i)\n\W*({_SUMMARY}).*\s*$")
_CERTAIN_MARK = {x: re.compile(rf"\{x}(?:[0-9]{{4}}|[0-9]{{1,2}}(?![0-9]))") for x in ".,"}


def header_row(grid: Grid, is_known: Callable[[str], bool]) -> int:
    """The row that names the most parameters, above the first row of numbers."""
    filled = [sum(map(bool, cells)) for _, cells in grid.rows]
    numeric = (
        i for i, (_, x) in enumerate(grid.rows) if is_data(x) and 2 * filled[i] >= filled[-1]
    )
    # Columns may be called 0, 1, 2.
    first = next(numeric, len(grid.rows)) or int(any(map(is_known, grid.rows[0][1])))
    above = [cells for _, cells in grid.rows[:first]]
    if not above:
        fix = "add a row that names each column"
        raise grid.error(grid.rows[0][0], "there is no header row", fix)
    return max(
        range(len(above)),
        key=lambda i: (
            sum(map(is_known, above[i])),
            not any(map(is_number, above[i])),
            filled[i],
            i,
        ),
    )


def check_no_summary(grid: Grid, heading: str, place: int) -> None:
    """In a column of row names. One with a heading may name its sets as it likes."""
    for line, cells in grid.rows:
        name = cells[place].lower()
        if re.fullmatch(_SUMMARY, name) and (ROW_NUMBERS.fullmatch(heading) or "total" in name):
            raise grid.error(line, f"the row '{cells[place]}' is no set of its own", "remove it")


def _head(path: Path) -> Lines:
    lines: Lines = []
    for first, text in read_pieces(path):
        lines += lines_of(first, "\n".join(text.split("\n", 50 * _HEAD)[: 50 * _HEAD]))[:_HEAD]
        if len(lines) > 1:
            break
    return lines


class TextSource:
    def __init__(self, path: Path, is_known: Callable[[str], bool]) -> None:
        lines = _head(path)
        self._path, self._delimiter = path, delimiter_of(path, lines)
        head = self._grid(rows_of(path, lines, self._delimiter))
        if is_data(head.rows[0][1]):
            comment = comment_above(path, next(read_pieces(path))[1], lines[0][0], self._delimiter)
            if (
                comment
                and len(comment[1]) == len(head.rows[0][1])
                and any(map(is_known, comment[1]))
            ):
                lines, head = [(comment[0], "#"), *lines], self._grid([comment, *head.rows])
        top = header_row(head, is_known)
        (line, self._header), names = lines[top], head.rows[top][1]
        self.place: Location = head.place(line)
        if top + 2 < len(lines) and len(names) > 1 and is_units(head.rows[top + 1][1]):
            top += 1
        self._last_heading = lines[top][0]
        rows = [cells for _, cells in head.rows[top + 1 :]]
        are_quoted = all(text.startswith('"') for _, text in lines[top + 1 :])
        are_counted = all(cells[0] == str(i) for i, cells in enumerate(rows, 1))
        if all(len(cells) == len(names) + 1 for cells in rows) and (are_quoted or are_counted):
            # R's write.table gives its row names no heading.
            names = ["", *names]
        self._width = len(names)
        # Spreadsheets pad every row to the width of the sheet.
        self._own = [i for i, x in enumerate(names) if x or any(any(y[i : i + 1]) for y in rows)]
        self._blank = [i for i in range(len(names)) if i not in self._own]
        self.names = [names[i] for i in self._own]

    def _grid(self, rows: Rows) -> Grid:
        return Grid(self._path, self._delimiter, rows)

    @cached_property
    def _warm_up(self) -> list[range]:
        _, start = next(read_pieces(self._path))
        is_stans = re.search("Adaptation terminated|save_warmup|= ?variational", start)
        return warm_up_lines(self._path, self._header) if is_stans else []

    @property
    def warm_up(self) -> int:
        return sum(map(len, self._warm_up))

    def _pieces(self) -> Iterator[tuple[int, str]]:
        """With an empty line for each that is no row, so that the rest keep their numbers."""
        dropped = [range(1, self._last_heading + 1), *self._warm_up]
        for first, text in read_pieces(self._path):
            dropped = [x for x in dropped if x.stop > first]
            stop = first + text.count("\n") + 1 if dropped else first
            inside = [x for x in dropped if x.start < stop]
            if inside or "#" in text or self._header in text:
                lines = text.split("\n")
                for numbers in inside:
                    low, high = max(numbers.start, first) - first, min(numbers.stop, stop) - first
                    lines[low:high] = [""] * (high - low)
                text = "\n".join(
                    "" if x == self._header or ("#" in x and COMMENT.match(x)) else x for x in lines
                )
            yield first, text

    def _rows(self, first: int, text: str) -> Rows:
        """Only their own columns."""
        rows = rows_of(self._path, lines_of(first, text), self._delimiter)
        if len(self._own) > 1:
            while rows and _is_note(rows[-1][1]):
                rows.pop()
        width = self._own[-1] + 1
        padded = (x[:width] if not any(x[width:]) else x for _, x in rows)
        rows = [(line, cells) for (line, _), cells in zip(rows, padded, strict=True)]
        grid = self._grid(rows)
        grid.check_widths(rows, width)
        check_no_summary(grid, self.names[0], self._own[0])
        for line, _ in (x for x in rows if any(any(x[1][i : i + 1]) for i in self._blank)):
            raise grid.error(line, "this row has a cell in a column with no heading", "check it")
        return rows

    def _by_arrow(self, text: str, places: list[int]) -> list[Floats] | None:
        import pyarrow as pa
        from pyarrow import csv

        usual, other = (",", ".") if self._delimiter == ";" else (".", ",")
        is_other = other != self._delimiter and _CERTAIN_MARK[other].search(text, 0, _LARGE)
        types = {str(i): pa.float64() for i in places} | {str(i): pa.null() for i in self._blank}
        options = csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=[""],
            decimal_point=other if is_other else usual,
        )
        names = list(map(str, range(self._width)))
        try:
            table = csv.read_csv(
                pa.py_buffer(text.encode()),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 9),
                csv.ParseOptions(delimiter=self._delimiter or "\t"),
                options,
            )
        except pa.ArrowException:
            return None
        columns = [table[str(i)].combine_chunks() for i in places]
        if not len(table) or any(column.null_count for column in columns):
            return None
        found = [np.frombuffer(x.buffers()[1], float, len(x), 8 * x.offset) for x in columns]
        return found if all(np.isfinite(x).all() for x in found) else None

    def _parsed(self, places: list[int]) -> Iterator[tuple[int, str, list[Floats] | None]]:
        """Each piece, with what pyarrow makes of it while the next ones are read."""
        ahead: deque[tuple[int, str, Future[list[Floats] | None] | None]] = deque()

        def oldest() -> tuple[int, str, list[Floats] | None]:
            first, text, parsing = ahead.popleft()
            return first, text, parsing.result() if parsing else None

        # Not pyarrow's own threads, which would outlive this and make later forks unsafe.
        with ThreadPoolExecutor(_AHEAD) as pool:
            for first, text in self._pieces():
                is_worthwhile = len(text) > _LARGE and not _ENDS_IN_SUMMARY.search(text[-9999:])
                parsing = pool.submit(self._by_arrow, text, places) if is_worthwhile else None
                ahead.append((first, text, parsing))
                if len(ahead) > _AHEAD:
                    yield oldest()
            while ahead:
                yield oldest()

    def numbers(self, places: Sequence[int]) -> list[Floats]:
        own, names = [self._own[i] for i in places], [self.names[i] for i in places]
        # These grow in place, so no column is ever held twice.
        found = [bytearray() for _ in places]
        for first, text, columns in self._parsed(own):
            if columns is None:
                rows = self._rows(first, text)
                columns = list(self._grid(rows).numbers(rows, own, names).T)
            for earlier, column in zip(found, columns, strict=True):
                earlier.extend(np.ascontiguousarray(column, float).data)
        return [np.frombuffer(x) for x in found]

    def texts(self, places: Sequence[int]) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in places]
        for piece in self._pieces():
            rows = self._rows(*piece)
            for column, place in zip(found, places, strict=True):
                column += [sys.intern(cells[self._own[place]]) for _, cells in rows]
        return found


def _is_note(cells: list[str]) -> bool:
    """As below a table."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and filled[0].lower() not in MISSING and filled[0][0].isalpha()
