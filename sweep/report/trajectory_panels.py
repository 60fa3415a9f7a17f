"""Panels of the series."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from sweep.report.data import ReportData
from sweep.report.event_marks import Course, mark_events
from sweep.report.labels import Labels, plain, unit_label
from sweep.report.panel import MOST_CURVES, Panel, legend_beside
from sweep.storage.firings import OWN_VALUES

# The summary's rows over time, under some name.
_Courses = dict[str, pd.DataFrame]

_CENTRAL_95, _CENTRAL_50 = ("q025", "q975"), ("q25", "q75")


def _paint(data: ReportData, courses: _Courses, label: str, axes: Axes) -> None:
    if data.manifest.sets == 1:
        bands = []
    elif len(courses) > 1:
        bands = [_CENTRAL_50]
    else:
        bands = [_CENTRAL_95, _CENTRAL_50]
    run, drawn = 0 if data.manifest.sets == 1 else OWN_VALUES, []
    for name, rows in list(courses.items())[:MOST_CURVES]:
        (line,) = axes.plot(rows["time"], rows["q50"], label=name, gid="named")
        colour = line.get_color()
        drawn.append(Course(rows["scenario"].iloc[0], colour, run))
        for low, high in bands:
            axes.fill_between(
                rows["time"], rows[low], rows[high], color=colour, alpha=0.18, linewidth=0
            )
    axes.set(xlabel=data.labels.time, ylabel=label)
    events = mark_events(data, drawn, axes)
    if len(courses) > 1 or events:
        legend_beside(axes, more=events)


def _sharing(courses: _Courses) -> Iterator[list[str]]:
    """The series of each panel: all, and again without the largest if it flattens the rest."""
    tops = {name: rows["q50"].abs().max() for name, rows in courses.items()}
    by_size = sorted(tops, key=lambda name: -tops[name])
    rest = [name for name in courses if name != by_size[0]]
    # The largest goes last, so the others have the same colours in both panels.
    groups = [[*rest, by_size[0]]]
    if len(rest) > 1 and tops[by_size[0]] > 4 * tops[by_size[1]]:
        groups.append(rest)
    for names in groups:
        for first in range(0, len(names), MOST_CURVES):
            yield names[first : first + MOST_CURVES]


def _shared_axis(labels: Labels, names: list[str]) -> str:
    if len(names) == 1:
        return labels.axis(names[0])
    unit, *others = {unit_label(labels.unit(name)).strip(" ()") for name in names}
    return unit if unit and not others else "value"


def trajectories(data: ReportData) -> Iterator[Panel]:
    """One run has a panel for each scenario, and many runs one for each series."""
    labels, scenarios = data.labels, [scenario.name for scenario in data.plan.scenarios]
    rows = dict(list(data.summary.groupby(["scenario", "output"], sort=False)))
    if data.manifest.sets == 1 and data.series:
        for scenario in scenarios:
            for names in _sharing({name: rows[scenario, name] for name in data.series}):
                courses = {labels.name(name): rows[scenario, name] for name in names}
                paint = partial(_paint, data, courses, _shared_axis(labels, names))
                yield Panel(names[0], labels.scenario(scenario), paint, aside=True)
    elif data.grid_axes != 1:
        for output in data.series:
            courses = {plain(name): rows[name, output] for name in scenarios}
            paint = partial(_paint, data, courses, labels.axis(output))
            aside = len(courses) > 1 or bool(data.firings)
            yield Panel(output, "", paint, aside=aside, has_scenario_curves=True)
