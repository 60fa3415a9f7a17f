"""Which kind of file a table is, and all its cells."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING

from kernels.errors import InputError, Location
from kernels.text.files import first_bytes, read_text
from kernels.text.tables.delimited import grid_of
from kernels.text.tables.grid import Grid
from kernels.text.tables.workbooks import cell_text, read_sheet

if TYPE_CHECKING:
    import pandas as pd

# For a table that is held as text. Sets of parameters are not, and may be of any size.
_LARGEST_GRID, _MOST_CELLS = 2**28, 25_000_000


class Kind(Enum):
    TEXT = auto()
    WORKBOOK = auto()
    PARQUET = auto()
    NETCDF = auto()


_STARTS = {
    b"PK\x03\x04": Kind.WORKBOOK,
    b"\xd0\xcf\x11\xe0": Kind.WORKBOOK,
    b"\x89HDF": Kind.NETCDF,
}
_FOREIGN = {
    (".rds", ".rda", ".rdata"): "save it with write.csv(as.data.frame(x), ...)",
    (".mat",): "save it with writematrix or writetable",
    (".npy", ".npz", ".pkl", ".pickle"): "save it with pandas' to_csv or to_parquet",
    (".zip",): "unpack it, or compress it as .csv.gz",
}


def kind_of(path: Path, sheet: str | None = None) -> Kind:
    place, start, suffix = Location(str(path)), first_bytes(path), path.suffix.lower()
    kind = _STARTS.get(start[:4], Kind.TEXT)
    if suffix in (".parquet", ".pq"):
        kind = Kind.PARQUET
    if start[:4] in (b"CDF\x01", b"CDF\x02"):
        fix = 'save it with engine="h5netcdf"'
        raise InputError("this NetCDF file has the old format, 3", fix, place)
    for suffixes, fix in _FOREIGN.items():
        if suffix in suffixes:
            raise InputError(f"a {path.suffix} file cannot be read", fix, place)
    if sheet is not None and kind is not Kind.WORKBOOK and start:
        raise InputError("this file is no workbook, and has no sheets", "remove sheet", place)
    return kind


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        problem, fix = "the table does not fit in memory", "keep fewer rows or columns"
        raise InputError(problem, fix, Location(str(path))) from None


def read_parquet(path: Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        return pd.read_parquet(path)
    except (OSError, ValueError, NotImplementedError) as error:
        problem = f"cannot read this as Parquet: {error}"
        raise InputError(problem, "check the file", Location(str(path))) from None


def _parquet_grid(path: Path, index: str) -> Grid:
    """Its rows are counted from 1."""
    frame = read_parquet(path)
    # An index of whole numbers with no name only counts the rows, unless there is nothing else.
    if any(frame.index.names) or frame.index.dtype.kind != "i" or frame.shape[1] == 1:
        frame.index.names = [name or index for name in frame.index.names]
        frame = frame.reset_index(allow_duplicates=True)
    rows = enumerate(frame.astype(object).itertuples(index=False), 1)
    cells = [(i, list(map(cell_text, row))) for i, row in rows]
    return Grid(path, ",", [(0, list(map(str, frame.columns))), *cells])


def _text_grid(path: Path) -> Grid:
    text = read_text(path, _LARGEST_GRID)
    if max(map(text.count, ",;\t| ")) + 4 * text.count("\n") > _MOST_CELLS:
        fix = "keep only the rows and columns that are needed"
        raise InputError("the table has too many cells", fix, Location(str(path)))
    return grid_of(path, text)


def read_grid(path: Path, sheet: str | None = None, index: str = "index") -> Grid:
    """`index` heads the index of a data frame that has no name."""
    kind = kind_of(path, sheet)
    if kind is Kind.NETCDF:
        fix = "save these numbers as CSV or Parquet"
        raise InputError("only a posterior can be read from NetCDF", fix, Location(str(path)))
    with within_memory(path):
        if kind is Kind.WORKBOOK:
            return read_sheet(path, sheet)
        return _parquet_grid(path, index) if kind is Kind.PARQUET else _text_grid(path)
