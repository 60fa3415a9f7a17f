"""Panels, and how they are laid out as figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sweep.report.lettering import Margins, fit, margins

# Okabe and Ito's palette, which stays distinct with any kind of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")
BLUE, ORANGE = COLOURS[:2]
MOST_CURVES = 10
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 4),
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "episweep",
    "text.usetex": False,
    "text.parse_math": True,
}
DPI = 150
# Inches: a panel's least size, and the least room on its right.
_WIDTH, _HEIGHT, _RIGHT, _LEGEND = 2.35, 1.7, 0.25, 1.25


@dataclass(frozen=True)
class Panel:
    output: str
    title: str
    paint: Callable[[Axes], object]
    # How many names are along its y axis; and whether a legend or a scale stands beside it.
    rows: int = 0
    aside: bool = False
    # Whether each scenario is a curve in it, up to MOST_CURVES.
    has_scenario_curves: bool = False

    def draw(self, axes: Axes) -> list[str]:
        """Gives the texts that no font can show."""
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        self.paint(axes)
        axes.set_title(self.title)
        return fit(axes)


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    axis.set_ticks(range(len(names)), names)
    axis.set_gid("named")


def legend_beside(axes: Axes, title: str | None = None, more: Sequence[Line2D] = ()) -> None:
    # Labels are passed in, since matplotlib would drop one that starts with an underscore.
    lines = [line for line in axes.lines if line.get_gid() == "named"] + [*more]
    labels = [str(line.get_label()) for line in lines]
    axes.legend(
        lines,
        labels,
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1.05),
        handlelength=1.4,
        labelspacing=0.25,
    )


def lay_out(panels: list[Panel]) -> tuple[Figure, list[str]]:
    """The figure, and its texts that no font can show."""
    aside = any(panel.aside for panel in panels)
    columns = min(len(panels), 2 if aside or len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    zoom = 1.4 if len(panels) == 1 else 1
    width, height = _WIDTH * zoom, _HEIGHT * zoom
    # Each is drawn at its least size, and then the figure is given room for their lettering.
    figure = Figure((width, height))
    all_axes = [figure.add_axes((0, 0, 1, 1)) for _ in panels]
    unshown = [x for panel, axes in zip(panels, all_axes, strict=True) for x in panel.draw(axes)]
    least = Margins(0, _LEGEND if aside else _RIGHT, 0, 0, height)
    left, right, bottom, top, height = map(max, least, *map(margins, all_axes))
    cell = left + width + right, bottom + height + top
    size = columns * cell[0], rows * cell[1]
    figure.set_size_inches(size)
    for i, axes in enumerate(all_axes):
        x, y = i % columns * cell[0] + left, (rows - 1 - i // columns) * cell[1] + bottom
        axes.set_position((x / size[0], y / size[1], width / size[0], height / size[1]))
    return figure, unshown
