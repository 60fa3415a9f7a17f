"""Numbers as tables hold them, with decimal points or commas, and perhaps grouped digits."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from kernels.errors import shorten
from kernels.symbolic.numeric import Floats

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
# 1,234 or 1.234: a decimal, or a thousand?
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# 1,234,567 and 1.234,5 and 1 234. The first group is the separator.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_NOT_ORDINARY = re.compile(r"[^0-9.eE+-]")
_SAVE_PLAINLY = (
    "save the file with decimal points, no thousands separators, and commas between cells"
)


class BadNumber(Exception):
    """Of the cell at this place. The problem may hold {column}, for that column's name."""

    def __init__(self, place: int, problem: str, fix: str = _SAVE_PLAINLY) -> None:
        self.place, self.problem, self.fix = place, problem, fix


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _without_groups(cells: Sequence[str]) -> list[str]:
    """A point or a comma counts as a separator only where some cell proves that it is one."""
    proven = set()
    for place, cell in enumerate(cells):
        if _PLAIN.fullmatch(cell):
            continue
        if not (grouped := _GROUPED.fullmatch(cell)):
            found = f"is '{shorten(cell)}', not a plain number" if cell else "is empty"
            fix = "write a number with no unit, or remove the row"
            raise BadNumber(place, f"the cell in column {{column}} {found}", fix)
        proven.add(grouped[1])
    if not proven:
        return list(cells)
    plain = []
    for place, cell in enumerate(cells):
        if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] in proven:
            cell = cell.replace(grouped[1], "")
        for mark in proven.intersection(cell):
            problem = f"'{shorten(cells[place])}' has '{mark}' as its decimal mark"
            raise BadNumber(place, f"{problem}, and other cells have it between thousands")
        plain.append(cell)
    return plain


def _check_marks(cells: Sequence[str], usual: str) -> None:
    first: dict[str, int] = {}
    certain = set()
    for place, cell in enumerate(cells):
        mark = "." if "." in cell else "," if "," in cell else ""
        if mark and mark not in certain:
            first.setdefault(mark, place)
            if not _EITHER.fullmatch(cell):
                certain.add(mark)
    if len(first) == 2:
        a, b = (shorten(cells[place]) for place in first.values())
        raise BadNumber(max(first.values()), f"'{b}' has another decimal mark than '{a}'")
    for mark, place in first.items():
        if mark != usual and mark not in certain:
            raise BadNumber(place, f"'{cells[place]}' could be a decimal or a number of thousands")


def _values(cells: Sequence[str], usual: str) -> list[float]:
    if usual == "." and not _NOT_ORDINARY.search("".join(cells)):
        with suppress(ValueError):
            return list(map(float, cells))
    plain = _without_groups(cells)
    # Once one mark is known to part thousands, the other can only be a decimal one.
    if all(
        x.count(mark) == y.count(mark) for x, y in zip(cells, plain, strict=True) for mark in ".,"
    ):
        _check_marks(plain, usual)
    return [float(cell.replace(",", ".")) for cell in plain]


def read_numbers(cells: Sequence[str], usual: str, others: Iterable[str] = ()) -> Floats:
    """`usual` is the decimal mark that is taken for one even in 1.234.

    Among the table's `others`, one may show that a mark parts thousands.
    """
    try:
        values = np.array(_values(cells, usual), float)
    except BadNumber as error:
        proof = next((x for x in others if _GROUPED.fullmatch(x) and not _PLAIN.fullmatch(x)), "")
        try:
            values = np.array(_values([*cells, proof], usual)[:-1], float)
        except BadNumber:
            raise error from None
    for place in np.flatnonzero(np.isinf(values))[:1]:
        raise BadNumber(place, "the cell in column {column} overflows", "check it")
    return values
