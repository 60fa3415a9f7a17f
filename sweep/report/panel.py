"""Panels, and how they are laid out as figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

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
# Inches. The layout is fixed, since measuring every label costs as much as drawing it.
_WIDTH, _HEIGHT, _BOTTOM, _TOP, _RIGHT, _LEGEND = 2.35, 1.7, 0.5, 0.42, 0.25, 1.25


@dataclass(frozen=True)
class Panel:
    output: str
    title: str
    paint: Callable[[Axes], object]
    # The names along its y axis, which need room; and whether a legend or a scale stands beside it.
    rows: tuple[str, ...] = ()
    aside: bool = False

    def draw(self, axes: Axes) -> Axes:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        self.paint(axes)
        axes.set_title(self.title)
        return axes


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


def _width(label: str) -> int:
    """About how many characters it takes up; a formula is shorter than its source."""
    return min(len(label) // 2, 12) if "$" in label else len(label)


def lay_out(panels: list[Panel]) -> Figure:
    aside = any(panel.aside for panel in panels)
    columns = min(len(panels), 2 if aside or len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    most = max(len(panel.rows) for panel in panels)
    longest = max((_width(name) for panel in panels for name in panel.rows), default=0)
    left = max(0.7, 0.25 + 0.07 * longest)
    zoom = 1.4 if len(panels) == 1 else 1
    width, height = _WIDTH * zoom, max(_HEIGHT * zoom, 0.17 * most)
    cell = left + width + (_LEGEND if aside else _RIGHT), _BOTTOM + height + _TOP
    size = columns * cell[0], rows * cell[1]
    figure = Figure(size)
    for i, panel in enumerate(panels):
        x, y = i % columns * cell[0] + left, (rows - 1 - i // columns) * cell[1] + _BOTTOM
        panel.draw(figure.add_axes((x / size[0], y / size[1], width / size[0], height / size[1])))
    return figure
