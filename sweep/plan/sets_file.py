"""The sets of a table design, from its file."""

from pathlib import Path

from kernels.model import Model
from kernels.text.entry import Entry
from kernels.text.tables import read_columns
from sweep.plan.designs import Table


def fill_table(
    design: Table, entry: Entry, model: Model, folder: Path, stored: Path | None
) -> None:
    """`stored` is the copy that a results folder keeps, which then stands in for the file."""
    if not entry["file"]:
        raise entry["file"].expected("a path", '"draws.csv"')
    ignored = [item.text() for item in entry["ignore"].items('["lp"]')] if entry["ignore"] else []
    design.fill(read_columns(stored or folder / entry["file"].text(), model.values, ignored))
