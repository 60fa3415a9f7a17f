"""Sets of parameters from tables, such as a posterior as its sampler saved it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kernels.errors import InputError, Location, listed
from kernels.symbolic.numeric import Floats
from kernels.text.tables.assignment import Assignment, Picks, assign, is_ignored, variables
from kernels.text.tables.elements import Names
from kernels.text.tables.headings import read_heading
from kernels.text.tables.kinds import Kind, kind_of, read_parquet, within_memory
from kernels.text.tables.long_draws import widened
from kernels.text.tables.netcdf import read_netcdf
from kernels.text.tables.sources import FrameSource, GridSource, Source
from kernels.text.tables.stan import stated_draws
from kernels.text.tables.text_source import TextSource, check_no_summary, header_row
from kernels.text.tables.workbooks import read_sheet

# Columns that say of each row whether it is warm-up.
_TUNING = ("tune", "warmup", "('sample_stats', 'tune')")


@dataclass(frozen=True)
class Wanted:
    """What a user says of a table's columns."""

    ignored: Collection[str] = ()
    picks: Picks = ()
    sheet: str | None = None


@dataclass(frozen=True)
class Sets:
    columns: dict[str, Floats]
    # What was used and what was left, and the doubts.
    remarks: list[str]


@dataclass(frozen=True)
class _Table:
    assignment: Assignment
    columns: dict[str, Floats]
    warm_up: int
    doubts: list[str]


def _source(path: Path, sheet: str | None, names: Names, is_known: Callable[[str], bool]) -> Source:
    kind = kind_of(path, sheet)
    if kind is Kind.TEXT:
        return TextSource(path, is_known)
    if kind is Kind.NETCDF:
        return read_netcdf(path, names.strata)
    if kind is Kind.WORKBOOK:
        grid = read_sheet(path, sheet)
        rows = grid.rows[header_row(grid, is_known) :]
        own = [i for i in range(len(rows[0][1])) if any(cells[i] for _, cells in rows)]
        check_no_summary(replace(grid, rows=rows[1:]), rows[0][1][own[0]], own[0])
        return GridSource(replace(grid, rows=[(line, [x[i] for i in own]) for line, x in rows]))
    frame = read_parquet(path)
    # xarray keeps the chain, the draw and the dimensions in the index.
    if frame.index.nlevels > 1 and all(frame.index.names) and "draw" in frame.index.names:
        frame = frame.drop(columns=frame.index.names, errors="ignore").reset_index()
    return FrameSource(path, frame)


@contextmanager
def _located(place: Location) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, error.fix, error.location or place) from None


def _row_numbers(found: Assignment, columns: dict[str, Floats]) -> Iterator[str]:
    for name, place in found.places.items():
        first = columns[name][0]
        is_counting = first in (0, 1) and (np.diff(columns[name]) == 1).all()
        if found.headings[place].may_count_rows and place < 3 and is_counting:
            yield (
                f"the column {name} counts the rows, as R's row numbers do, and sets the model's "
                f'{name}. If it is no value of that, add ignore = ["{name}"] to [design]'
            )


def _unmarked_warm_up(source: Source) -> Iterator[str]:
    """A chain keeps its step once it has warmed up."""
    if "stepsize__" in source.names and not source.warm_up:
        (steps,) = source.numbers([source.names.index("stepsize__")])
        if np.count_nonzero(np.diff(steps)) > max(10, len(steps) // 10) < len(np.unique(steps)):
            yield "stepsize__ keeps changing, so the table may hold warm-up; save it without that"


def _read(path: Path, names: Names, wanted: Wanted) -> _Table:
    sources = {source for source, _ in wanted.picks}

    def is_known(cell: str) -> bool:
        name = names.meant(read_heading(cell).name)
        return cell in sources or name in names.known or bool(names.members(name))

    source = _source(path, wanted.sheet, names, is_known)
    with _located(source.place):
        source = widened(source, path, names, list(wanted.ignored))
        found = assign(source.names, names, wanted.ignored, wanted.picks)
    places = list(dict.fromkeys(found.places.values()))
    read, warm_up = dict(zip(places, source.numbers(places), strict=True)), source.warm_up
    tuning = [i for i, x in enumerate(source.names) if x in _TUNING and i not in read]
    for flags in source.texts(tuning[:1]) if tuning else ():
        kept = np.array([str(x).lower() not in ("true", "1", "1.0") for x in flags], bool)
        read, warm_up = {i: x[kept] for i, x in read.items()}, warm_up + int((~kept).sum())
    if not len(read[places[0]]):
        problem = "the table holds only warm-up" if warm_up else "there are no rows of numbers"
        raise InputError(problem, "check the file", source.place)
    columns = {name: read[place] for name, place in found.places.items()}
    doubts = [*found.doubts, *(() if wanted.picks else _row_numbers(found, columns))]
    count = len(read[places[0]])
    if isinstance(source, TextSource) and count < (stated := stated_draws(path)):
        doubts.append(
            f"{path.name} has {count:,} of its {stated:,} draws, so its end may be cut off"
        )
    return _Table(found, columns, warm_up, [*doubts, *_unmarked_warm_up(source)])


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _account(tables: list[_Table], names: Names, wanted: Wanted) -> str:
    """Empty where the table was taken as it stands."""
    found, warm_up = tables[0].assignment, sum(table.warm_up for table in tables)
    written = {name: found.headings[place].written for name, place in found.places.items()}
    left = [x for x in found.left() if not x.may_count_rows]
    is_plain = all(name == x for name, x in written.items()) and len(tables) == 1
    if is_plain and not warm_up and all(is_ignored(x, wanted.ignored) for x in left):
        return ""
    count = sum(len(next(iter(table.columns.values()))) for table in tables)
    used = (name if name == x else f"{x} as {name}" for name, x in written.items())
    text = f"used {_rows(count)} of {listed(used, 12)}"
    parts = [f"{_rows(warm_up)} of warm-up"] if warm_up else []
    parts += [f"the column{'s' * (len(left) > 1)} {variables(left)}"] if left else []
    families = {names.meant(found.headings[i].name) for i in found.places.values()}
    absent = [x for family in sorted(families) for x in names.members(family) if x not in written]
    text += f"; left out {' and '.join(parts)}" if parts else ""
    return text + (f"; {listed(absent, 6)} keep the model's values" if absent else "")


def read_sets(paths: Sequence[Path], names: Names, wanted: Wanted) -> Sets:
    """The rows of all the files, one after the other."""
    with within_memory(paths[0]):
        tables = [_read(path, names, wanted) for path in paths]
        columns = dict(tables[0].columns)
        for path, table in zip(paths, tables, strict=True):
            if odd := sorted(table.columns.keys() ^ columns.keys()):
                problem = f"only one of this file and {paths[0].name} gives {listed(odd)}"
                raise InputError(problem, "use the chains of one fit", Location(str(path)))
        account = _account(tables, names, wanted)
        if len(tables) > 1:
            columns = {
                x: np.concatenate([table.columns.pop(x) for table in tables]) for x in columns
            }
    remarks = dict.fromkeys(filter(None, [account, *(x for y in tables for x in y.doubts)]))
    files = listed((path.name for path in paths), 4)
    return Sets(columns, [f"{files}: {text}." for text in remarks])
