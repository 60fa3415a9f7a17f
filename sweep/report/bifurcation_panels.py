"""The bifurcation diagram of a continuation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from sweep.plan.designs import Continuation
from sweep.report.branches import pieces
from sweep.report.data import ReportData
from sweep.report.panel import BLUE, COLOURS, ORANGE, Panel, legend_beside
from sweep.storage.frames import RunReader

_STYLES: dict[bool, dict[str, Any]] = {
    True: {"color": BLUE, "ls": "-"},
    False: {"color": ORANGE, "ls": "--"},
}
_MARKS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "color": "black"},
    "branch point": {"marker": "s", "color": "black", "mfc": "white"},
    "hopf": {"marker": "^", "color": COLOURS[4]},
}
_MOST_STATES = 6


def _r0_axis(
    data: ReportData, design: Continuation, runs: pd.DataFrame, axes: Axes
) -> list[Line2D]:
    """Along the top if R0 only rises or falls, and else as a curve. Gives that for the legend."""
    outputs = data.plan.outputs
    name = next((x for x, value in outputs.columns.items() if value is outputs.r0), None)
    if name is None:
        return []
    known = runs[[design.factor.name, name]].dropna().drop_duplicates(design.factor.name)
    x, r0 = known.sort_values(design.factor.name).to_numpy().T
    if len(r0) < 2 or np.ptp(r0) <= 1e-9 * r0.max():
        return []
    steps = np.diff(r0) * np.sign(r0[-1] - r0[0])
    if steps.min() < -1e-9 * r0.max():
        beside = axes.secondary_yaxis(1.0, _scaling(axes, r0.max()))
        beside.set_ylabel("$R_0$", loc="bottom")
        axes.plot(x, r0 / r0.max() * axes.get_ylim()[1] / 1.05, ":", color="grey", scaley=False)
        return [Line2D([], [], ls=":", color="grey", label="$R_0$")]
    order, ticks = np.argsort(r0), dict[float, float]()
    across = axes.transData + axes.transAxes.inverted()
    rounded = [a * 10.0**b for b in range(-3, 5) for a in (1, 2, 5)]
    even = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(r0.min(), r0.max())
    # 1 comes first, and no other crowds it.
    for value in [1.0, *even, *rounded, 1.5, 0.8]:
        place = float(np.interp(value, r0[order], x[order]))
        shares = across.transform([(x, 0) for x in (place, *ticks)])[:, 0]
        if r0.min() <= value <= r0.max() and (np.abs(shares[1:] - shares[0]) > 0.14).all():
            ticks[place] = value
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(ticks), [f"{value:.6g}" for value in ticks.values()])
    top.xaxis.set_minor_locator(NullLocator())
    top.set_xlabel("$R_0$")
    # A common power of ten would stand among those ticks.
    axes.yaxis.set_major_formatter("{x:.7g}")
    return []


def _scaling(axes: Axes, largest: float) -> tuple[partial[np.ndarray], partial[np.ndarray]]:
    factor = 1.05 * largest / axes.get_ylim()[1]
    return partial(np.multiply, factor), partial(np.multiply, 1 / factor)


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
    legend_beside(axes, more=lines + _r0_axis(data, design, runs, axes))


def diagrams(data: ReportData) -> Iterator[Panel]:
    """The study's own outputs, and then the states, the infected ones first."""
    design = data.plan.design
    if not isinstance(design, Continuation):
        return
    states, outputs = design.diagram.states, data.plan.outputs
    own = [x for x in data.main if x not in states and outputs.columns[x] is not outputs.r0]
    shown = own + sorted(states, key=lambda name: name not in data.infected)[:_MOST_STATES]
    reader = RunReader(data.folder, data.manifest)
    runs = reader.whole([name for name in reader.columns if name not in data.series])
    for name in shown:
        yield Panel(name, "", partial(_paint, data, design, runs, name), aside=True)
