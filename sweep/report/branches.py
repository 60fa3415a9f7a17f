"""A continuation's branches in words."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kernels.bifurcation.diagram import Diagram
from kernels.bifurcation.special_points import BRANCH_POINT, FOLD, HOPF
from kernels.symbolic.numeric import Floats, Indices

_POINTS = {FOLD: "a fold", BRANCH_POINT: "a branch point", HOPF: "a Hopf point"}
_MOST_PIECES = 12


def pieces(diagram: Diagram) -> Iterator[tuple[Indices, bool]]:
    """The rows of each stretch between special points, with its ends, and whether it is stable."""
    for number in np.unique(diagram.branch):
        rows = np.flatnonzero(diagram.branch == number)
        cuts = sorted({0, len(rows) - 1, *(i for i, row in enumerate(rows) if diagram.kind[row])})
        for first, last in pairwise(cuts):
            own = rows[first : last + 1]
            yield own, bool(diagram.stable[own[1:-1] if len(own) > 2 else own].any())


def branch_name(diagram: Diagram, number: int, infected: list[str]) -> str:
    own = [diagram.states[x][diagram.branch == number] for x in infected if x in diagram.states]
    kind = "" if not own else " (endemic)" if np.any(own) else " (disease-free)"
    return f"Branch {number}{kind}"


def _end(diagram: Diagram, row: int) -> str:
    value, note = diagram.values[row], _POINTS.get(diagram.kind[row], "")
    if not note:
        own = diagram.branch == diagram.branch[row]
        emptied = (name for name, x in diagram.states.items() if x[row] < 1e-9 * x[own].max())
        note = next((f"where {name} reaches 0" for name in emptied), "")
    return f"{value:.6g}" + (f" ({note})" if note else "")


def branch_findings(diagram: Diagram, parameter: str, infected: list[str]) -> list[str]:
    """`parameter` is in words."""
    stretches: dict[int, list[str]] = {}
    for rows, is_stable in pieces(diagram):
        ends = f"from {_end(diagram, rows[0])} to {_end(diagram, rows[-1])}"
        text = f"{'stable' if is_stable else 'not stable'} {ends}"
        if np.ptp(diagram.values[rows]) < 1e-9 * np.ptp(diagram.values):
            text = f"a line of equilibria at {diagram.values[rows[0]]:.6g}"
        stretches.setdefault(int(diagram.branch[rows[0]]), []).append(text)
    found = []
    for number, texts in stretches.items():
        more = [f"{len(texts) - _MOST_PIECES} more stretches"] if len(texts) > _MOST_PIECES else []
        course = ", then ".join(texts[:_MOST_PIECES] + more)
        found.append(f"{branch_name(diagram, number, infected)}, over {parameter}: {course}.")
    return found


def r0_findings(diagram: Diagram, parameter: str, infected: list[str], r0: Floats) -> list[str]:
    """Where R0 is 1, and whether less is enough."""
    levels = [diagram.states[x] for x in infected if x in diagram.states]
    if not levels:
        return []
    found, is_endemic = [], np.any(levels, axis=0)
    is_threshold = (np.array(diagram.kind) == BRANCH_POINT) & ~is_endemic & (np.abs(r0 - 1) < 1e-6)
    if values := dict.fromkeys(f"{x:.6g}" for x in np.sort(diagram.values[is_threshold])):
        found.append(f"R0 is 1 where {parameter} is {' or '.join(values)}.")
    lasting = [
        row
        for rows, is_stable in pieces(diagram)
        for row in rows[is_stable & is_endemic[rows] & (r0[rows] < 1 - 1e-6)]
    ]
    if lasting:
        row = min(lasting, key=r0.__getitem__)
        found.append(
            f"R0 < 1 is not enough: an endemic equilibrium is stable down to R0 = {r0[row]:.4g}, "
            f"where {parameter} is {_end(diagram, row)}."
        )
    elif (r0 < 1 - 1e-6).any():
        found.append("No stable endemic equilibrium was found where R0 is below 1.")
    return found
