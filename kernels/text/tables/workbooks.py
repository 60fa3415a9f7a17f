"""One sheet of a spreadsheet's own file: .xlsx, .xls or .ods."""

import datetime
from pathlib import Path

from kernels.errors import InputError, Location, listed, shorten, suggest
from kernels.text.tables.delimited import COMMENT, plain_signs
from kernels.text.tables.grid import Grid, Rows, trimmed


def cell_text(value: object) -> str:
    """A number keeps all its digits, and cannot be taken for one with thousands."""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    if isinstance(value, float):
        text = repr(float(value))
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return " ".join(plain_signs(str(value)).split())


def _sheets(path: Path, wanted: str | None) -> dict[str, Rows]:
    """The one that is wanted, or else the first two that hold anything. The rest are empty."""
    from python_calamine import CalamineWorkbook

    found: dict[str, Rows] = {}
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        for name in book.sheet_names:
            found[name] = []
            is_wanted = wanted and name.strip().casefold() == wanted.strip().casefold()
            if is_wanted or (not wanted and sum(map(bool, found.values())) < 2):
                values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                rows = enumerate((list(map(cell_text, row)) for row in values), 1)
                found[name] = [
                    (line, cells)
                    for line, cells in rows
                    if any(cells) and not COMMENT.match("\t".join(cells))
                ]
    return found


def read_sheet(path: Path, wanted: str | None) -> Grid:
    place = Location(str(path))
    try:
        sheets = _sheets(path, wanted)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:
        # The reader is written in Rust, whose panics are no Exception.
        problem = f"cannot read this as a workbook: {shorten(str(error), 100)}"
        raise InputError(problem, "save the sheet as CSV", place) from None
    filled = [name for name, rows in sheets.items() if rows]
    if wanted and not filled:
        problem = f"there is no sheet '{shorten(wanted)}' with anything in it"
        raise InputError(problem, suggest(wanted, sheets), place)
    if not filled:
        raise InputError("the workbook is empty", "check the file", place)
    if len(filled) > 1:
        problem = f"the workbook has several sheets: {listed(sheets)}"
        raise InputError(problem, f'choose one, as with sheet = "{filled[0]}"', place)
    return Grid(path, ",", trimmed(sheets[filled[0]]))
