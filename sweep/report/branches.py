"""A continuation's branches in words."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kernels.bifurcation.diagram import Diagram
from kernels.symbolic.numeric import Indices

_POINTS = {"fold": "a fold", "branch point": "a branch point", "hopf": "a Hopf point"}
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


def branch_findings(diagram: Diagram, parameter: str, infected: list[str]) -> list[str]:
    """`parameter` is in words."""

    def end(row: int) -> str:
        kind = diagram.kind[row]
        return f"{diagram.values[row]:.6g}" + (f" ({_POINTS[kind]})" if kind else "")

    stretches: dict[int, list[str]] = {}
    for rows, is_stable in pieces(diagram):
        text = f"{'stable' if is_stable else 'not stable'} from {end(rows[0])} to {end(rows[-1])}"
        if np.ptp(diagram.values[rows]) < 1e-9 * np.ptp(diagram.values):
            text = f"a line of equilibria at {diagram.values[rows[0]]:.6g}"
        stretches.setdefault(int(diagram.branch[rows[0]]), []).append(text)
    found = []
    for number, texts in stretches.items():
        more = [f"{len(texts) - _MOST_PIECES} more stretches"] if len(texts) > _MOST_PIECES else []
        course = ", then ".join(texts[:_MOST_PIECES] + more)
        found.append(f"{branch_name(diagram, number, infected)}, over {parameter}: {course}.")
    return found
