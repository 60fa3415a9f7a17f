"""Lines of text as rows of cells, as spreadsheets, R, pandas and Stan write them."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from kernels.errors import InputError, Location
from kernels.text.tables.grid import Grid, Rows, trimmed
from kernels.text.tables.numerals import is_number

Lines = list[tuple[int, str]]

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error, such as #DIV/0! or #N/A, starts a row of data and not a comment.
COMMENT = re.compile(
    r'\s*"?#(?![^\W\d_a-z][^\sa-z,;"]*"?\s*([,;\t]|$)|#*\s*[,;\t]\s*[-.\d])|"?sep=."?$'
)
# [0,5) and C[1,2], typed without quotes.
_BRACKETED = re.compile(r"(?<![^,])\s*(\w*[\[(]\s*[\w.+]+(?:\s*,\s*[\w.+]+)+\s*[\])])\s*(?![^,])")
_SIGNS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})


def plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(_SIGNS)


def lines_of(first: int, text: str) -> Lines:
    """Without comments and empty rows."""
    if "[,1]" in text:
        # As R prints a matrix.
        text = re.sub(r"\[,([0-9]+)\]|\[([0-9]+),\]", r"[\1\2]", text)
    return [
        (number, line)
        for number, line in enumerate(plain_signs(text).split("\n"), first)
        # pandas writes a missing value of a lone column as "".
        if (line.strip(' \t,;|"\x1a') or line == '""') and not COMMENT.match(line)
    ]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == "," and '"' not in line and ("[" in line or "(" in line):
        line = _BRACKETED.sub(r'"\1"', line)
    if '"' in line:
        mark = delimiter or "\t"
        cells = next(csv.reader([line.strip(" ")], delimiter=mark, skipinitialspace=True), [])
    else:
        cells = line.split(None if delimiter == " " else delimiter or "\t")
    return [cell.strip() for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines; but commas that split no header belong to the numbers."""
    sample = lines[:20] + lines[-20:]
    for delimiter in _DELIMITERS:
        split = [line for line in sample if len(_cells(line, delimiter)) > 1]
        are_numbers = split and all(is_number(line.strip()) for line in split)
        if delimiter in ", " and are_numbers and not all(is_number(x.strip()) for x in sample):
            return ""
        # Titles and notes may outnumber the rows of a small table.
        data = [line for line in sample if line.rstrip('" \t,;|')[-1:].isdigit()]
        is_of_data = len(data) > 1 and delimiter != " " and set(data[1:]) <= set(split)
        if 2 * len(split) > len(sample) or (is_of_data and delimiter != ","):
            return delimiter
        if is_of_data and not all(is_number(line.strip()) for line in data[1:]):
            return delimiter
    return ""


def rows_of(path: Path, lines: Iterable[tuple[int, str]], delimiter: str) -> Rows:
    try:
        return [(number, _cells(line, delimiter)) for number, line in lines]
    except csv.Error as error:
        raise InputError(f"not a table: {error}", "check the file", Location(str(path))) from None


def delimiter_of(path: Path, lines: Lines) -> str:
    if not lines:
        raise InputError("the table is empty", "check the file", Location(str(path)))
    try:
        return _delimiter([line for _, line in lines[:20] + lines[20:][-20:]])
    except csv.Error as error:
        raise InputError(f"not a table: {error}", "check the file", Location(str(path))) from None


def comment_above(path: Path, text: str, line: int, delimiter: str) -> tuple[int, list[str]] | None:
    """The cells of the comment that comes just before this line of the text."""
    above = "".join(text.split("\n", line - 1)[line - 2 : line - 1]) if line > 1 else ""
    if not above.startswith("#"):
        return None
    return rows_of(path, [(line - 1, above.lstrip("# "))], delimiter)[0]


def grid_of(path: Path, text: str) -> Grid:
    lines = lines_of(1, text)
    delimiter = delimiter_of(path, lines)
    rows = trimmed(rows_of(path, lines, delimiter))
    if not any(cells for _, cells in rows):
        raise InputError("the table is empty", "check the file", Location(str(path)))
    return Grid(path, delimiter, rows, comment_above(path, text, lines[0][0], delimiter))
