"""Marks along the top of a panel over time, where events fire."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from sweep.report.data import ReportData
from sweep.report.interventions import event_label
from sweep.report.labels import plain
from sweep.storage.firings import OWN_VALUES

_SHAPES, _GREY = "v^sDo", "0.35"
# As shares of the panel's height: a row of marks, and all the rows.
_ROW, _ALL_ROWS = 0.045, 0.3
_MOST_LINES = 20


class Course(NamedTuple):
    """What a curve shows. One that stands for many sets is marked as at the model's values."""

    scenario: str
    colour: ColorType = _GREY
    run: int = OWN_VALUES
    # For the legend, where no curve there has this colour.
    note: str = ""


class _Kind(NamedTuple):
    """The events that have one shape of mark."""

    label: str
    # For each course, in order. A NaN stands for more firings than can be marked.
    times: list[tuple[float, ...]]


def _kinds(data: ReportData, courses: Sequence[Course]) -> list[_Kind]:
    def times(names: Sequence[str], course: Course) -> tuple[float, ...]:
        own = data.firings.get((course.scenario, course.run), {})
        return tuple(time for name in names for time in own.get(name, ()))

    model = data.plan.model
    # An event that fires anywhere keeps its shape in every panel.
    fired = {name for own in data.firings.values() for name in own}
    names = [event.name for event in model.events if event.name in fired]
    alone = names if len(names) <= len(_SHAPES) else names[: len(_SHAPES) - 1]
    groups = [(event_label(model, name) or name, [name]) for name in alone]
    if rest := names[len(alone) :]:
        groups.append((f"{len(rest)} other events", rest))
    return [_Kind(label, [times(group, x) for x in courses]) for label, group in groups]


def _is_shared(kind: _Kind) -> bool:
    first, *others = ([f"{time:.6g}" for time in times] for times in kind.times)
    return all(times == first for times in others)


def _key(kind: _Kind, shape: str) -> Line2D:
    label = plain(kind.label)
    if any(math.isnan(time) for times in kind.times for time in times):
        label += "\n(too many to mark)"
    return Line2D([], [], marker=shape, markersize=4, ls="", color=_GREY, label=label)


def mark_events(data: ReportData, courses: Sequence[Course], axes: Axes) -> list[Line2D]:
    """Gives the legend's entries. Where the curves' times differ, each has a row in its colour."""
    kinds = [x for x in zip(_kinds(data, courses), _SHAPES, strict=False) if any(x[0].times)]
    if not kinds:
        return []
    shared = [_is_shared(kind) for kind, _ in kinds]
    shared_rows = int(any(shared))
    rows = shared_rows + (0 if all(shared) else len(courses))
    step, along_top = min(_ROW, _ALL_ROWS / rows), axes.get_xaxis_transform()
    # The marks get room above the curves, and leave the limits of time as they are.
    low, high = axes.get_ylim()
    axes.set(xlim=axes.get_xlim(), ylim=(low, low + (high - low) / (1 - step * rows)))

    def mark(label: str, times: Sequence[float], shape: str, row: int, colour: ColorType) -> None:
        heights = [1 - step * (row + 0.5)] * len(times)
        marks = Line2D(times, heights, marker=shape, markersize=4, ls="", color=colour)
        marks.set(transform=along_top, markeredgewidth=0, label=label, gid="event")
        axes.add_line(marks)

    for (kind, shape), is_shared in zip(kinds, shared, strict=True):
        if not is_shared:
            for row, (course, times) in enumerate(zip(courses, kind.times, strict=True)):
                mark(kind.label, times, shape, shared_rows + row, course.colour)
            continue
        times = kind.times[0]
        mark(kind.label, times, shape, 0, _GREY)
        if len(times) <= _MOST_LINES:
            axes.vlines(times, 0, 1 - step, "0.85", transform=along_top, linewidth=0.6, zorder=0)
    keys = [_key(kind, shape) for kind, shape in kinds]
    notes = [] if all(shared) else [course.note for course in courses if course.note]
    if courses[0].run == OWN_VALUES:
        notes.append("events at the\nmodel's values")
    return keys + [Line2D([], [], ls="", label=f"({note})") for note in notes]
