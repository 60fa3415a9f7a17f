"""Panels of how the outputs are distributed over the sets."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator

from sweep.plan.designs import Continuation
from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.data import ReportData
from sweep.report.labels import plain
from sweep.report.panel import BLUE, Panel, name_ticks


def _varying(data: ReportData) -> list[str]:
    """The outputs with a spread to show."""
    if (
        data.manifest.sets < 20
        or data.grid_axes in (1, 2)
        or isinstance(data.plan.design, Continuation)
    ):
        return []
    rows = data.summary[data.summary["scenario"] == BASELINE]
    flat = set(rows.loc[rows["note"].str.contains("constant|probability|no run"), "output"])
    return [name for name in data.main if name not in flat and data.sample[name].nunique() > 1]


def _paint_histogram(values: pd.Series, label: str, axes: Axes) -> None:
    counts, edges = np.histogram(values.dropna(), 40)
    axes.stairs(100 * counts / counts.sum(), edges, fill=True, color=BLUE)
    axes.set(xlabel=label, ylabel="% of sets")


def histograms(data: ReportData) -> Iterator[Panel]:
    for output in _varying(data):
        yield Panel(
            output, "", partial(_paint_histogram, data.sample[output], data.labels.axis(output))
        )


def _paint_density(data: ReportData, name: str, output: str, axes: Axes) -> None:
    runs = data.sample[[name, output]].dropna()
    bins = min(40, max(8, int(len(runs) ** 0.4)))
    counts, x, y = np.histogram2d(runs[name], runs[output], bins)
    shares, box = 100 * counts.T / counts.sum(), (x[0], x[-1], y[0], y[-1])
    # By the square root, so that thin tails show beside the peak.
    image = axes.imshow(
        shares,
        "Blues",
        PowerNorm(0.5, 0),
        origin="lower",
        extent=box,
        aspect="auto",
        interpolation="none",
    )
    scale = axes.inset_axes((1.05, 0, 0.05, 1))
    axes.figure.colorbar(
        image, scale, label="% of sets in a cell", ticks=MaxNLocator(4, steps=[1, 2, 5, 10])
    )
    axes.set(xlabel=data.labels.axis(name), ylabel=data.labels.axis(output))


def densities(data: ReportData) -> Iterator[Panel]:
    """Each output against the input that it follows most closely, in the mean over ten slices."""
    for output in _varying(data):
        ranks = data.sample[output].rank()
        inputs = data.sample[data.plan.design.names]
        slices = (inputs.rank(pct=True) * 9.999).astype(int)
        name = max(inputs, key=lambda x: ranks.groupby(slices[x]).transform("mean").var())
        yield Panel(output, "", partial(_paint_density, data, name, output), aside=True)


def _paint_differences(rows: pd.DataFrame, names: tuple[str, ...], label: str, axes: Axes) -> None:
    place = np.arange(len(rows))
    axes.hlines(place, rows["q025"], rows["q975"], color=BLUE, alpha=0.3, linewidth=7)
    axes.hlines(place, rows["mean_low"], rows["mean_high"], color="black")
    axes.plot(rows["mean"], place, "o", color="black", markersize=3)
    axes.axvline(0, color="black", linewidth=0.6)
    name_ticks(axes.yaxis, names)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"change in {label}")


def differences(data: ReportData) -> Iterator[Panel]:
    if not data.plan.has_scenarios:
        return
    paired = data.summary[data.summary["scenario"].str.endswith(DIFFERENCE)]
    for output in data.main:
        rows = paired[paired["output"] == output]
        names = tuple(plain(name.removesuffix(DIFFERENCE)) for name in rows["scenario"])
        paint = partial(_paint_differences, rows, names, data.labels.axis(output))
        yield Panel(output, "", paint, len(names))
