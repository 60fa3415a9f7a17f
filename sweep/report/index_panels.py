"""Panels of sensitivity indices."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.local import label_of
from sweep.report.material import Material
from sweep.report.panel import BLUE, COLOURS, ORANGE, Panel, legend_beside
from sweep.terminal import LAYOUT

_MOST_BARS, _MOST_LINES, _MOST_PAIRED = 40, 8, 12
_AXIS = {"prcc": "PRCC", "delta": "delta", "pawn": "PAWN median", "local": "elasticity"}


def _paint_bars(rows: pd.DataFrame, names: list[str], axes: Axes) -> None:
    method, place = rows["method"].iloc[0], np.arange(len(names))
    indices = LAYOUT[method][1]
    for i, index in enumerate(indices):
        own = rows[rows["index"] == index].set_index("parameter").loc[names]
        y = place + (i - (len(indices) - 1) / 2) * 0.38
        colour = (
            (BLUE, ORANGE)[i]
            if len(indices) > 1
            else [ORANGE if x < 0 else BLUE for x in own["value"]]
        )
        axes.barh(y, own["value"], 0.76 / len(indices), color=colour, label=index)
        axes.hlines(y, own["low"], own["high"], color="black", linewidth=0.9)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_yticks(place, [Material.symbol(name) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=_AXIS.get(method, "share of variance"))
    axes.tick_params("y", length=0)
    if len(indices) > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0.8, 1), handlelength=0.8, labelspacing=0.1)


def _with_spread(
    material: Material, scenario: str, output: str, rows: pd.DataFrame
) -> pd.DataFrame:
    """Elasticities with their central 95% over the sets in place of an interval."""
    study, summary = material.study, material.summary
    spread = summary[(summary["scenario"] == scenario) & summary["time"].isna()].set_index("output")
    columns = {
        e.parameter: name
        for name, e in study.outputs.elasticities.items()
        if label_of(study, name) == output
    }
    spread = spread.reindex([columns.get(name) for name in rows["parameter"]])
    return rows.assign(low=spread["q025"].to_numpy(), high=spread["q975"].to_numpy())


def bars(method: str, material: Material) -> Iterator[Panel]:
    for scenario, output, rows in material.estimates(method):
        names = material.ranked(rows)[:_MOST_BARS]
        rows = _with_spread(material, scenario, output, rows) if method == "local" else rows
        if names and (method == "local" or output in material.main):
            paint = partial(_paint_bars, rows, names)
            yield Panel(
                output, material.title(scenario, output), paint, tuple(map(material.symbol, names))
            )


def _paint_pairs(rows: pd.DataFrame, names: list[str], axes: Axes) -> None:
    matrix = np.full((len(names), len(names)), np.nan)
    for x in rows[rows["parameter"].isin(names) & rows["other"].isin(names)].itertuples():
        i, j = names.index(x.parameter), names.index(x.other)
        matrix[max(i, j), min(i, j)] = x.value
    reach, symbols = max(np.nanmax(np.abs(matrix)), 0.01), [Material.symbol(name) for name in names]
    image = axes.imshow(matrix[1:, :-1], cmap="PuOr_r", vmin=-reach, vmax=reach, aspect="auto")
    axes.set_xticks(range(len(names) - 1), symbols[:-1], rotation=90 * (len(names) > 6))
    axes.set_yticks(range(len(names) - 1), symbols[1:])
    axes.figure.colorbar(image, axes.inset_axes((1.05, 0, 0.05, 1)), label="S2")


def pairs(material: Material) -> Iterator[Panel]:
    for scenario, output, rows in material.estimates("sobol"):
        names = material.ranked(rows)[:_MOST_PAIRED]
        if rows["other"].notna().any() and len(names) > 1 and output in material.main:
            paint = partial(_paint_pairs, rows, names)
            yield Panel(
                output,
                material.title(scenario, output),
                paint,
                tuple(map(material.symbol, names)),
                True,
            )


def _paint_plane(rows: pd.DataFrame, names: list[str], axes: Axes) -> None:
    table = rows.pivot(index="parameter", columns="index", values="value")
    for i, name in enumerate(names[:_MOST_LINES]):
        point = table.loc[name, ["mu_star"]], table.loc[name, ["sigma"]]
        axes.plot(
            *point,
            marker="osD^v<>P"[i],
            linestyle="",
            label=Material.symbol(name),
            gid="named",
            clip_on=False,
        )
    rest = table.loc[names[_MOST_LINES:]]
    axes.plot(rest["mu_star"], rest["sigma"], ".", color="0.6")
    reach = 1.1 * table[["mu_star", "sigma"]].max().max() or 1
    axes.plot([0, reach], [0, reach], ":", color="0.7", zorder=0)
    axes.set(xlim=(0, reach), ylim=(0, reach), xlabel=r"$\mu^*$", ylabel=r"$\sigma$")
    legend_beside(axes)


def plane(material: Material) -> Iterator[Panel]:
    for scenario, output, rows in material.estimates("morris"):
        if output in material.main:
            paint = partial(_paint_plane, rows, material.ranked(rows))
            yield Panel(output, material.title(scenario, output), paint, aside=True)


def _paint_lines(order: list[str], rows: pd.DataFrame, along: str, label: str, axes: Axes) -> None:
    index = LAYOUT[rows["method"].iloc[0]][2]
    for name in Material.ranked(rows)[:_MOST_LINES]:
        own = rows[(rows["index"] == index) & (rows["parameter"] == name)]
        # A parameter looks the same in every panel.
        dashes, colour = divmod(order.index(name), len(COLOURS))
        style: dict[str, Any] = {
            "color": COLOURS[colour],
            "linestyle": ("-", "--", ":", "-.")[dashes % 4],
        }
        (line,) = axes.plot(
            own[along], own["value"], label=Material.symbol(name), gid="named", **style
        )
        axes.fill_between(
            own[along], own["low"], own["high"], color=line.get_color(), alpha=0.2, linewidth=0
        )
    axes.set(xlabel=label, ylabel=index)
    if along == "n":
        axes.set_xscale("log")
        axes.minorticks_off()
        ticks = sorted(set(rows["n"]))
        ticks = ticks[:: -max(1, -(-len(ticks) // 4))]
        axes.set_xticks(ticks, [f"{n:,}" for n in ticks])
    legend_beside(axes)


def over_time(material: Material) -> Iterator[Panel]:
    for method in LAYOUT:
        for scenario, output, rows in material.estimates(method, timed=True):
            paint = partial(
                _paint_lines, material.parameter_order, rows, "time", material.time_label
            )
            yield Panel(output, material.title(scenario, output), paint, aside=True)


def convergence(material: Material) -> Iterator[Panel]:
    history = material.convergence
    for scenario, output, final in material.estimates("sobol"):
        rows = history[(history["scenario"] == scenario) & (history["output"] == output)]
        rows = rows[rows["parameter"].isin(material.ranked(final)[:4])]
        if output in material.main and rows["n"].nunique() > 1:
            yield Panel(
                output,
                material.title(scenario, output),
                partial(_paint_lines, material.parameter_order, rows, "n", "n"),
                aside=True,
            )
