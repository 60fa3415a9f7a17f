"""The values of an indexed key, such as a contact matrix, from a file."""

from pathlib import Path
from typing import Any

from kernels.text.entry import Entry
from kernels.text.tables import read_matrix


def with_file_values(
    entry: Entry, folder: Path, axes: list[list[str]]
) -> tuple[dict[str, Any], list[str]]:
    """The entry's table with the file's numbers in its place, and the doubts about them."""
    matrix = read_matrix(folder / entry["file"].text(), axes)
    rest = {key: value for key, value in entry.value.items() if key != "file"}
    return rest | {"value": matrix.tolist()}, []
