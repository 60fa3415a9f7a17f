"""The bifurcation diagram of a continuation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from kernels.symbolic.numeric import Floats
from sweep.plan.designs import Continuation
from sweep.report.branches import pieces
from sweep.report.data import ReportData
from sweep.report.panel import BLUE, COLOURS, ORANGE, Panel, legend_beside
from sweep.storage.frames import RunReader

_STYLES: dict[bool, dict[str, Any]] = {
    True: {"color": BLUE, "ls": "-"},
    # Without white gaps, the dashes of branches that overlap would make a solid line.
    False: {"color": ORANGE, "ls": "--", "gapcolor": "white"},
}
_MARKS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "color": "black"},
    "branch point": {"marker": "s", "color": "black", "mfc": "white"},
    "hopf": {"marker": "^", "color": COLOURS[4]},
}
_MOST_STATES = 6


def _r0_ticks(x: Floats, r0: Floats) -> Iterator[tuple[float, float]]:
    """Places and values, the most wanted first. R0 may pass a value more than once."""
    even = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(r0.min(), r0.max())
    rounded = [a * 10.0**b for b in range(-3, 5) for a in (1, 2, 5)]
    finer = MaxNLocator(30, steps=[1, 2, 5, 10]).tick_values(r0.min(), r0.max())
    for value in [1.0, *even, *rounded, *finer]:
        gaps = r0 - value
        for i in np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & (np.diff(r0) != 0)):
            yield x[i] + (x[i + 1] - x[i]) * gaps[i] / (gaps[i] - gaps[i + 1]), value


def _add_r0_axis(x: Floats, r0: Floats, axes: Axes) -> None:
    x, first = np.unique(x, return_index=True)
    x, r0 = x[np.isfinite(r0[first])], r0[first][np.isfinite(r0[first])]
    if len(r0) < 2 or np.ptp(r0) <= 1e-9 * r0.max():
        return
    ticks, across = dict[float, float](), axes.transData + axes.transAxes.inverted()
    for place, value in _r0_ticks(x, r0):
        shares = across.transform([(x, 0) for x in (place, *ticks)])[:, 0]
        if (np.abs(shares[1:] - shares[0]) > 0.15).all() and (shares[0] > 0.05 or value == 1):
            ticks[place] = value
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(ticks), [f"{value:.6g}" for value in ticks.values()])
    top.xaxis.set_minor_locator(NullLocator())
    top.set_xlabel("$R_0$")
    # A common power of ten would stand among those ticks.
    axes.yaxis.get_offset_text().set(x=-0.02, horizontalalignment="right")


def _paint(
    data: ReportData, design: Continuation, runs: pd.DataFrame, name: str, axes: Axes
) -> None:
    diagram, y, keys = design.diagram, runs[name].to_numpy(), {}
    for rows, is_stable in pieces(diagram):
        axes.plot(diagram.values[rows], y[rows], **_STYLES[is_stable], zorder=2 + is_stable)
        keys["stable" if is_stable else "unstable"] = _STYLES[is_stable]
    for kind, style in _MARKS.items():
        if (rows := runs["kind"].to_numpy() == kind).any():
            keys[kind.replace("hopf", "Hopf point")] = marked = {"ls": "", "ms": 4.5, **style}
            axes.plot(diagram.values[rows], y[rows], **marked, zorder=4, clip_on=False)
    if design.range.is_logarithmic:
        axes.set_xscale("log")
    axes.set(xlabel=data.labels.axis(design.factor.name), ylabel=data.labels.axis(name))
    axes.set_xlim(design.range.low, design.range.high)
    lines = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    lines.sort(key=lambda line: line.get_label() != "stable")
    legend_beside(axes, more=lines)
    if data.r0_name:
        _add_r0_axis(diagram.values, runs[data.r0_name].to_numpy(), axes)


def diagrams(data: ReportData) -> Iterator[Panel]:
    """The study's own outputs, and then the states, the infected ones first."""
    design = data.plan.design
    if not isinstance(design, Continuation):
        return
    states = design.diagram.states
    own = [x for x in data.main if x not in states and x != data.r0_name]
    shown = own + sorted(states, key=lambda name: name not in data.infected)[:_MOST_STATES]
    reader = RunReader(data.folder, data.manifest)
    runs = reader.whole([name for name in reader.columns if name not in data.series])
    for name in shown:
        yield Panel(name, "", partial(_paint, data, design, runs, name), aside=True)
