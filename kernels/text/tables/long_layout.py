"""A table with one row for each number, and a column of labels for each index."""

import itertools
import math
import re

import numpy as np

from kernels.errors import listed
from kernels.symbolic.numeric import Floats
from kernels.text.tables.ages import spans_of
from kernels.text.tables.body import Body, Choice
from kernels.text.tables.grid import ROW_NUMBERS
from kernels.text.tables.labels import could_be_labels, counts_of, is_named, tidy

_OF_LABELS = {"age", "ages", "agegrp", "agegroup", "group", "lower", "upper", "limit"}
_OF_PLACE = {"year", "time", "id", "code", "locid"}
# In the headings of a contact matrix: who has the contacts, and with whom.
_OF_ROW = {
    "contactor",
    "participant",
    "part",
    "respondent",
    "from",
    "ego",
    "row",
    "i",
    "origin",
    "source",
    "contacting",
}
_OF_COLUMN = {
    "cotactee",
    "contactee",
    "contact",
    "cnt",
    "to",
    "alter",
    "col",
    "column",
    "j",
    "target",
    "contacted",
}


def _words(heading: str) -> set[str]:
    return {x.lower() for x in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", heading)}


def _distinct(body: Body, place: int) -> list[str]:
    return list(dict.fromkeys(body.column(place)))


def _fitness(body: Body, place: int, groups: list[str]) -> int:
    """How well a column would do for the labels of these groups; 0 if not at all."""
    labels = _distinct(body, place)
    is_text = place not in body.numeric
    if is_named(labels, groups) and (is_text or not ROW_NUMBERS.fullmatch(body.header[place])):
        # Text comes first, since the numbers 1, 2, 3 may be anything.
        return 5 if is_text else 3
    if len(labels) != len(groups):
        return 0
    if is_text:
        return 4 if spans_of(labels) and counts_of(labels) is None else 2
    if _words(body.header[place]) & _OF_LABELS and spans_of(labels):
        return 3
    return int(could_be_labels(labels, groups))


def _says_which_row(body: Body, place: int) -> bool:
    """Of a column of numbers: whether it is for finding rows by."""
    heading, cells = body.header[place], body.column(place)
    if not all(re.fullmatch(r"[0-9]{1,9}(\.0)?|Inf|", cell) for cell in cells):
        return False
    if _words(heading) & _OF_LABELS:
        return all(cell in ("Inf", "") or float(cell) <= 200 for cell in cells)
    is_count = place == 0 and (
        counts_of(cells) is not None or bool(heading == "" and any(body.header))
    )
    return is_count or bool(_words(heading) & _OF_PLACE) or heading in ("Unnamed: 0", "X")


def direction_of(heading: str) -> int:
    """0 for those who have the contacts, 2 for those whom they meet, and else 1."""
    words = _words(heading)
    return 0 if words & _OF_ROW else 2 if words & _OF_COLUMN else 1


def _label_columns(body: Body, axes: list[list[str]], free: list[int]) -> list[int] | None:
    fitness = [{i: fit for i in free if (fit := _fitness(body, i, x))} for x in axes]
    if math.prod(map(len, fitness)) > 10_000:
        return None
    options = [x for x in itertools.product(*fitness) if len(set(x)) == len(x)]

    def merit(places: tuple[int, ...]) -> tuple[bool, int, bool]:
        keys = zip(*map(body.column, places), strict=True)
        directions = [direction_of(body.header[i]) for i in places]
        fit = sum(own[i] for own, i in zip(fitness, places, strict=True))
        return len(set(keys)) >= math.prod(map(len, axes)), fit, directions == sorted(directions)

    return list(max(options, key=merit)) if options else None


def _is_meant_as_numbers(body: Body, place: int) -> bool:
    """As 22% and 0.8 (0.7-0.9) are. Another column must not be taken for want of this one."""
    cells = body.column(place)
    if _words(body.header[place]) & (_OF_LABELS | _OF_PLACE | {"date"}):
        return False
    are_ranges = all(
        re.fullmatch(r"[\[(<>]?\d+ ?([-–,_+]|to).{0,6}", x) for x in cells[1:-1] or cells
    )
    return 2 * sum(bool(re.match(r"[-+~<$€£]?\.?\d", x)) for x in cells) > len(cells) and not (
        are_ranges and spans_of(list(dict.fromkeys(cells)))
    )


def _value_column(body: Body, labels: list[int], own: str, choice: Choice) -> int | None:
    if choice.column:
        return body.find(choice.column, "column")
    others = [i for i in range(len(body.header)) if i not in labels]
    numeric = [i for i in others if i in body.numeric or _is_meant_as_numbers(body, i)]
    named = [i for i in numeric if own and body.header[i] == own]
    last = [i for i in numeric[-1:] if not _words(body.header[i]) & _OF_PLACE]
    values = named or [i for i in numeric if not _says_which_row(body, i)] or last
    if len(values) > 1 and all(body.header[i] for i in values):
        names = [body.header[i] for i in values]
        problem = f"the table does not tell which column holds the numbers: {listed(names)}"
        raise body.error(problem, f'choose one, as with column = "{names[0]}"')
    return values[0] if len(values) == 1 else None


def _rows_by_key(body: Body, labels: list[int]) -> dict[tuple[str, ...], int]:
    keys = zip(*map(body.column, labels), strict=True)
    return body.rows_by(
        keys, lambda x: f"a second row for {' and '.join(x)}", "keep one row for each"
    )


def read_long(body: Body, axes: list[list[str]], own: str, choice: Choice) -> Floats | None:
    """None if the table is not of this kind."""
    if all(len({x.casefold() for x in groups}) == len(groups) for groups in axes):
        body = body.in_one_case()
    reserved = body.find(choice.column, "column") if choice.column else max(body.numeric, default=0)
    free = [i for i in range(len(body.header)) if i != reserved]
    labels = [body.find(name, "labels") for name in choice.labels] or _label_columns(
        body, axes, free
    )
    if labels is None:
        # Text that does not fit the groups is no reason to go by position.
        has_text = any(len(_distinct(body, i)) > 1 for i in free if i not in body.numeric)
        if len(axes) > 1 or len(body.rows) != len(axes[0]) or has_text:
            return None
        labels = []
    if (value := _value_column(body, labels, own, choice)) is None:
        return None
    if not labels:
        return body.numbers([value])[:, 0]
    rows, wanted = _rows_by_key(body, labels), []
    for place, groups in zip(labels, axes, strict=True):
        written = _distinct(body, place)
        if (found := body.match(written, groups, body.header[place])) is None:
            return None
        wanted.append([written[i] for i in found.order])
    keys = list(itertools.product(*wanted))
    for key in (key for key in keys if key not in rows):
        raise body.error(
            f"there is no row for {' and '.join(key)}", "add it, with 0 if that is meant"
        )
    if (
        labels != sorted(labels)
        and not choice.labels
        and len({tuple(map(tidy, x)) for x in axes}) == 1
    ):
        first, second = (body.header[i] for i in labels[:2])
        body.note(f"by their headings, {first} is the first index and {second} the second")
    return np.reshape(body.numbers([value], [rows[key] for key in keys]), list(map(len, axes)))
