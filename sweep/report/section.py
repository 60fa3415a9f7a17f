"""One titled part of what is worked out about a model."""

from dataclasses import dataclass, field

from sweep.report.cells import Cell
from sweep.report.latex_files import column_forms


@dataclass(frozen=True)
class Section:
    title: str
    # Left and right sides. The text of a matrix has a line for each row.
    equations: list[tuple[Cell, Cell]] = field(default_factory=list)
    # The first row is the header.
    table: list[list[Cell]] = field(default_factory=list)
    remark: str = ""


def tabular(table: list[list[Cell]]) -> list[str]:
    header, *rows = ("  " + " & ".join(cell.latex for cell in row) + r" \\" for row in table)
    forms = column_forms([cell.text for cell in column] for column in zip(*table, strict=True))
    body = [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return [rf"\begin{{tabular}}{{{forms}}}", *body, r"\end{tabular}"]
