"""The values of an indexed key, such as a contact matrix, from a file."""

from pathlib import Path
from typing import Any

from kernels.text.entry import Entry
from kernels.text.tables.body import Choice
from kernels.text.tables.matrices import read_matrix

_FILE_KEYS = ("file", "sheet", "column", "where", "labels", "transpose")


def heading(entry: Entry) -> str | None:
    """A sheet, a column or a cell may be called 2020."""
    if isinstance(entry.value, int | float) and not isinstance(entry.value, bool):
        return f"{entry.value:.15g}"
    return entry.text() if entry else None


def wanted_cells(entry: Entry) -> dict[str, str]:
    """Those that a `where` asks a row to have."""
    return {name: heading(item) or "" for name, item in entry.table().items()}


def with_file_values(
    entry: Entry, folder: Path, axes: list[list[str]]
) -> tuple[dict[str, Any], list[str]]:
    """The entry's table with the file's numbers in its place, and the doubts about them."""
    labels = entry["labels"].items('["age_from", "age_to"]') if entry["labels"] else []
    choice = Choice(
        heading(entry["sheet"]),
        heading(entry["column"]),
        wanted_cells(entry["where"]),
        tuple(item.text() for item in labels),
        entry["transpose"].flag(False) if entry["transpose"] else None,
    )
    rest = {key: value for key, value in entry.value.items() if key not in _FILE_KEYS}
    entry.table([*_FILE_KEYS, "label", "unit"])
    own = entry.key.partition("[")[0].strip()
    matrix, doubts = read_matrix(folder / entry["file"].text(), axes, own, choice)
    return rest | {"value": matrix.tolist()}, doubts
