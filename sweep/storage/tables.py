"""The small Parquet tables of a results folder, and their rows."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.storage.arrow import any_array, nullable_array, number_array, text_array

if TYPE_CHECKING:
    from sweep.plan.designs import Table


@dataclass(frozen=True, slots=True)
class IndexRow:
    scenario: str
    output: str
    time: float
    method: str
    index: str
    parameter: str
    other: str | None = None
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    n: int = 0
    note: str = ""


@dataclass(frozen=True, slots=True)
class SummaryRow:
    scenario: str
    output: str
    time: float
    count: int
    failed: int
    mean: float
    sd: float
    min: float
    q025: float
    q05: float
    q25: float
    q50: float
    q75: float
    q95: float
    q975: float
    max: float
    mean_low: float
    mean_high: float
    baseline: float
    sign_flips: float
    ranks_first: float
    p_lowest: float
    p_highest: float
    note: str


@dataclass(frozen=True, slots=True)
class FiringRow:
    scenario: str
    run: int
    event: str
    # How often the event fires in that run.
    count: int
    time: float


Row = TypeVar("Row", IndexRow, SummaryRow, FiringRow)


def _encode(
    columns: Mapping[str, pa.Array], metadata: Mapping[str, str] | None = None
) -> memoryview:
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(dict(columns), metadata=metadata), sink, compression="zstd")
    return memoryview(sink.getvalue())


def encode_design(design: "Table") -> memoryview:
    """For one whose rows cannot be drawn again."""
    columns = design.columns | design.labels(0, design.size)
    metadata = {"warnings": json.dumps(design.warnings)}
    return _encode({name: any_array(values) for name, values in columns.items()}, metadata)


def encode_rows(kind: type[Row], rows: Sequence[Row], nulls: bool = False) -> memoryview:
    columns, floats = {}, nullable_array if nulls else number_array
    for field in fields(kind):
        cells = [getattr(row, field.name) for row in rows]
        if field.type is float:
            columns[field.name] = floats(np.array(cells, np.float64))
        elif field.type is int:
            columns[field.name] = number_array(np.array(cells, np.int64))
        else:
            columns[field.name] = text_array(cells)
    return _encode(columns)


def _cells(column: pa.ChunkedArray) -> list[object]:
    cells: list[object] = column.to_pylist()
    is_number = pa.types.is_floating(column.type)
    return [math.nan if x is None else x for x in cells] if is_number else cells


def read_rows(kind: type[Row], path: Path) -> list[Row]:
    with pq.ParquetFile(path) as file:
        table = file.read(use_threads=False)
    return list(map(kind, *(_cells(table[field.name]) for field in fields(kind))))
