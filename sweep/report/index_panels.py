"""Panels of sensitivity indices."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.rows import BY_ASSOCIATION
from sweep.plan.elasticities import quantity_name
from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.data import ReportData, ranked
from sweep.report.event_marks import Course, mark_events
from sweep.report.labels import symbol
from sweep.report.lettering import ABOVE
from sweep.report.panel import BLUE, COLOURS, ORANGE, Panel, legend_beside, name_ticks
from sweep.report.wording import METHODS

_MOST_BARS, _MOST_LINES, _MOST_PAIRED = 40, 8, 12
_AXIS = {
    "regional": "KS distance, yes against no",
    "prcc": "PRCC",
    "delta": "delta",
    "pawn": "PAWN distance",
    "local": "elasticity",
}
_OVER_TIME = {"shapley": "Shapley effect", "given_data": "S1 from given data"}


def _paint_bars(rows: pd.DataFrame, names: list[str], axes: Axes) -> None:
    method, place = rows["method"].iloc[0], np.arange(len(names))
    indices = METHODS[method].indices
    for i, index in enumerate(indices):
        own = rows[rows["index"] == index].set_index("parameter").loc[names]
        y = place + (i - (len(indices) - 1) / 2) * 0.38
        by_sign = [ORANGE if value < 0 else BLUE for value in own["value"]]
        colour = (BLUE, ORANGE)[i] if len(indices) > 1 else by_sign
        label = index.removesuffix("_overall")
        drawn = axes.barh(y, own["value"], 0.76 / len(indices), color=colour, label=label)
        for bar in compress(drawn, own["note"].str.contains(BY_ASSOCIATION, regex=False)):
            bar.set(facecolor="white", edgecolor=BLUE, hatch="////")
        axes.hlines(y, own["low"], own["high"], color="black", linewidth=0.9)
    axes.axvline(0, color="black", linewidth=0.6)
    name_ticks(axes.yaxis, [symbol(name) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=_AXIS.get(method, "share of variance"))
    axes.tick_params("y", length=0)
    if len(indices) > 1:
        axes.legend(
            loc="lower left", bbox_to_anchor=(0.8, 1), handlelength=0.8, labelspacing=0.1
        ).set_gid(ABOVE)


def _with_spread(data: ReportData, scenario: str, output: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Elasticities with their central 95% over the sets in place of an interval."""
    plan, summary = data.plan, data.summary
    spread = summary[(summary["scenario"] == scenario) & summary["time"].isna()].set_index("output")
    columns = {
        e.parameter: name
        for name, e in plan.outputs.elasticities.items()
        if quantity_name(plan, name) == output
    }
    spread = spread.reindex([columns.get(name) for name in rows["parameter"]])
    return rows.assign(low=spread["q025"].to_numpy(), high=spread["q975"].to_numpy())


def bars(method: str, data: ReportData) -> Iterator[Panel]:
    for scenario, output, rows in data.estimates(method):
        names = ranked(rows)[:_MOST_BARS]
        if method == "local":
            rows = _with_spread(data, scenario, output, rows)
        if names and data.is_featured(method, output):
            paint = partial(_paint_bars, rows, names)
            yield Panel(output, data.labels.title(scenario, output), paint, len(names))


def _paint_pairs(rows: pd.DataFrame, names: list[str], axes: Axes) -> None:
    matrix = np.full((len(names), len(names)), np.nan)
    for x in rows[rows["parameter"].isin(names) & rows["other"].isin(names)].itertuples():
        i, j = names.index(x.parameter), names.index(x.other)
        matrix[max(i, j), min(i, j)] = x.value
    reach, symbols = max(np.nanmax(np.abs(matrix)), 0.01), [symbol(name) for name in names]
    image = axes.imshow(matrix[1:, :-1], cmap="PuOr_r", vmin=-reach, vmax=reach, aspect="auto")
    name_ticks(axes.xaxis, symbols[:-1])
    name_ticks(axes.yaxis, symbols[1:])
    axes.figure.colorbar(image, axes.inset_axes((1.05, 0, 0.05, 1)), label="S2")


def pairs(data: ReportData) -> Iterator[Panel]:
    for scenario, output, rows in data.estimates("sobol"):
        names = ranked(rows)[:_MOST_PAIRED]
        if rows["other"].notna().any() and len(names) > 1 and output in data.main:
            title, paint = data.labels.title(scenario, output), partial(_paint_pairs, rows, names)
            yield Panel(output, title, paint, len(names), aside=True)


def _paint_plane(rows: pd.DataFrame, names: list[str], axes: Axes) -> None:
    table = rows.pivot(index="parameter", columns="index", values="value")
    for i, name in enumerate(names[:_MOST_LINES]):
        point = table.loc[name, ["mu_star"]], table.loc[name, ["sigma"]]
        marker = "osD^v<>P"[i]
        axes.plot(*point, marker=marker, ls="", label=symbol(name), gid="named", clip_on=False)
    rest = table.loc[names[_MOST_LINES:]]
    axes.plot(rest["mu_star"], rest["sigma"], ".", color="0.6")
    reach = 1.1 * table[["mu_star", "sigma"]].max().max() or 1
    axes.plot([0, reach], [0, reach], ":", color="0.7", zorder=0)
    axes.set(xlim=(0, reach), ylim=(0, reach), xlabel=r"$\mu^*$", ylabel=r"$\sigma$")
    legend_beside(axes)


def plane(data: ReportData) -> Iterator[Panel]:
    for scenario, output, rows in data.estimates("morris"):
        if output in data.main:
            paint = partial(_paint_plane, rows, ranked(rows))
            yield Panel(output, data.labels.title(scenario, output), paint, aside=True)


def _draw_lines(data: ReportData, rows: pd.DataFrame, along: str, axes: Axes) -> None:
    index = METHODS[rows["method"].iloc[0]].ranking
    for name in ranked(rows)[:_MOST_LINES]:
        own = rows[(rows["index"] == index) & (rows["parameter"] == name)]
        # A parameter looks the same in every panel.
        turn, place = divmod(data.parameter_order.index(name), len(COLOURS))
        colour, dashes = COLOURS[place], ("-", "--", ":", "-.")[turn % 4]
        x = own[along]
        is_tied = own["note"].str.contains(BY_ASSOCIATION, regex=False).any()
        label = f"{symbol(name)} (no cause)" if is_tied else symbol(name)
        axes.plot(x, own["value"], label=label, gid="named", color=colour, ls=dashes)
        axes.fill_between(x, own["low"], own["high"], color=colour, alpha=0.2, linewidth=0)
    axes.set_ylabel(_OVER_TIME.get(rows["method"].iloc[0], index))


def _paint_over_time(data: ReportData, scenario: str, rows: pd.DataFrame, axes: Axes) -> None:
    _draw_lines(data, rows, "time", axes)
    axes.set_xlabel(data.labels.time)
    courses = [Course(scenario.removesuffix(DIFFERENCE))]
    if scenario.endswith(DIFFERENCE):
        # A difference turns at the events of both its sides.
        courses.append(Course(BASELINE, "0.7", note="lighter marks:\nthe baseline"))
    legend_beside(axes, more=mark_events(data, courses, axes))


def _paint_over_n(data: ReportData, rows: pd.DataFrame, axes: Axes) -> None:
    _draw_lines(data, rows, "n", axes)
    axes.set(xlabel="n", xscale="log")
    axes.minorticks_off()
    ticks = sorted(set(rows["n"]))
    # At most four, counted from the largest.
    ticks = ticks[:: -math.ceil(len(ticks) / 4)]
    axes.set_xticks(ticks, [f"{n:,}" for n in ticks])
    legend_beside(axes)


def over_time(data: ReportData) -> Iterator[Panel]:
    for method in METHODS:
        for scenario, output, rows in data.estimates(method, timed=True):
            paint = partial(_paint_over_time, data, scenario, rows)
            yield Panel(output, data.labels.title(scenario, output), paint, aside=True)


def convergence(data: ReportData) -> Iterator[Panel]:
    history = data.convergence
    for scenario, output, final in data.estimates("sobol"):
        rows = history[(history["scenario"] == scenario) & (history["output"] == output)]
        rows = rows[rows["parameter"].isin(ranked(final)[:4])]
        if output in data.main and rows["n"].nunique() > 1:
            paint = partial(_paint_over_n, data, rows)
            yield Panel(output, data.labels.title(scenario, output), paint, aside=True)
