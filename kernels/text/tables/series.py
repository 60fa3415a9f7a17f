"""One column of a table, against a column of times or dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernels.errors import Location, listed, shorten
from kernels.text.dates import ORDERS, as_text, days_between, read_date
from kernels.text.tables.body import Choice
from kernels.text.tables.grid import MISSING, ROW_NUMBERS, Grid, Rows, hint_to_choose, is_units
from kernels.text.tables.kinds import read_grid
from kernels.text.tables.labels import is_total
from kernels.text.tables.numerals import is_number

_SHORT_DATE = re.compile(r"([0-9]{2})[-/.]([0-9]{2})[-/.]([0-9]{2})")
_TIME_NAMES = ("t", "time", "date", "day", "week", "month", "year")
_TIME_WORD = re.compile(r"(?i)(time|day|week|month|year)s?(?![a-z])")
_DATE_NAME = re.compile(r"(?i)(?<![a-z])(date|datum|fecha)(?![a-z])")
# Above any year, and below the number that a spreadsheet or R gives to a recent date.
_LEAST_SERIAL = 10_000


@dataclass(frozen=True)
class Series:
    # Numbers, or dates.
    times: list[float] | list[str]
    values: list[float]
    warnings: list[str]
    # Such as week, if the times are numbers and their heading says so.
    time_unit: str = ""


def _is_value(cell: str) -> bool:
    return is_number(cell) or _is_date(cell)


def _is_date(cell: str) -> bool:
    return any(read_date(cell, order) for order in ORDERS)


def _has_data(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_is_value, cells))


def _has_row_names(grid: Grid, header: list[str], rows: Rows) -> bool:
    """R's write.table gives them no heading. But 1,0,5 may as well be day 1, and a half."""
    if grid.delimiter == "," and all(x.lstrip("-").isdigit() for _, cells in rows for x in cells):
        return False
    return all(x[0] == str(i) and len(x) > len(header) for i, (_, x) in enumerate(rows, 1))


def _split(grid: Grid, names: Sequence[str | None]) -> tuple[int, list[str], Rows]:
    """The header's line and names, and the rows below it."""
    if all(len(cells) < 2 for _, cells in grid.rows):
        fix = "give a column of times and a column of values, with commas between them"
        raise grid.error(grid.rows[0][0], "the table has only one column", fix)
    first = next((i for i, (_, cells) in enumerate(grid.rows) if _has_data(cells)), len(grid.rows))
    named = (i for i, (_, cells) in enumerate(grid.rows[: first + 1]) if {*names} & {*cells})
    top = max(named, default=first - 1)
    rows = grid.rows[top + 1 :]
    if rows and is_units(rows[0][1]) and not _has_data(rows[0][1]):
        rows = rows[1:]
    if rows and is_total(rows[-1][1][0], ()):
        rows = rows[:-1]
    if not rows:
        raise grid.error(grid.rows[-1][0], "an input needs two rows or more", "check the file")
    line, header = grid.rows[top] if top >= 0 else (1, list("12345"[: len(rows[0][1])]))
    if _has_row_names(grid, header, rows):
        header = ["", *header]
    for number, cells in rows:
        if len(cells) < len(header) and not any(map(_is_value, cells)):
            problem = f"this row, '{shorten(' '.join(cells))}', holds no time and no number"
            raise grid.error(number, problem, "remove it, or start it with # to make it a comment")
    grid.check_widths([row for row in rows if len(row[1]) > len(header)], len(header))
    return line, header, rows


def _columns(
    grid: Grid,
    line: int,
    header: list[str],
    time: str | None,
    column: str | None,
    own: str,
    chosen: set[int],
    first_row: list[str],
) -> tuple[int, int]:
    """The places of the times and of the values.

    Left out, the time is the column that is named like one or holds dates, or else the first; and
    the values are in `own`, or else in the only other column.
    """
    column = column or (own if own in header else None)
    what = grid.find(line, header, column, "column") if column else None
    others = [i for i in range(len(header)) if i != what and i not in chosen]
    if len(header) > 2 and ROW_NUMBERS.fullmatch(header[0]):
        others = [i for i in others if i]
    cells = dict(enumerate(first_row))
    dated = [i for i in others if _is_date(cells.get(i, "")) and not is_number(cells[i])]
    timelike = sorted({*dated, *(i for i in others if header[i].lower() in _TIME_NAMES)})
    if not timelike and what is not None:
        timelike = [i for i in others if _TIME_WORD.match(header[i])]
    if not others or (len(timelike) > 1 and not time):
        fix = f'add time = "..." with one of: {listed(header[i] for i in timelike)}'
        fix = fix if timelike else "give the table a column of times, with a heading"
        raise grid.error(line, "the table does not tell which column holds the time", fix)
    when = grid.find(line, header, time, "time") if time else (timelike or others)[0]
    others = [i for i in others if i != when]
    if what is not None:
        return when, what
    if len(others) != 1:
        numeric = [i for i in others if is_number(cells.get(i, ""))] or others
        fix = f'add column = "..." with one of: {listed(header[i] for i in numeric)}'
        raise grid.error(line, "the table does not tell which column holds the input", fix)
    return when, others[0]


def _could_be_year_first(cells: list[tuple[int, str]]) -> bool:
    """As 20-03-01, 20-03-02: the days of one year, or the same day of several years."""
    short = [found for _, text in cells if (found := _SHORT_DATE.fullmatch(text))]
    is_one_year = len(short) == len(cells) and len({found[1] for found in short}) == 1
    return is_one_year and all(read_date(f"20{found[0]}") for found in short)


def _dates(grid: Grid, cells: list[tuple[int, str]], order: str | None) -> list[str]:
    readings = [[read_date(text, x) for _, text in cells] for x in ([order] if order else ORDERS)]
    whole = [dates for dates in readings if None not in dates]
    if not whole:
        line, text = cells[max(dates.index(None) for dates in readings)]
        fix = "write every time as a number, or every time as a date such as 2020-03-01"
        if order and _is_date(text):
            fix = "correct that date, or the input's key `dates`"
            raise grid.error(line, f"the date {text} is not {order}", fix)
        raise grid.error(line, f"'{shorten(text)}' cannot be read as the other times are", fix)
    for (line, text), first, second in zip(cells, whole[0], whole[-1], strict=True):
        if first != second:
            fix = 'add dates = "day-first" or dates = "month-first" to the input'
            raise grid.error(line, f"the date {text} could be day-first or month-first", fix)
    if not order and _could_be_year_first(cells):
        line, text = cells[0]
        fix = 'write the years with four digits, or add dates = "day-first" to the input'
        raise grid.error(line, f"the date {text} could have its year first or last", fix)
    return [as_text(date) for date in whole[0] if date]


def _check_not_serial(grid: Grid, heading: str, line: int, time: float) -> None:
    """A spreadsheet saves a date as its number of days since 1900 once its format is lost."""
    if _DATE_NAME.search(heading) and time > _LEAST_SERIAL:
        problem = f"the column {heading} holds the number {time:.12g}, and not a date"
        fix = "save it as dates such as 2020-03-01; if these are the model's times, rename it"
        raise grid.error(line, problem, fix)


def _check_order(
    grid: Grid,
    cells: list[tuple[int, str]],
    steps: np.ndarray,
    header: list[str],
    rows: dict[int, list[str]],
) -> None:
    for i in np.flatnonzero(steps <= 0)[:1]:
        (last, before), (line, text) = cells[i : i + 2]
        first = next((number for number, x in cells[: i + 1] if x == text), None)
        if steps[i] == 0 or first:
            fix = hint_to_choose(header, rows[first or last], rows[line])
            fix = fix or "keep one row for each time"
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
    path: Path, time: str | None, choice: Choice, own: str, order: str | None
) -> Series:
    """`own` is the input's name, and `order` that of dates whose year comes last."""
    grid = read_grid(path, choice.sheet, index="time")
    line, header, rows = _split(grid, [time, choice.column, *choice.where])
    rows = grid.chosen(line, header, rows, choice.where)
    if len(rows) < 2:
        raise grid.error(grid.rows[-1][0], "an input needs two rows or more", "check the file")
    chosen = {grid.find(line, header, name, "where") for name in choice.where}
    places = _columns(grid, line, header, time, choice.column, own, chosen, rows[0][1])
    for number, row in rows:
        for i in (i for i in places if i >= len(row) or row[i].lower() in MISSING):
            problem = f"there is a gap: column {header[i]} has no value in this row"
            fix = "fill it in, or remove the row to draw across it"
            if i >= len(row):
                fix += "; if a cell here holds a line break, remove that"
            raise grid.error(number, problem, fix)

    def numbers(i: int) -> list[float]:
        found = grid.numbers(rows, [i], [header[i]])
        return list(found[:, 0].tolist())

    cells = [(number, row[places[0]]) for number, row in rows]
    times: list[float] | list[str]
    if _is_date(cells[0][1]):
        times = dates = _dates(grid, cells, order)
        steps = np.diff([days_between(dates[0], date) for date in dates])
    else:
        for number, text in (cell for cell in cells if not _is_value(cell[1])):
            problem = f"the time '{shorten(text)}' is neither a number nor a whole, valid date"
            raise grid.error(number, problem, "write it as 12.5 or 2020-03-01, or remove the row")
        times = numbers(places[0])
        _check_not_serial(grid, header[places[0]], cells[0][0], times[0])
        steps = np.diff(times)
    values = numbers(places[1])
    if (steps < 0).all():
        # Some agencies publish the latest day first.
        times, values, cells, steps = times[::-1], values[::-1], cells[::-1], -steps[::-1]
    _check_order(grid, cells, steps, header, dict(rows))
    word = _TIME_WORD.match(header[places[0]])
    unit = (
        word[1].lower() if word and word[1].lower() != "time" and not _is_date(cells[0][1]) else ""
    )
    return Series(times, values, _gaps(path, cells, steps), unit)
