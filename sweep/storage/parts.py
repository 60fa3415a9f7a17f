"""Parquet files: the parts of `runs/`, and small tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kernels.outputs.evaluator import Evaluation
from kernels.symbolic.numeric import Floats
from sweep.storage.atomic import write_atomically
from sweep.study import Study


def _numbers(values: np.ndarray) -> Any:
    """Wraps the buffer: pyarrow.array would import pandas to look at it."""
    flat = np.ascontiguousarray(values).ravel()
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(flat.dtype), len(flat), [None, pa.py_buffer(flat)]
    )


def _column(by_scenario: Sequence[Floats]) -> Any:
    values = by_scenario[0] if len(by_scenario) == 1 else np.stack(by_scenario, axis=1)
    if by_scenario[0].ndim == 1:
        return _numbers(values)
    offsets = np.arange(0, values.size + 1, values.shape[-1], dtype=np.int32)
    return pa.ListArray.from_arrays(_numbers(offsets), _numbers(values))


def encode_part(study: Study, start: int, draws: Floats, solved: Sequence[Evaluation]) -> Any:
    """The bytes of one part. Each run has one row for each scenario, in the study's order."""
    count, copies = draws.shape[1], len(solved)
    columns = {"run": _column([np.arange(start, start + count, dtype=np.int64)] * copies)}
    if study.has_scenarios:
        names = pa.array([scenario.name for scenario in study.scenarios])
        columns["scenario"] = names.take(np.tile(np.arange(copies), count))
    if study.storage.inputs:
        columns |= {
            name: _column([row] * copies)
            for name, row in zip(study.design.names, draws, strict=True)
        }
    for name, length in study.evaluator.lengths.items():
        if study.storage.series or not length:
            columns[name] = _column([evaluation.values[name] for evaluation in solved])
    offsets = np.cumsum([0, *(len(evaluation.statuses) for evaluation in solved)])
    codes = np.stack(
        [e.status + offset for e, offset in zip(solved, offsets, strict=False)], axis=1
    )
    columns["status"] = pa.array([text for e in solved for text in e.statuses]).take(codes.ravel())
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns),
        sink,
        compression="zstd",
        compression_level=-1,
        use_dictionary=[name for name in ("scenario", "status") if name in columns],
        column_encoding={"run": "DELTA_BINARY_PACKED"},
        write_statistics=["run"],
        write_page_checksum=True,
    )
    return sink.getvalue()


def read_part(path: Path, names: Sequence[str], scenarios: int) -> dict[str, Floats]:
    """Each column as an array (scenario, time, run), with one time unless it is a series."""
    table = pq.ParquetFile(path).read(list(names), use_threads=False)
    runs, found = table.num_rows // scenarios, {}
    for name in names:
        column = table[name].combine_chunks()
        flat = column.flatten() if pa.types.is_list(column.type) else column
        found[name] = (
            flat.to_numpy(zero_copy_only=False).reshape(runs, scenarios, -1).transpose(1, 2, 0)
        )
    return found


def write_table(path: Path, columns: Mapping[str, Any], schema: Any = None) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(dict(columns), schema=schema), sink, compression="zstd")
    write_atomically(path, sink.getvalue())
