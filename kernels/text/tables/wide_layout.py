"""A table with a column for each group, and for a matrix a row for each."""

import re
from dataclasses import dataclass

import numpy as np

from kernels.errors import listed
from kernels.symbolic.numeric import Floats
from kernels.text.tables.ages import span_of, spans_of
from kernels.text.tables.body import Body
from kernels.text.tables.labels import Match, could_be_labels, counts_of, is_named, is_total, match


@dataclass(frozen=True)
class _Columns:
    # Of the numbers, in the file's order.
    places: list[int]
    # None where they have no headings.
    match: Match | None

    @property
    def ordered(self) -> list[int]:
        return [self.places[i] for i in self.match.order] if self.match else self.places


def _names_rows(body: Body, place: int, groups: list[str], headings: list[str]) -> bool:
    """Of a column of numbers before the matrix: whether it is no part of that."""
    cells, heading = body.column(place), body.header[place]
    if len(cells) == 1 or (heading and len(set(cells)) == 1):
        return any(headings) and not span_of(heading) and counts_of([heading]) is None
    is_whole = all(re.fullmatch(r"[0-9]+(\.0)?", cell) for cell in cells)
    has_own_heading = any(headings) and (not heading or "age" in heading.lower().split("_"))
    is_like_a_group = bool(span_of(heading)) and counts_of(cells) is None
    return not is_like_a_group and (
        could_be_labels(cells, groups) or cells == headings or (is_whole and has_own_heading)
    )


def _value_places(body: Body, groups: list[str], row_groups: list[str]) -> list[int] | None:
    numeric = [i for i in body.numeric if not is_total(body.header[i], groups)]
    places, extra = numeric[-len(groups) :], numeric[: -len(groups)]
    headings = [body.header[i] for i in places]
    if len(places) < len(groups):
        return None
    if all(_names_rows(body, i, row_groups, headings) for i in extra) and (
        len(body.rows) > 1 or not extra or is_named(headings, groups) or spans_of(headings)
    ):
        is_whole_block = places == list(range(places[0], places[-1] + 1))
        return places if is_whole_block or is_named(headings, groups) else None
    return numeric if is_named([body.header[i] for i in numeric], groups) else None


def _columns(body: Body, groups: list[str], row_groups: list[str]) -> _Columns | None:
    if (places := _value_places(body, groups, row_groups)) is None:
        return None
    headings = [body.header[i] for i in places]
    if not any(headings):
        return _Columns(places, None)
    if not all(headings):
        if places[0] == 0 and headings[0] == "":
            # The labels of the rows would stand in for a column that is missing.
            return None
        problem = "some columns of numbers have a heading, and some have none"
        raise body.error(problem, "give each one, or remove the header")
    return _Columns(places, body.match(headings, groups))


def _row_labels(body: Body, columns: _Columns, groups: list[str]) -> list[str] | None:
    """From the column that says most."""
    others = [i for i in range(len(body.header)) if i not in columns.places]
    found = [
        cells
        for i in others
        if len(set(cells := body.column(i))) > 1 and not is_total(body.header[i], groups)
        if i < columns.places[0] or is_named(cells, groups)
    ]
    return max(
        found,
        key=lambda x: (counts_of(x) is None, is_named(x, groups), len(set(x))),
        default=None,
    )


def _check_no_labels_within(body: Body, values: Floats, axes: list[list[str]]) -> None:
    """A row of labels such as 0, 5, 10 must not stand in for a row that is missing."""
    if len(values) < 2 or not np.diagonal(values).any():
        return
    sides = [] if any(body.header) else [("row", values, axes[1])]
    sides += [("column", values.T, axes[0])] if len(body.header) == values.shape[1] else []
    for side, (first, *rest), groups in sides:
        cells, steps = [f"{x:g}" for x in first], np.diff(first)
        is_own = is_named(cells, groups) and counts_of(cells) is None
        looks_so = len(first) > 2 and could_be_labels(cells, groups) and (steps > 0).all()
        are_usual_ages = np.isin(first, [*range(0, 121, 5), 1, 18]).all() and steps.max() > 1
        if is_own or (looks_so and (are_usual_ages or (np.array(rest) % 1).any())):
            problem = f"the first {side}, {', '.join(cells[:4])}, looks like labels"
            fix = f"add the {side} that is missing; or if these are numbers, label rows and columns"
            raise body.error(f"{problem}, and then a {side} of numbers is missing", fix)


def _check_one_row_each(body: Body, labels: list[str]) -> None:
    def problem(label: str) -> str:
        return f"a second row for {label}" if label else "more than one row of numbers"

    body.rows_by(labels, problem, "keep one row for each group")


def _says_nothing(found: Match | None, labels: list[str] | None) -> bool:
    return found is None or (
        counts_of(labels or []) is not None and found.order == sorted(found.order)
    )


def _like_the_rows(body: Body, labels: list[str], columns: _Columns) -> list[int]:
    """The places of a square table's columns, where the labels are not the stratum's."""
    headings = [body.header[i] for i in columns.places]
    if counts_of(labels) is not None or counts_of(headings) is not None:
        return columns.ordered
    found = match(headings, labels) if is_named(headings, labels) else None
    if found is None:
        body.note(f"the rows are {listed(labels)}, but the columns {listed(headings)}")
    return [columns.places[i] for i in found.order] if found else columns.ordered


def read_wide(body: Body, axes: list[list[str]]) -> Floats | None:
    """None if the table is not of this kind."""
    if (columns := _columns(body, axes[1], axes[0])) is None:
        return None
    labels, by_row = _row_labels(body, columns, axes[0]), None
    if labels:
        if is_named(list(dict.fromkeys(labels)), axes[0]):
            _check_one_row_each(body, labels)
        by_row = body.match(labels, axes[0])
    if by_row is None and len(body.rows) != len(axes[0]):
        return None
    rows, places = by_row.order if by_row else list(range(len(body.rows))), columns.ordered
    if axes[0] == axes[1] and len(body.rows) == len(columns.places):
        # Labels on one side of a square table are those of the other too.
        headings = [body.header[i] for i in columns.places]
        if columns.match and _says_nothing(by_row, labels) and places != columns.places:
            rows = columns.match.order
            body.note("only the columns have labels, and the rows are taken to be in their order")
        elif _says_nothing(columns.match, headings) and rows != sorted(rows):
            places = [columns.places[i] for i in rows]
            body.note("only the rows have labels, and the columns are taken to be in their order")
        elif (
            labels and columns.match and by_row and not (by_row.is_named and columns.match.is_named)
        ):
            places = _like_the_rows(body, [labels[i] for i in rows], columns)
    values = body.numbers(places, rows)
    if not (labels and any(body.header)):
        _check_no_labels_within(body, body.numbers(columns.places), axes)
    return values


def read_row(body: Body, groups: list[str]) -> Floats | None:
    """One number for each group, side by side. None if the table is not of this kind."""
    if len(body.rows) > 1:
        headings = [body.header[i] for i in body.numeric if not is_total(body.header[i], groups)]
        if len(groups) > 1 and is_named(headings[-len(groups) :], groups):
            _check_one_row_each(body, [""] * len(body.rows))
        return None
    columns = _columns(body, groups, [])
    return body.numbers(columns.ordered)[0] if columns else None
