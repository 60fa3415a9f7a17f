"""The kinds of figure. Each finds its own panels, so a study gets those that suit it."""

import io
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib

from kernels.errors import InputError, suggest
from sweep.report import index_panels as indices
from sweep.report import output_panels as outputs
from sweep.report.material import Material
from sweep.report.panel import STYLE, Panel, lay_out

_material: ContextVar[Material] = ContextVar("material")
_PER_FIGURE, _MOST_PANELS = 6, 60
_INTERVALS = " Lines are 95% intervals."

KINDS: dict[str, tuple[Callable[[Material], Iterable[Panel]], str]] = {
    "sobol": (
        partial(indices.bars, "sobol"),
        "First-order (S1) and total (ST) Sobol indices." + _INTERVALS,
    ),
    "efast": (partial(indices.bars, "efast"), "First-order (S1) and total (ST) eFAST indices."),
    "prcc": (partial(indices.bars, "prcc"), "Partial rank correlation coefficients." + _INTERVALS),
    "delta": (partial(indices.bars, "delta"), "Borgonovo's delta." + _INTERVALS),
    "pawn": (partial(indices.bars, "pawn"), "PAWN indices."),
    "morris": (indices.plane, "Elementary effects: their mean size against their spread."),
    "pairs": (indices.pairs, "Second-order Sobol indices."),
    "elasticities": (
        partial(indices.bars, "local"),
        "Elasticities at the model's values. Lines span the central 95% of the sets.",
    ),
    "time": (indices.over_time, "Indices over time, with 95% intervals where the method has them."),
    "trajectories": (
        outputs.trajectories,
        "Trajectories. Over many sets: the median, the central 50% and, without scenarios, 95%.",
    ),
    "curves": (outputs.curves, "Trajectories for each value of the parameter."),
    "response": (outputs.responses, "Outputs against the parameter."),
    "map": (outputs.maps, "Outputs over the two parameters."),
    "scenarios": (
        outputs.differences,
        "Paired change from the baseline: the mean with its 95% interval, and the central 95% of "
        "the sets.",
    ),
    "histograms": (outputs.histograms, "The outputs over a sample of the baseline's sets."),
    "density": (
        outputs.densities,
        "Each output against the input that it follows most closely. Darker cells hold more sets.",
    ),
    "convergence": (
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


def draw(material: Material, kind: str) -> list[Drawing]:
    find, caption = KINDS[kind]
    panels, drawings = list(find(material)), []
    if len(panels) > _MOST_PANELS:
        caption += f" The first {_MOST_PANELS} of {len(panels)} panels are drawn."
    for page, first in enumerate(range(0, min(len(panels), _MOST_PANELS), _PER_FIGURE), 1):
        png, svg = io.BytesIO(), io.BytesIO()
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure = lay_out(panels[first : first + _PER_FIGURE])
            figure.savefig(png, format="png", dpi=150, pil_kwargs={"compress_level": 3})
            figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
        drawings.append(
            Drawing(kind + f"-{page}" * (page > 1), caption, png.getvalue(), svg.getvalue())
        )
    return drawings


def rehearse() -> None:
    """Load the fonts, the formula parser and both back ends."""
    with matplotlib.rc_context(STYLE):
        figure = lay_out([Panel("", r"$\beta_{\mathrm{a}}$", lambda axes: axes.plot([0, 1]))])
        for form in ("png", "svg"):
            figure.savefig(io.BytesIO(), format=form)


def _draw_kind(kind: str) -> list[Drawing] | str:
    """The drawings, or what went wrong."""
    try:
        return draw(_material.get(), kind)
    except Exception as error:
        return f"The figure '{kind}' could not be drawn: {error}"


def draw_all(material: Material, processes: int, failures: list[str]) -> list[Drawing]:
    """Forked processes inherit the imports and the material, which cost more than a figure."""
    token = _material.set(material)
    try:
        if processes > 1 and sys.platform == "linux":
            with ProcessPoolExecutor(
                min(processes, 4), multiprocessing.get_context("fork")
            ) as pool:
                outcomes = list(pool.map(_draw_kind, KINDS))
        else:
            outcomes = list(map(_draw_kind, KINDS))
    finally:
        _material.reset(token)
    failures += [x for x in outcomes if isinstance(x, str)]
    return [drawing for x in outcomes if not isinstance(x, str) for drawing in x]


def plot(material: Material, kind: str | None, output: str | None, axes: Any) -> Any:
    found = {
        name: list(find(material)) for name, (find, _) in KINDS.items() if kind in (None, name)
    }
    panels = [panel for own in found.values() for panel in own if output in (None, panel.output)]
    if not panels:
        if known := [panel.output for own in found.values() for panel in own]:
            raise InputError(
                f"there is no such figure of '{output}'", suggest(str(output), dict.fromkeys(known))
            )
        offered = [name for name, (find, _) in KINDS.items() if list(find(material))]
        raise InputError(f"these results have no figure '{kind}'", suggest(str(kind), offered))
    with matplotlib.rc_context(STYLE):
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.figure(
                figsize=(4.5, max(3, 0.2 * len(panels[0].rows))), layout="constrained"
            ).add_subplot()
        return panels[0].draw(axes)
