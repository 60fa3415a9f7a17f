"""One column of a table, against a column of times or dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.errors import Location, listed, shorten, suggest
from kernels.text.dates import ORDERS, as_text, days_between, read_date
from kernels.text.grid import (
    NUMBER,
    PARQUET,
    ROW_NUMBERS,
    Grid,
    check_widths,
    read_grid,
    read_parquet,
)

_Rows = list[tuple[int, list[str]]]
_MISSING = ("", "na", "nan", "nat", "n/a", "#n/a", "null", "none", "<na>", "-", ".")


@dataclass(frozen=True)
class Series:
    # Numbers, or dates.
    times: list[float] | list[str]
    values: list[float]
    warnings: list[str]


def _grid(path: Path) -> Grid:
    """In a Parquet file the rows are counted from 1."""
    if path.suffix.lower() not in PARQUET:
        return read_grid(path)
    frame = read_parquet(path)
    frame = frame.reset_index() if any(frame.index.names) or frame.shape[1] == 1 else frame
    rows = enumerate(frame.astype(object).itertuples(index=False), 1)
    cells = [(i, [str(int(x) if isinstance(x, bool) else x) for x in row]) for i, row in rows]
    return Grid(path, ",", [(0, list(map(str, frame.columns))), *cells])


def _has_data(cells: list[str]) -> bool:
    return len(cells) > 1 and any(NUMBER.fullmatch(x) or read_date(x) for x in cells)


def _split(grid: Grid, names: Sequence[str | None]) -> tuple[int, list[str], _Rows]:
    """The header's line and names, and the rows below it."""
    first = next((i for i, (_, cells) in enumerate(grid.rows) if _has_data(cells)), len(grid.rows))
    named = (i for i, (_, cells) in enumerate(grid.rows[: first + 1]) if {*names} & {*cells})
    top = max(named, default=first - 1)
    rows = grid.rows[top + 1 :]
    if len(rows) < 2:
        raise grid.error(grid.rows[-1][0], "an input needs two rows or more", "check the file")
    line, header = grid.rows[top] if top >= 0 else (1, list("12345"[: len(rows[0][1])]))
    if all(cells[0] == str(i) and len(cells) > len(header) for i, (_, cells) in enumerate(rows, 1)):
        header = ["", *header]  # R's write.table gives its row names no heading
    rows = [(number, cells + [""] * (len(header) - len(cells))) for number, cells in rows]
    check_widths(grid, rows, len(header))
    return line, header, rows


def _find(grid: Grid, line: int, header: list[str], key: str, name: str) -> int:
    if header.count(name) > 1:
        raise grid.error(line, f"there are {header.count(name)} columns '{name}'", "keep one")
    if name not in header:
        problem = f"the table has no column '{shorten(name)}' for {key}"
        raise grid.error(line, problem, suggest(name, filter(None, header)))
    return header.index(name)


def _columns(
    grid: Grid, line: int, header: list[str], time: str | None, column: str | None, own: str
) -> tuple[int, int]:
    """Left out, the time is the first column, and the values are the only other or `own`."""
    others = [i for i, name in enumerate(header) if name != column]
    if len(header) > 2 and ROW_NUMBERS.fullmatch(header[0]):
        others = [i for i in others if i]
    when = _find(grid, line, header, "time", time) if time else others[0]
    others = [i for i in others if i != when]
    if column or own in header:
        return when, _find(grid, line, header, "column", column or own)
    if len(others) != 1:
        fix = f'add column = "..." with one of: {listed(header[i] for i in others)}'
        raise grid.error(line, "the table does not tell which column holds the input", fix)
    return when, others[0]


def _dates(grid: Grid, cells: list[tuple[int, str]], order: str | None) -> list[str]:
    readings = [[read_date(text, x) for _, text in cells] for x in ([order] if order else ORDERS)]
    whole = [dates for dates in readings if None not in dates]
    if not whole:
        line, text = cells[max(dates.index(None) for dates in readings)]
        fix = "write every time as a number, or every time as a date such as 2020-03-01"
        raise grid.error(line, f"'{shorten(text)}' cannot be read as the other times are", fix)
    for (line, text), first, second in zip(cells, whole[0], whole[-1], strict=True):
        if first != second:
            fix = 'add dates = "day-first" or dates = "month-first" to the input'
            raise grid.error(line, f"the date {text} could be day-first or month-first", fix)
    return [as_text(date) for date in whole[0] if date]


def _check_order(grid: Grid, cells: list[tuple[int, str]], steps: np.ndarray) -> None:
    for i in np.flatnonzero(steps <= 0)[:1]:
        (_, before), (line, text) = cells[i : i + 2]
        if steps[i] == 0 or text in (x for _, x in cells[:i]):
            fix = "keep one row for each time; if the table has several places, keep one of them"
            raise grid.error(line, f"the time {text} is repeated", fix)
        raise grid.error(line, f"the time {text} comes after {before}", "sort the rows by time")


def _gaps(path: Path, cells: list[tuple[int, str]], steps: np.ndarray) -> list[str]:
    """Rows that are missing from a series that is otherwise regular."""
    usual = np.median(steps)
    gaps = np.flatnonzero(steps > 1.5 * usual)
    if not len(gaps) or np.mean(np.abs(steps - usual) < 0.15 * usual) < 0.6:
        return []
    (_, before), (line, text) = cells[gaps[0] : gaps[0] + 2]
    more = f", and at {len(gaps) - 1} more places" if len(gaps) > 1 else ""
    return [
        f"{Location(str(path), line=line)}: there is a gap between {before} and {text}{more}. "
        "The input is drawn across it."
    ]


def read_series(
    path: Path, time: str | None, column: str | None, own: str, order: str | None
) -> Series:
    """`own` is the input's name, and `order` that of dates whose year comes last."""
    grid = _grid(path)
    line, header, rows = _split(grid, [time, column])
    places = _columns(grid, line, header, time, column, own)
    for number, row in rows:
        for i in (i for i in places if row[i].lower() in _MISSING):
            problem = f"there is a gap: column {header[i]} has no value in this row"
            raise grid.error(number, problem, "fill it in, or remove the row to draw across it")

    def numbers(i: int) -> list[float]:
        found = grid.numbers([(number, [row[i]]) for number, row in rows], [header[i]])
        return list(found[:, 0].tolist())

    cells = [(number, row[places[0]]) for number, row in rows]
    times: list[float] | list[str]
    if any(read_date(cells[0][1], x) for x in ORDERS):
        times = dates = _dates(grid, cells, order)
        steps = np.diff([days_between(dates[0], date) for date in dates])
    else:
        times = numbers(places[0])
        steps = np.diff(times)
    _check_order(grid, cells, steps)
    return Series(times, numbers(places[1]), _gaps(path, cells, steps))
