"""Tables of parameter sets, and matrices."""

import math
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from kernels.errors import InputError, Location, listed, shorten, suggest
from kernels.symbolic.numeric import Floats
from kernels.text.grid import (
    NUMBER,
    PARQUET,
    ROW_NUMBERS,
    Grid,
    check_widths,
    is_data,
    read_grid,
    read_parquet,
)


def _is_row_number(name: str, values: Collection[str]) -> bool:
    return bool(ROW_NUMBERS.fullmatch(name)) and (not name or all(x.isdigit() for x in values))


def _check_names(names: list[str], known: Collection[str], place: Location) -> None:
    for name, count in Counter(names).items():
        if name not in known:
            skip = f'or skip it with ignore = ["{shorten(name)}"] in [design]'
            fix = f"{suggest(name, known)} ({skip})"
            raise InputError(f"column '{shorten(name)}' is not a parameter or a state", fix, place)
        if count > 1:
            raise InputError(f"there are {count} columns '{name}'", "keep one", place)
    if not names:
        raise InputError("no column is a parameter or a state", "check the header row", place)


def _is_skipped(name: str, known: Collection[str], ignored: Collection[str]) -> bool:
    """Stan's sampler columns end in __, and those of R's posterior package start with a point."""
    sampler = name.endswith("__") or name in (".chain", ".iteration", ".draw")
    return name in ignored or (sampler and name not in known)


def _read_parquet(
    path: Path, known: Collection[str], ignored: Collection[str]
) -> dict[str, Floats]:
    frame, place = read_parquet(path), Location(str(path))
    names = [str(name) for name in frame.columns if not _is_skipped(str(name), known, ignored)]
    _check_names(names, known, place)
    if frame.empty:
        raise InputError("the table has no rows", "check the file", place)
    for name in names:
        if frame[name].dtype.kind not in "fiub":
            raise InputError(f"column '{name}' holds {frame[name].dtype}", "store numbers", place)
    columns = {name: frame[name].to_numpy(float, na_value=math.nan) for name in names}
    for name, column in columns.items():
        for row in np.flatnonzero(~np.isfinite(column))[:1]:
            raise InputError(
                f"column '{name}' is {column[row]} in row {row}", "remove that row", place
            )
    return columns


def _header_row(grid: Grid, known: Collection[str]) -> int:
    """The row that names the most parameters, above the first row of numbers alone."""
    numeric = (i for i, (_, cells) in enumerate(grid.rows) if is_data(cells))
    above = [cells for _, cells in grid.rows[: next(numeric, len(grid.rows))]]
    if not above:
        raise grid.error(
            grid.rows[0][0], "there is no header row", "add a row that names each column"
        )
    return max(range(len(above)), key=lambda i: (sum(cell in known for cell in above[i]), i))


def read_columns(
    path: Path, known: Collection[str], ignored: Collection[str] = ()
) -> dict[str, Floats]:
    """The columns of a CSV, TSV or Parquet file, each of which must be known or ignored."""
    if path.suffix.lower() in PARQUET:
        return _read_parquet(path, known, ignored)
    grid = read_grid(path)
    top = _header_row(grid, known)
    (line, header), rows = grid.rows[top], grid.rows[top + 1 :]
    if not rows:
        raise grid.error(line, "there are no rows of numbers below the header", "check the file")
    labels = [cells[0] for _, cells in rows]
    if all(len(cells) == len(header) + 1 for _, cells in rows) and labels == [
        str(i + 1) for i in range(len(rows))
    ]:
        header = ["", *header]  # R's write.table gives its row names no heading
    check_widths(grid, rows, len(header))
    kept = [
        i
        for i, name in enumerate(header)
        if not _is_skipped(name, known, ignored)
        and (name or any(cells[i] for _, cells in rows))
        and not (i == 0 and name not in known and _is_row_number(name, labels))
    ]
    names = [header[i] for i in kept]
    _check_names(names, known, Location(str(path), line=line))
    values = grid.numbers([(number, [cells[i] for i in kept]) for number, cells in rows], names)
    return dict(zip(names, values.T, strict=True))


def read_matrix(path: Path, axes: list[list[str]]) -> Floats:
    """Numbers for one or two axes. Labels that name the groups set the order."""
    if len(axes) not in (1, 2):
        raise InputError(
            "a file can fill a key with one or two indices", 'write the key as "C[age, age]"'
        )
    grid, height = read_grid(path), len(axes[0])
    width = len(axes[1]) if axes[1:] else 1
    if not axes[1:] and len(grid.rows[-1][1]) == height > 2:
        return _labelled(grid, [[""], axes[0]], 1, height).ravel()
    found = _labelled(grid, [axes[0], axes[1] if axes[1:] else [""]], height, width)
    return found if axes[1:] else found[:, 0]


def _order(grid: Grid, line: int, written: list[str], labels: list[str]) -> list[int]:
    tidy = [re.sub(r"\W+", "_", name).strip("_") for name in written]
    if sorted(tidy) == sorted(labels):
        return [tidy.index(label) for label in labels]
    if any(
        name in labels and labels.index(name) != i and not name.isdigit()
        for i, name in enumerate(tidy)
    ):
        problem = "only some of the labels are the stratum's, and those are in another order"
        raise grid.error(line, problem, f"use the labels {listed(labels)}")
    return list(range(len(labels)))


def _labelled(grid: Grid, axes: list[list[str]], height: int, width: int) -> Floats:
    rows, above = grid.rows[-height:], grid.rows[:-height]
    shape = f"{height} rows of {width} numbers"
    if len(rows) < height or len(rows[-1][1]) - width not in (0, 1):
        found = f"{len(grid.rows)} rows of {len(rows[-1][1])} cells"
        raise grid.error(
            rows[-1][0], f"the strata need {shape}, and the file has {found}", "check its size"
        )
    named = len(rows[-1][1]) > width
    check_widths(grid, rows, width + named)
    labels = [cells[0] for _, cells in rows]

    def is_heading(cells: list[str], own: list[str]) -> bool:
        counted = [[str(i + start) for i in range(len(own))] for start in (0, 1)]
        return (
            cells in counted
            or sorted(cells) == sorted(own)
            or not all(map(NUMBER.fullmatch, cells))
        )

    # Numbers where labels would stand mean a matrix of another size, unless they only count.
    header = above[-1][1][-width:] if above else []
    extra = [line for line, cells in above[:-1] if is_data(cells)]
    if (
        extra
        or (above and not is_heading(header, axes[1]))
        or (named and not is_heading(labels, axes[0]))
    ):
        raise grid.error(
            grid.rows[0][0],
            f"the file has more than the {shape} that the strata need",
            "check its size",
        )
    values = grid.numbers(
        [(line, cells[named:]) for line, cells in rows], [str(i + 1 + named) for i in range(width)]
    )
    if named:
        values = values[_order(grid, rows[0][0], labels, axes[0])]
    return (
        values[:, _order(grid, above[-1][0], header, axes[1])] if len(header) == width else values
    )
