"""The kinds of figure. Each finds its own panels, so a study gets those that suit it."""

import io
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernels.errors import InputError, suggest
from sweep.errors import StudyWarning
from sweep.report import grid_panels as grids
from sweep.report import index_panels as indices
from sweep.report import output_panels as outputs
from sweep.report import regional_panels as regions
from sweep.report.bifurcation_panels import diagrams
from sweep.report.data import ReportData
from sweep.report.fonts import font_warnings
from sweep.report.lifeline import end_with
from sweep.report.panel import DPI, MOST_CURVES, STYLE, Panel, lay_out
from sweep.report.trajectory_panels import trajectories
from sweep.report.wording import OVERALL, RULE

_data: ContextVar[ReportData] = ContextVar("data")
_PER_FIGURE, _MOST_PANELS = 6, 60
_INTERVALS = " Lines are 95% intervals."
_HATCHED = " A hatched bar is of an input that is not in the output's equations."


class Kind(NamedTuple):
    panels: Callable[[ReportData], Iterable[Panel]]
    caption: str


KINDS = {
    "bifurcation": Kind(
        diagrams, "The branches of equilibria: solid where stable, and dashed where not."
    ),
    "sobol": Kind(
        partial(indices.bars, "sobol"),
        "First-order (S1) and total (ST) Sobol indices." + _INTERVALS,
    ),
    OVERALL: Kind(
        partial(indices.bars, OVERALL),
        "Sobol indices of each series as a whole, with each time weighted by its variance."
        + _INTERVALS,
    ),
    "shapley": Kind(
        partial(indices.bars, "shapley"), "Shapley effects, which sum to 1." + _INTERVALS + _HATCHED
    ),
    "given_data": Kind(
        partial(indices.bars, "given_data"),
        "First-order indices from the given sets. "
        "Each includes what the input tells of those that it is correlated with."
        + _INTERVALS
        + _HATCHED,
    ),
    "regional": Kind(
        partial(indices.bars, "regional"),
        "Kolmogorov-Smirnov distances between each input's values among yes and among no."
        + _INTERVALS
        + _HATCHED,
    ),
    "yes_no": Kind(
        regions.splits,
        "The inputs that differ most between yes and no: their cumulative distributions in each.",
    ),
    RULE: Kind(regions.boxes, "The box of the rule for where the yes lies, over a sample of sets."),
    "efast": Kind(
        partial(indices.bars, "efast"),
        "First-order (S1) and total (ST) eFAST indices." + _INTERVALS,
    ),
    "prcc": Kind(
        partial(indices.bars, "prcc"), "Partial rank correlation coefficients." + _INTERVALS
    ),
    "delta": Kind(partial(indices.bars, "delta"), "Borgonovo's delta." + _INTERVALS),
    "pawn": Kind(
        partial(indices.bars, "pawn"),
        "PAWN indices: the median and the largest over slices." + _INTERVALS,
    ),
    "morris": Kind(indices.plane, "Elementary effects: their mean size against their spread."),
    "pairs": Kind(indices.pairs, "Second-order Sobol indices."),
    "elasticities": Kind(
        partial(indices.bars, "local"),
        "Elasticities at the model's values. Lines span the central 95% of the sets.",
    ),
    "time": Kind(indices.over_time, "Indices over time, with 95% intervals."),
    "trajectories": Kind(
        trajectories,
        "Trajectories. Over many sets: the median, the central 50% and, without scenarios, 95%.",
    ),
    "curves": Kind(grids.curves, "Trajectories for each value of the parameter."),
    "response": Kind(grids.responses, "Outputs against the parameter."),
    "map": Kind(grids.maps, "Outputs over the two parameters."),
    "scenarios": Kind(
        outputs.differences,
        "Paired change from the baseline: the mean with its 95% interval, "
        "and the central 95% of the sets.",
    ),
    "histograms": Kind(outputs.histograms, "The outputs over a sample of the baseline's sets."),
    "density": Kind(
        outputs.densities,
        "Each output against the input that it follows most closely. Darker cells hold more sets.",
    ),
    "convergence": Kind(
        indices.convergence,
        "The largest total indices as n doubles, with 95% intervals.",
    ),
}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    png: bytes
    svg: bytes
    # The texts with characters that no font has.
    unshown: list[str]

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure, unshown: list[str]) -> "Drawing":
        png, svg = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
        figure.savefig(svg, format="svg", dpi=DPI, metadata={"Date": None})
        return cls(name, caption, png.getvalue(), svg.getvalue(), unshown)


def _draw(data: ReportData, kind: str) -> list[Drawing]:
    find, caption = KINDS[kind]
    panels, drawings = list(find(data)), []
    if len(panels) > _MOST_PANELS:
        caption += f" The first {_MOST_PANELS} of {len(panels)} panels are drawn."
    scenarios = len(data.plan.scenarios)
    if scenarios > MOST_CURVES and any(panel.has_scenario_curves for panel in panels):
        caption += (
            f" The first {MOST_CURVES} of {scenarios} scenarios are drawn, baseline included."
        )
    for page, first in enumerate(range(0, min(len(panels), _MOST_PANELS), _PER_FIGURE), 1):
        name = f"{kind}-{page}" if page > 1 else kind
        with matplotlib.rc_context(STYLE):
            figure, unshown = lay_out(panels[first : first + _PER_FIGURE])
            drawings.append(Drawing.of(name, caption, figure, unshown))
    return drawings


def rehearse() -> None:
    """Load the fonts, the formula parser and both back ends."""
    with matplotlib.rc_context(STYLE):
        figure, _ = lay_out([Panel("", r"$\beta_{\mathrm{a}}$", lambda axes: axes.plot([0, 1]))])
        for form in ("png", "svg"):
            figure.savefig(io.BytesIO(), format=form)


def _draw_kind(kind: str) -> list[Drawing] | str:
    """The drawings, or what went wrong."""
    try:
        return _draw(_data.get(), kind)
    except Exception as error:
        return f"The figure '{kind}' could not be drawn: {error}"


def draw_all(data: ReportData, processes: int) -> tuple[list[Drawing], list[str]]:
    """The drawings, and what went wrong."""
    token = _data.set(data)
    try:
        if processes > 1 and sys.platform == "linux":
            # Forked processes inherit the imports and the data, which cost more than a figure.
            fork = multiprocessing.get_context("fork")
            with ProcessPoolExecutor(min(processes, 4), fork, end_with, (os.getpid(),)) as pool:
                outcomes = list(pool.map(_draw_kind, KINDS))
        else:
            outcomes = list(map(_draw_kind, KINDS))
    finally:
        _data.reset(token)
    drawings = [drawing for x in outcomes if not isinstance(x, str) for drawing in x]
    return drawings, [x for x in outcomes if isinstance(x, str)]


def _find_panel(data: ReportData, kind: str | None, output: str | None) -> Panel:
    kinds = [KINDS[name] for name in KINDS if kind in (None, name)]
    panels = [panel for own in kinds for panel in own.panels(data)]
    if not panels:
        offered = [name for name, own in KINDS.items() if list(own.panels(data))]
        raise InputError(f"these results have no figure '{kind}'", suggest(str(kind), offered))
    for panel in panels:
        if output in (None, panel.output):
            return panel
    known = dict.fromkeys(panel.output for panel in panels)
    raise InputError(f"there is no such figure of '{output}'", suggest(str(output), known))


def plot(data: ReportData, kind: str | None, output: str | None, axes: Axes | None) -> Axes:
    panel = _find_panel(data, kind, output)
    with matplotlib.rc_context(STYLE):
        if axes is None:
            from matplotlib import pyplot

            size = 4.5, max(3, 0.2 * panel.rows)
            axes = pyplot.figure(figsize=size, layout="constrained").add_subplot()
        unshown = panel.draw(axes)
    for text in font_warnings(unshown):
        warnings.warn(text, StudyWarning, stacklevel=3)
    return axes
