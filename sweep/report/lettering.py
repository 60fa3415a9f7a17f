"""Fitting a panel's titles, labels and legend to it. Nothing is cut: long text takes more lines."""

import re
import unicodedata
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.text import Text

from sweep.report.fonts import give_fonts
from sweep.report.wrapping import wrap

# Inches.
_WIDEST_NAME, _WIDEST_KEY = 1.7, 1.5
# The id of a legend that stands above the panel's right corner.
ABOVE = "above"
# What is never broken: a formula, a character's code, a character with its accents.
_PIECE = re.compile(r"\\\$|\$[^$]*\$|\[U\+\w+\]|.[\u0300-\u036f]*")
# A long name is broken after an underscore, if it can be.
_PART = re.compile(rf"[A-Za-z0-9]{{1,12}}_?|{_PIECE.pattern}")
_LINE_SPACING = 1.25


class Margins(NamedTuple):
    """In inches, what a panel's lettering takes on each side, and the height that it needs."""

    left: float
    right: float
    bottom: float
    top: float
    height: float


def _ems(piece: str) -> float:
    if piece.startswith("$"):
        return 0.65 * len(
            re.sub(r"[${}_]", "", re.sub(r"\\\w+", "x", piece.replace(r"\mathrm", "")))
        )
    if piece.startswith("[U+"):
        return 0.65 * len(piece)
    c = piece[0]
    if c in "mwMW%@ШЩЖЮшщжю" or unicodedata.east_asian_width(c) in "WF":
        return 1.0
    if c in "fijlrtI.,:;'()[]|/- ":
        return 0.35
    return 0.72 if c.isupper() else 0.63


def _width(points: float, line: str) -> float:
    """An estimate, since measuring every label costs as much as drawing it."""
    return sum(map(_ems, _PIECE.findall(line))) * points / 72


def _extent(text: Text) -> tuple[float, float]:
    """Along its lines and across them."""
    lines, points = text.get_text().split("\n"), text.get_fontproperties().get_size_in_points()
    return max(_width(points, x) for x in lines), len(lines) * _LINE_SPACING * points / 72


def _wrap(text: Text, width: float) -> None:
    measure = partial(_width, text.get_fontproperties().get_size_in_points())
    lines = (wrap(line, width, measure, _PART.findall) for line in text.get_text().split("\n"))
    text.set_text("\n".join(line for own in lines for line in own))


def _keys(axes: Axes) -> list[Text]:
    """The texts of a legend that stands beside the panel."""
    legend = axes.get_legend()
    if not legend or legend.get_gid() == ABOVE:
        return []
    return [x for x in (legend.get_title(), *legend.get_texts()) if x.get_text()]


def _scale_labels(axes: Axes) -> list[Text]:
    return [x.yaxis.label for x in axes.get_children() if isinstance(x, Axes)]


def _names(axes: Axes, along: str) -> list[Text]:
    """The labels of ticks that stand for things, and not for numbers."""
    axis = axes.xaxis if along == "x" else axes.yaxis
    return axis.get_majorticklabels() if axis.get_gid() == "named" else []


def fit(axes: Axes) -> list[str]:
    """Gives the texts that no font can show."""
    width, height = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
    unshown = give_fonts(axes.title)
    legend, title_width = axes.get_legend(), width + 0.3
    if legend and legend.get_gid() == ABOVE and _extent(axes.title)[0] > 0.6 * width:
        axes.title.set_x(0.37)
        title_width = 0.86 * width
    _wrap(axes.title, title_width)
    rooms = {axes.xaxis.label: width + 0.3}
    rooms |= dict.fromkeys([axes.yaxis.label, *_scale_labels(axes)], height + 0.2)
    rooms |= dict.fromkeys(_keys(axes), _WIDEST_KEY)
    rows, columns = _names(axes, "y"), _names(axes, "x")
    rooms |= dict.fromkeys(rows + columns, _WIDEST_NAME)
    for text, room in rooms.items():
        unshown += give_fonts(text)
        _wrap(text, room)
    if any(_extent(text)[0] > width / len(columns) for text in columns):
        axes.tick_params("x", labelrotation=90)
    # An axis would write its first labels again.
    for axis, names in ((axes.yaxis, rows), (axes.xaxis, columns)):
        if names:
            axis.set_ticklabels([text.get_text() for text in names])
    return unshown


def margins(axes: Axes) -> Margins:
    rows, keys = ([*map(_extent, texts)] for texts in (_names(axes, "y"), _keys(axes)))
    upright = [_extent(text)[0] for text in _names(axes, "x") if text.get_rotation()]
    beside = [0.5 + width for width, _ in keys] + [
        0.95 + _extent(x)[1] for x in _scale_labels(axes)
    ]
    row_height = max((height for _, height in rows), default=0) + 0.03
    return Margins(
        left=max([0.56 + _extent(axes.yaxis.label)[1], *(0.25 + width for width, _ in rows)]),
        right=max(beside, default=0),
        bottom=max([0.36 + _extent(axes.xaxis.label)[1], *(0.25 + x for x in upright)]),
        top=0.27 + _extent(axes.title)[1],
        height=max(len(rows) * row_height, sum(height + 0.02 for _, height in keys) - 0.3),
    )
