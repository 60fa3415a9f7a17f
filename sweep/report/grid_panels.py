"""Panels of the outputs over a grid of one or two parameters."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from sweep.report.data import ReportData
from sweep.report.event_marks import Course, mark_events
from sweep.report.labels import plain, symbol
from sweep.report.panel import MOST_CURVES, Panel, legend_beside


def _paint_family(data: ReportData, scenario: str, output: str, axes: Axes) -> None:
    (name,) = data.plan.design.names
    drawn, courses = data.plan.design.drawn_runs(), []
    for shade, run in zip(np.linspace(0, 0.85, len(drawn)), drawn, strict=True):
        value, series = data.grid_runs[scenario].iloc[run][[name, output]]
        times, colour = data.plan.times(len(series)), colormaps["viridis"](shade)
        axes.plot(times, series, "-", color=colour, label=f"{value:.4g}", gid="named")
        courses.append(Course(scenario, colour, run))
    axes.set(xlabel=data.labels.time, ylabel=data.labels.axis(output))
    legend_beside(axes, symbol(name), mark_events(data, courses, axes))


def _is_r0(data: ReportData, output: str) -> bool:
    return data.labels.written(output).strip() in ("R0", "reproduction_number()")


def _is_logarithmic(data: ReportData, axis: int) -> bool:
    return bool(data.plan.design.factors[axis].entry["logspace"])


def _paint_response(data: ReportData, output: str, axes: Axes) -> None:
    (name,) = data.plan.design.names
    for scenario, runs in list(data.grid_runs.items())[:MOST_CURVES]:
        runs = runs.sort_values(name)
        marker = "o" if len(runs) < 20 else ""
        axes.plot(runs[name], runs[output], marker=marker, label=plain(scenario), gid="named")
    if _is_r0(data, output):
        axes.axhline(1, color="black", linewidth=0.7, linestyle="--")
    if _is_logarithmic(data, 0):
        axes.set_xscale("log")
    axes.set(xlabel=data.labels.axis(name), ylabel=data.labels.axis(output))
    if data.plan.has_scenarios:
        legend_beside(axes)


def curves(data: ReportData) -> Iterator[Panel]:
    if data.grid_axes != 1:
        return
    for scenario, runs in data.grid_runs.items():
        for output in runs.columns.intersection(data.series):
            paint = partial(_paint_family, data, scenario, output)
            yield Panel(output, data.labels.scenario(scenario), paint, aside=True)


def responses(data: ReportData) -> Iterator[Panel]:
    if data.grid_axes != 1 or not data.grid_runs:
        return
    for output in data.numbers:
        paint = partial(_paint_response, data, output)
        yield Panel(output, "", paint, aside=data.plan.has_scenarios, has_scenario_curves=True)


def _paint_map(data: ReportData, runs: pd.DataFrame, output: str, axes: Axes) -> None:
    x, y = data.plan.design.names

    def table(name: str) -> pd.DataFrame:
        return runs.drop_duplicates([x, y]).pivot(index=y, columns=x, values=name)

    values = table(output)
    mesh = axes.pcolormesh(values.columns, values.index, values, cmap="cividis", rasterized=True)
    axes.figure.colorbar(mesh, axes.inset_axes((1.05, 0, 0.05, 1)), label=data.labels.axis(output))
    if r0_names := [name for name in data.numbers if _is_r0(data, name)]:
        r0 = table(r0_names[0])
        if min(r0.shape) > 1 and r0.min().min() < 1 < r0.max().max():
            line = axes.contour(r0.columns, r0.index, r0, [1], colors="white", linewidths=1.2)
            axes.clabel(line, fmt={1: "$R_0 = 1$"})
    for axis, set_scale in enumerate((axes.set_xscale, axes.set_yscale)):
        if _is_logarithmic(data, axis):
            set_scale("log")
    axes.set(xlabel=data.labels.axis(x), ylabel=data.labels.axis(y))


def maps(data: ReportData) -> Iterator[Panel]:
    if data.grid_axes != 2:
        return
    for scenario, runs in data.grid_runs.items():
        for output in data.numbers:
            paint = partial(_paint_map, data, runs, output)
            yield Panel(output, data.labels.scenario(scenario), paint, aside=True)
