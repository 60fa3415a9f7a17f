"""Panels of a yes/no output: each input among yes and among no, and the box of its rule."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from sweep.report.data import ReportData, ranked
from sweep.report.labels import symbol
from sweep.report.panel import BLUE, ORANGE, Panel, legend_beside
from sweep.report.wording import RULE

_MOST_INPUTS, _MOST_POINTS, _STEPS = 4, 3000, 400
_ANSWERS = (("yes", 1, ORANGE), ("no", 0, BLUE))


def _set_scale(values: pd.Series, axes: Axes, axis: str) -> None:
    """Logarithmic where most of the sets would crowd at one end."""
    if 0 < 20 * values.min() < values.max() and values.median() < values.max() / 8:
        axes.set(**{f"{axis}scale": "log"})


def _paint_split(data: ReportData, scenario: str, output: str, name: str, axes: Axes) -> None:
    runs = data.analysed(scenario)
    for label, answer, colour in _ANSWERS:
        x = np.sort(runs.loc[runs[output] == answer, name])
        steps = np.unique(np.linspace(0, len(x) - 1, min(len(x), _STEPS)).astype(int))
        line = np.r_[x[:1], x[steps]], np.r_[np.zeros(len(x[:1])), 100 * (steps + 1) / len(x)]
        axes.step(*line, where="post", color=colour, label=label, gid="named")
    _set_scale(runs[name], axes, "x")
    axes.set(xlabel=data.labels.axis(name), ylabel="% of sets at or below")
    legend_beside(axes)


def splits(data: ReportData) -> Iterator[Panel]:
    for scenario, output, rows in data.estimates("regional"):
        for name in ranked(rows)[:_MOST_INPUTS]:
            paint = partial(_paint_split, data, scenario, output, name)
            yield Panel(output, data.labels.title(scenario, output), paint, aside=True)


def _paint_box(
    data: ReportData, scenario: str, output: str, limits: pd.DataFrame, shown: list[str], axes: Axes
) -> None:
    """`shown` names the two axes. The limits on other inputs choose the sets that are drawn."""
    runs, others = data.analysed(scenario), []
    ends = {name: {"above": runs[name].min(), "below": runs[name].max()} for name in shown}
    for name, side, value in limits[["parameter", "index", "value"]].itertuples(index=False):
        if name in shown:
            ends[name][side] = value
        else:
            runs = runs[runs[name] > value if side == "above" else runs[name] < value]
            others.append(f"{symbol(name)} {'>' if side == 'above' else '<'} {value:.15g}")
    runs = runs[runs[output].notna()]
    runs, keys = runs.sample(min(len(runs), _MOST_POINTS), random_state=0), []
    colours = np.where(runs[output] == 1, ORANGE, BLUE)
    size = float(np.clip(4000 / max(len(runs), 1), 2, 12))
    axes.scatter(runs[shown[0]], runs[shown[1]], size, colours, linewidths=0, rasterized=True)
    for label, _, colour in _ANSWERS:
        keys.append(Line2D([], [], color=colour, marker=".", ls="", label=label))
    (left, right), (bottom, top) = (ends[name].values() for name in shown)
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, zorder=3))
    keys.append(Line2D([], [], color="black", linewidth=1, label="the rule"))
    for name, axis in zip(shown, "xy", strict=True):
        _set_scale(runs[name], axes, axis)
    axes.set(xlabel=data.labels.axis(shown[0]), ylabel=data.labels.axis(shown[1]))
    legend_beside(axes, "\n".join(["sets with", *others]) if others else None, keys)


def boxes(data: ReportData) -> Iterator[Panel]:
    orders = {(scenario, output): ranked(x) for scenario, output, x in data.estimates("regional")}
    for scenario, output, rows in data.estimates(RULE):
        limits, order = rows[rows["parameter"] != ""], orders.get((scenario, output), [])
        limited = list(limits["parameter"])
        # A rule on one input is drawn against the next that matters, or else against the answer.
        names = [*(x for x in order if x in limited), *limited, *order, output]
        paint = partial(_paint_box, data, scenario, output, limits, list(dict.fromkeys(names))[:2])
        yield Panel(output, data.labels.title(scenario, output), paint, aside=True)
