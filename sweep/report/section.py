"""One titled part of what is worked out about a model."""

from dataclasses import dataclass, field

from sweep.report.cells import Cell


@dataclass(frozen=True)
class Section:
    title: str
    # Left and right sides. The text of a matrix has a line for each row.
    equations: list[tuple[Cell, Cell]] = field(default_factory=list)
    # The first row is the header.
    table: list[list[Cell]] = field(default_factory=list)
    remark: str = ""
