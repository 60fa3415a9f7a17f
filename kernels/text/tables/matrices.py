"""The numbers of an indexed key, such as a contact matrix or a population, from a table."""

import math
import re
from dataclasses import replace
from pathlib import Path

from kernels.errors import InputError, listed, shorten
from kernels.symbolic.numeric import Floats
from kernels.text.tables.ages import span_of, spans_of
from kernels.text.tables.body import Body, Choice, body_of
from kernels.text.tables.kinds import read_grid
from kernels.text.tables.labels import could_be_labels, counts_of, is_named, is_total, tidy
from kernels.text.tables.long_layout import direction_of, read_long
from kernels.text.tables.numerals import is_number
from kernels.text.tables.wide_layout import read_row, read_wide

_YEAR = re.compile(r"(19|20|21)[0-9]{2}")


def _starts_with_header(body: Body, axes: list[list[str]]) -> bool:
    """Whether a first row of numbers heads the others."""
    if any(body.header) or len(body.rows) < 2:
        return False
    first, groups, count = body.rows[0][1], axes[-1], len(body.rows) - 1
    corner, cells = first[: -len(groups)], first[-len(groups) :]
    is_corner = [
        not is_number(x) and not span_of(x) and tidy(x) not in map(tidy, axes[0]) for x in first
    ]
    if len(axes) == 1 and count == len(groups):
        # pandas heads a series with 0, and a census its columns with years.
        are_headings = all(x in ("0", "1") or _YEAR.fullmatch(x) for x in first[len(first) > 1 :])
        below = body.column(0)[1:]
        is_apart = not first[0] or is_named(below, groups) or bool(spans_of(below))
        return are_headings and (is_corner[0] and is_apart or first in (["0"], ["1"], ["0", "1"]))
    if count != (len(axes[0]) if axes[1:] else 1) or len(cells) < len(groups):
        return False
    if len(axes) == 1 and len(groups) == 2 and not corner:
        return False
    is_whole = all(re.fullmatch(r"[0-9]{1,3}(\.0)?", cell) for cell in cells)
    like_rows = bool(corner) and cells == body.column(len(corner) - 1)[1:]
    is_free = all(is_corner[: len(corner)])
    return like_rows or (
        is_free and (could_be_labels(cells, groups) or (is_whole and corner == [""]))
    )


def _check_commas(body: Body, groups: list[str]) -> list[str]:
    """580,000 with no quotes would be the label 580 and the number 0. Gives a doubt."""
    if body.grid.delimiter != "," or len(body.header) < 2:
        return []
    ends = [",".join(cells[-2:]) for _, cells in body.rows]
    if not all(re.fullmatch(r"-?[0-9]+,[0-9]+", x) for x in ends):
        return []
    fix = "save the file with decimal points, and no thousands separators"
    is_split = body.is_header_short and len(body.header) > 2 and counts_of(body.column(0)) is None
    if is_split and not is_named(body.header[-len(groups) :], groups):
        raise body.error(f"'{ends[0]}' is two cells, and the header has one for them", fix)
    lines = [",".join(cells) for _, cells in body.rows]
    if any(body.header) or not all(map(is_number, lines)):
        return []
    if any(re.search(",0[0-9]", x) for x in lines):
        raise body.error(f"'{lines[0]}' could be one number or several", fix)
    doubt = f"'{lines[0]}' is taken for a label and a number, and not for one number"
    are_ages = is_named(body.column(0), groups) and not counts_of(body.column(0))
    return [] if len(lines) < 2 or are_ages else [f"{body.grid.path}: {doubt}."]


def _with_commented_header(body: Body, axes: list[list[str]]) -> Body:
    line, cells = body.grid.comment or (0, [])
    fits = len(cells) == len(body.header) and is_named(cells[-len(axes[-1]) :], axes[-1])
    return replace(body, line=line, header=cells) if fits and not any(body.header) else body


def _doubt_the_direction(body: Body) -> None:
    """The heading of the rows, as in "contact / participant", may say that they are the others."""
    side = body.rows[0][1][0] if not body.rows[-1][1][0] else ""
    texts = [x for x in (body.header[0], side) if re.search(r"(?i)age|[/\\]|^\w+$", x)]
    below = [cells[0] for line, cells in body.grid.rows[:9] if body.line < line < body.rows[0][0]]
    for text in below or texts:
        if direction_of(re.split(r"[/\\]", text)[0]) == 2:
            body.note(
                f"the rows are headed '{shorten(text)}', and are taken for the first index. "
                "Add transpose = true if they are the second, or transpose = false"
            )
            return


def _is_turned(body: Body, axes: list[list[str]]) -> bool:
    """Whether the labels show that the first index runs across."""
    if axes[0] == axes[1]:
        return False
    across, down = body.header[-len(axes[0]) :], body.column(0)
    is_as_usual = is_named(body.header[-len(axes[1]) :], axes[1]) or is_named(down, axes[0])
    by_words = [
        x for x in zip((across, down), axes, strict=True) if not all(map(str.isdigit, x[0]))
    ]
    return not is_as_usual and any(is_named(*pair) for pair in by_words)


def _values(body: Body, axes: list[list[str]], own: str, choice: Choice) -> Floats | None:
    is_long = choice.column or choice.labels or len(axes) > 2
    if len(axes) == 1:
        found = None if is_long else read_row(body, axes[0])
    elif is_long:
        found = None
    elif choice.transpose or _is_turned(body, axes):
        turned = read_wide(body, axes[::-1])
        found = None if turned is None else turned.T
    elif len(body.rows) >= math.prod(map(len, axes)) > len(axes[0]) and len(body.numeric) < 2:
        found = None
    else:
        found = read_wide(body, axes)
        if choice.transpose is None:
            _doubt_the_direction(body)
    if found is None and (len(axes) == 1 or len(body.rows) > len(axes[0]) or is_long):
        body.doubts.clear()
        found = read_long(body, axes, own, choice)
        if found is not None and choice.transpose:
            raise body.error("a long table cannot be transposed", "order its columns with labels")
    return found


def _misfit(body: Body, axes: list[list[str]]) -> InputError:
    columns = len([i for i in body.numeric if not is_total(body.header[i], axes[-1])])
    shape = " by ".join(str(len(groups)) for groups in axes)
    problem = (
        f"the strata need {shape} numbers, and the file has {len(body.rows)} rows of {columns}"
    )
    texts = [i for i in range(len(body.header)) if i not in body.numeric]
    labels = max((dict.fromkeys(body.column(i)) for i in texts), key=len, default=())
    problem += f", labelled {listed(labels, 24)}" if labels else ""
    return body.error(problem, f"give the numbers for just these groups: {listed(axes[0], 24)}")


def read_matrix(
    path: Path, axes: list[list[str]], own: str = "", choice: Choice | None = None
) -> tuple[Floats, list[str]]:
    """An array with these axes, and the doubts about it. `own` is the key's name."""
    choice = choice or Choice()
    if not axes:
        fix = 'write the key as "N[age]" or "C[age, age]"'
        raise InputError("a file can only fill a key that has an index", fix)
    if choice.labels and len(choice.labels) != len(axes):
        raise InputError("labels must name one column for each index", f"list {len(axes)}")
    body = body_of(read_grid(path, choice.sheet), choice)
    body = _with_commented_header(body, axes).without_totals(axes)
    if _starts_with_header(body, axes):
        body = body.with_first_row_as_header()
    doubts = _check_commas(body, axes[0]) if len(axes) == 1 else []
    if (values := _values(body, axes, own, choice)) is None:
        raise _misfit(body, axes)
    return values, doubts + body.doubts
