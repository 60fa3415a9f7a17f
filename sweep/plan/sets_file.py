"""The sets of a table design, from its files."""

import glob
import re
from pathlib import Path

from kernels.formats.file_values import heading
from kernels.model import Model
from kernels.outputs.language import strata_of
from kernels.text.entry import Entry
from kernels.text.tables.assignment import Picks
from kernels.text.tables.elements import Names
from kernels.text.tables.sets import Wanted, read_sets
from sweep.plan.designs import Table


def _texts(entry: Entry, example: str) -> list[str]:
    if not entry or entry.value == []:
        return []
    return (
        [entry.value] if isinstance(entry.value, str) else [x.text() for x in entry.items(example)]
    )


def _in_counting_order(name: str) -> list[str]:
    return [x.zfill(20) if x.isdecimal() else x for x in re.split(r"([0-9]+)", name)]


def _paths(entry: Entry, folder: Path) -> list[Path]:
    """A name that no file has may be a pattern."""
    if not (names := _texts(entry, '["chain-1.csv", "chain-2.csv"]')):
        raise entry.expected("a path", '"draws.csv"')
    paths = []
    for name in names:
        is_pattern = bool({*"*?["} & {*name}) and "\0" not in name and not (folder / name).exists()
        matches = glob.glob(name, root_dir=folder) if is_pattern else []
        paths += [folder / x for x in sorted(matches, key=_in_counting_order) or [name]]
    for path in (x for i, x in enumerate(paths) if x in paths[:i]):
        raise entry.error(f"{path.name} is given twice", "list each file once")
    return paths


def _picks(entry: Entry) -> Picks:
    if isinstance(entry.value, dict):
        return [(item.text(), name) for name, item in entry.table().items()]
    return [(name, None) for name in _texts(entry, '["beta", "gamma"]')]


def fill_table(
    design: Table, entry: Entry, model: Model, folder: Path, stored: Path | None
) -> None:
    """`stored` is the copy that a results folder keeps, which then stands in for the files."""
    names = Names(model.values, strata_of(model).labels)
    if stored:
        sets = read_sets([stored], names, Wanted())
    else:
        ignored, picks = _texts(entry["ignore"], '["y_rep"]'), _picks(entry["columns"])
        wanted = Wanted(ignored, picks, heading(entry["sheet"]))
        sets = read_sets(_paths(entry["file"], folder), names, wanted)
    design.fill(sets.columns)
    design.warnings += sets.remarks
