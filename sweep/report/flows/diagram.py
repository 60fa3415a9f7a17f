"""Drawing the flow diagram."""

from contextlib import suppress

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.text import Text

from kernels.model import Model
from kernels.symbolic.expr import Expr
from kernels.symbolic.latex import latex, latex_name
from kernels.symbolic.numeric import Floats
from kernels.symbolic.text import in_words
from sweep.report.figures import Drawing
from sweep.report.flows.chart import Chart, chart_of
from sweep.report.flows.layout import Ends, Rectangle, Route, lay_out
from sweep.report.fonts import give_fonts
from sweep.report.labels import plain
from sweep.report.panel import DPI, STYLE
from sweep.report.wrapping import wrap

_INK = "#333333"
# Fill and edge, by whether the state is infected.
_COLOURS = {True: ("#F7CBA8", "#D55E00"), False: ("white", "#0072B2")}
# Inches: a label on an arrow, and one in the key below.
_WIDEST_LABEL, _WIDEST_KEY = 1.5, 6.0


class _Lettering:
    """Texts on the axes, whose unit is an inch, each measured before it has a place."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.unshown: list[str] = []

    def size(self, text: Text) -> Floats:
        return np.asarray(np.divide(text.get_window_extent().size, DPI))

    def write(self, typeset: str | None, words: str, points: int, widest: float) -> Text:
        """As a formula if matplotlib can set it within that width, and otherwise in `words`."""
        text = self.axes.text(0, 0, "", size=points, ha="center", va="center")
        if typeset and typeset.isascii():
            text.set_text("$" + typeset.replace(r"\frac", r"\dfrac") + "$")
            with suppress(ValueError):
                if self.size(text)[0] <= widest:
                    return text
        text.set_text("\n".join(map(plain, wrap(words, widest * 120 / points, len))))
        self.unshown += give_fonts(text)
        return text

    def rate(self, rate: Expr | str) -> Text:
        if isinstance(rate, str):
            return self.write(None, rate, 9, 0.8)
        words = in_words(rate, 120)
        return self.write(latex(rate, {}, 600), words, 10, _WIDEST_KEY)


def _labels(
    chart: Chart, lettering: _Lettering
) -> tuple[dict[Ends, Text], list[tuple[Text, Text]]]:
    """A long rate gets a number on its arrow, and stands in a key under that number."""
    labels, key = {}, list[tuple[Text, Text]]()
    for ends, rate in chart.arrows.items():
        labels[ends] = text = lettering.rate(rate)
        if (lettering.size(text) > (_WIDEST_LABEL, 0.5)).any():
            labels[ends], mark = (lettering.rate(f"({len(key) + 1})") for _ in range(2))
            key.append((mark, text))
    return labels, key


def _paint_box(axes: Axes, box: Rectangle, is_infected: bool) -> None:
    fill, edge = _COLOURS[is_infected]
    x, y = box.centre - box.size / 2
    width, height = box.size
    style = "round,pad=0,rounding_size=0.06"
    axes.add_artist(FancyBboxPatch((x, y), width, height, style, fc=fill, ec=edge, lw=1.3))


def _paint_arrow(axes: Axes, route: Route) -> None:
    # The head takes its direction from the last piece, which must be longer than it is.
    points = route.points
    shaft = points[np.hypot(*(points - points[-1]).T) > 0.1]
    path = Path(np.vstack([shaft, points[-1]]))
    axes.add_artist(
        FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=11, color=_INK, lw=0.9)
    )


def _figure(chart: Chart) -> tuple[Figure, list[str]]:
    figure = Figure(dpi=DPI)
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    lettering = _Lettering(axes)
    names = {name: lettering.write(latex_name(name), name, 12, 1.3) for name in chart.boxes}
    labels, key = _labels(chart, lettering)
    boxes, routes = lay_out(
        {name: np.maximum(lettering.size(x) + 0.18, (0.55, 0.42)) for name, x in names.items()},
        {ends: lettering.size(x) for ends, x in labels.items()},
    )
    for name, box in boxes.items():
        _paint_box(axes, box, chart.boxes[name])
        names[name].set_position(tuple(box.centre))
    for ends, route in routes.items():
        _paint_arrow(axes, route)
        labels[ends].set_position(tuple(route.label.centre))
    areas = [*boxes.values(), *(x.label for x in routes.values())]
    corners = [x.centre + sign * x.size / 2 for x in areas for sign in (-1, 1)]
    points = np.vstack([*corners, *(x.points for x in routes.values())])
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    for mark, text in key:
        width, height = lettering.size(text)
        bottom -= height + 0.12
        mark.set_position((left + 0.15, bottom + height / 2))
        text.set_position((left + 0.4 + width / 2, bottom + height / 2))
        text.set_multialignment("left")
        right = max(right, left + 0.4 + width)
    axes.set(xlim=(left - 0.1, right + 0.1), ylim=(bottom - 0.1, top + 0.1))
    figure.set_size_inches(right - left + 0.2, top - bottom + 0.2)
    return figure, lettering.unshown


def flow_diagram(model: Model, is_analysed: bool = True) -> Drawing:
    """Raises the reason if there is none."""
    chart = chart_of(model, is_analysed)
    shaded = ["Infected states are shaded."] if any(chart.boxes.values()) else []
    caption = " ".join(["The flows, each with its whole rate.", *shaded, *chart.notes])
    with matplotlib.rc_context(STYLE):
        return Drawing.of("flows", caption, *_figure(chart))
