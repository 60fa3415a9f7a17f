"""Panels of the outputs themselves."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from kernels.errors import shorten
from sweep.report.material import Material, plain
from sweep.report.panel import BLUE, Panel, legend_beside
from sweep.scenarios import BASELINE

_MOST_LINES = 10


def _is_sample(material: Material) -> bool:
    return material.manifest["sets"] >= 20 and len(material.grid) not in (1, 2)


def _varying(material: Material) -> list[str]:
    """The outputs with a spread to show."""
    rows = material.summary[material.summary["scenario"] == BASELINE]
    flat = set(rows.loc[rows["note"].str.contains("constant|probability|no run"), "output"])
    return (
        [x for x in material.main if x not in flat and material.sample[x].nunique() > 1]
        if _is_sample(material)
        else []
    )


def _paint_courses(
    material: Material, groups: dict[str, pd.DataFrame], label: str, axes: Axes
) -> None:
    for name, rows in list(groups.items())[:_MOST_LINES]:
        (line,) = axes.plot(rows["time"], rows["q50"], label=name, gid="named")
        for low, high in (("q025", "q975"), ("q25", "q75"))[len(groups) > 1 :] * (
            material.manifest["sets"] > 1
        ):
            axes.fill_between(
                rows["time"], rows[low], rows[high], color=line.get_color(), alpha=0.18, linewidth=0
            )
    axes.set(xlabel=material.time_label, ylabel=label)
    if len(groups) > 1:
        legend_beside(axes)


def trajectories(material: Material) -> Iterator[Panel]:
    scenarios = [scenario.name for scenario in material.study.scenarios]
    courses = dict(list(material.summary.groupby(["scenario", "output"], sort=False)))
    if material.manifest["sets"] == 1 and material.series:
        # One run: its series share a panel, with the largest apart if it would flatten the rest.
        for scenario in scenarios:
            names = sorted(material.series, key=lambda x: -courses[scenario, x]["q50"].abs().max())
            tops = [courses[scenario, x]["q50"].abs().max() for x in names]
            # The largest goes last, so the others have the same colours in both panels.
            rest = [x for x in material.series if x != names[0]]
            for shown in [
                [*rest, names[0]],
                *[rest] * bool(len(names) > 2 and tops[0] > 4 * tops[1]),
            ]:
                for first in range(0, len(shown), _MOST_LINES):
                    some = shown[first : first + _MOST_LINES]
                    groups = {material.name(x): courses[scenario, x] for x in some}
                    units = {
                        material.label(x).removeprefix(material.name(x)).strip(" ()") for x in some
                    }
                    label = (
                        material.label(some[0])
                        if len(some) == 1
                        else units.pop()
                        if len(units) == 1
                        else ""
                    )
                    title = plain(shorten(scenario, 30)) * (len(scenarios) > 1)
                    yield Panel(
                        some[0],
                        title,
                        partial(_paint_courses, material, groups, label or "value"),
                        aside=True,
                    )
    elif len(material.grid) != 1:
        for output in material.series:
            groups = {plain(shorten(name, 14)): courses[name, output] for name in scenarios}
            yield Panel(
                output,
                "",
                partial(_paint_courses, material, groups, material.label(output)),
                aside=len(groups) > 1,
            )


def _paint_histogram(values: pd.Series, label: str, axes: Axes) -> None:
    counts, edges = np.histogram(values.dropna(), 40)
    axes.stairs(100 * counts / counts.sum(), edges, fill=True, color=BLUE)
    axes.set(xlabel=label, ylabel="% of sets")


def histograms(material: Material) -> Iterator[Panel]:
    for output in _varying(material):
        yield Panel(
            output, "", partial(_paint_histogram, material.sample[output], material.label(output))
        )


def _paint_density(material: Material, name: str, output: str, axes: Axes) -> None:
    runs = material.sample[[name, output]].dropna()
    counts, x, y = np.histogram2d(runs[name], runs[output], min(40, max(8, int(len(runs) ** 0.4))))
    axes.imshow(
        np.sqrt(counts.T),
        cmap="Blues",
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        aspect="auto",
        interpolation="none",
    )
    axes.set(xlabel=material.label(name), ylabel=material.label(output))


def densities(material: Material) -> Iterator[Panel]:
    """Each output against the input that it follows most closely, in the mean over ten slices."""
    for output in _varying(material):
        ranks = material.sample[output].rank()
        inputs = material.sample[material.study.design.names]
        slices = (inputs.rank(pct=True) * 9.999).astype(int)
        name = max(inputs, key=lambda x: ranks.groupby(slices[x]).transform("mean").var())
        yield Panel(output, "", partial(_paint_density, material, name, output))


def _paint_differences(rows: pd.DataFrame, names: tuple[str, ...], label: str, axes: Axes) -> None:
    place = np.arange(len(rows))
    axes.hlines(place, rows["q025"], rows["q975"], color=BLUE, alpha=0.3, linewidth=7)
    axes.hlines(place, rows["mean_low"], rows["mean_high"], color="black")
    axes.plot(rows["mean"], place, "o", color="black", markersize=3)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_yticks(place, names)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"change in {label}")


def differences(material: Material) -> Iterator[Panel]:
    summary, suffix = material.summary, f" - {BASELINE}"
    for output in material.main if material.study.has_scenarios else ():
        rows = summary[(summary["output"] == output) & summary["scenario"].str.endswith(suffix)]
        names = tuple(plain(shorten(x.removesuffix(suffix), 20)) for x in rows["scenario"])
        yield Panel(
            output, "", partial(_paint_differences, rows, names, material.label(output)), names
        )


def _paint_family(material: Material, runs: pd.DataFrame, output: str, axes: Axes) -> None:
    (name,) = material.study.design.names
    runs = runs.iloc[np.unique(np.linspace(0, len(runs) - 1, _MOST_LINES).round().astype(int))]
    for shade, value, course in zip(
        np.linspace(0, 0.85, len(runs)), runs[name], runs[output], strict=True
    ):
        times = np.linspace(0, material.study.solver.t_end or 0, len(course))
        axes.plot(
            times, course, "-", color=colormaps["viridis"](shade), label=f"{value:.4g}", gid="named"
        )
    axes.set(xlabel=material.time_label, ylabel=material.label(output))
    legend_beside(axes, material.symbol(name))


def _is_r0(material: Material, output: str) -> bool:
    return str(material.study.table["outputs"].get(output)).strip() == "R0"


def _is_logarithmic(material: Material, axis: int) -> bool:
    return bool(material.study.design.factors[axis].entry["logspace"])


def _paint_response(material: Material, output: str, axes: Axes) -> None:
    (name,) = material.study.design.names
    for scenario, runs in list(material.grid_runs.items())[:_MOST_LINES]:
        runs = runs.sort_values(name)
        axes.plot(
            runs[name],
            runs[output],
            marker="o" * (len(runs) < 20),
            label=plain(shorten(scenario, 14)),
            gid="named",
        )
    if _is_r0(material, output):
        axes.axhline(1, color="black", linewidth=0.7, linestyle="--")
    if _is_logarithmic(material, 0):
        axes.set_xscale("log")
    axes.set(xlabel=material.label(name), ylabel=material.label(output))
    if material.study.has_scenarios:
        legend_beside(axes)


def curves(material: Material) -> Iterator[Panel]:
    for scenario, runs in material.grid_runs.items() if len(material.grid) == 1 else ():
        for output in runs.columns.intersection(material.series):
            title = plain(shorten(scenario, 30)) * material.study.has_scenarios
            yield Panel(output, title, partial(_paint_family, material, runs, output), aside=True)


def responses(material: Material) -> Iterator[Panel]:
    for output in material.numbers if len(material.grid) == 1 and material.grid_runs else ():
        yield Panel(
            output,
            "",
            partial(_paint_response, material, output),
            aside=material.study.has_scenarios,
        )


def _paint_map(material: Material, runs: pd.DataFrame, output: str, axes: Axes) -> None:
    x, y = material.study.design.names

    def table(name: str) -> pd.DataFrame:
        return runs.drop_duplicates([x, y]).pivot(index=y, columns=x, values=name)

    values = table(output)
    mesh = axes.pcolormesh(values.columns, values.index, values, cmap="cividis", rasterized=True)
    axes.figure.colorbar(mesh, axes.inset_axes((1.05, 0, 0.05, 1)), label=material.label(output))
    for r0 in [table(name) for name in material.numbers if _is_r0(material, name)][:1]:
        if min(r0.shape) > 1 and r0.min().min() < 1 < r0.max().max():
            line = axes.contour(r0.columns, r0.index, r0, [1], colors="white", linewidths=1.2)
            axes.clabel(line, fmt={1: "$R_0 = 1$"})
    for axis, set_scale in enumerate((axes.set_xscale, axes.set_yscale)):
        if _is_logarithmic(material, axis):
            set_scale("log")
    axes.set(xlabel=material.label(x), ylabel=material.label(y))


def maps(material: Material) -> Iterator[Panel]:
    for scenario, runs in material.grid_runs.items() if len(material.grid) == 2 else ():
        for output in material.numbers:
            title = plain(shorten(scenario, 30)) * material.study.has_scenarios
            yield Panel(output, title, partial(_paint_map, material, runs, output), aside=True)
