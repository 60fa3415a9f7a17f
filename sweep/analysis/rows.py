"""The rows of indices.parquet."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pyarrow as pa

from sweep.analysis.channels import Channel
from sweep.storage.parts import write_table

Z95 = 1.959963984540054
INERT = "cannot affect this output"
INDISTINCT = "not distinguishable from zero"
ROUNDING_ONLY = f"{INDISTINCT}, with no effect beyond rounding"


@dataclass(frozen=True, slots=True)
class Row:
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


def row(channel: Channel, method: str, index: str, parameter: str, **rest: Any) -> Row:
    return Row(channel.scenario, channel.output, channel.time, method, index, parameter, **rest)


def blank_rows(
    channel: Channel,
    method: str,
    indices: Iterable[str],
    parameters: Sequence[str],
    note: str,
    n: int = 0,
) -> list[Row]:
    return [
        row(channel, method, index, name, n=n, note=note)
        for index in indices
        for name in parameters
    ]


def joined(*notes: str) -> str:
    return "; ".join(note for note in notes if note)


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    kinds = {float: pa.float64(), int: pa.int64()}
    schema = pa.schema((field.name, kinds.get(field.type, pa.string())) for field in fields(Row))  # type: ignore[arg-type]
    write_table(
        path, {name: [getattr(item, name) for item in rows] for name in schema.names}, schema
    )
