"""The parts of `runs/`. Each run has one row for each scenario, in the study's order."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kernels.outputs.evaluator import Evaluation
from kernels.symbolic.numeric import Floats
from sweep.plan.plan import Plan
from sweep.storage.arrow import any_array, as_floats, nullable_array, number_array, text_array
from sweep.sums.solution import Solution


def _column(
    by_scenario: Sequence[np.ndarray], array: Callable[[np.ndarray], pa.Array] = number_array
) -> pa.Array:
    values = by_scenario[0] if len(by_scenario) == 1 else np.stack(by_scenario, axis=1)
    if by_scenario[0].ndim == 1:
        return array(values)
    offsets = np.arange(0, values.size + 1, values.shape[-1], dtype=np.int32)
    return pa.ListArray.from_arrays(number_array(offsets), array(values))


def _status_column(evaluations: Sequence[Evaluation]) -> pa.Array:
    texts: list[str] = []
    codes = []
    for evaluation in evaluations:
        codes.append(evaluation.status + len(texts))
        texts += evaluation.statuses
    return text_array(texts).take(_column(codes))


def encode_part(plan: Plan, start: int, solution: Solution, nulls: bool) -> memoryview:
    """With `nulls` for NaN in the outputs, and the promise of none in the other columns."""
    count, copies = solution.count, len(plan.scenarios)
    columns = {"run": _column([np.arange(start, start + count, dtype=np.int64)] * copies)}
    if plan.has_scenarios:
        names = text_array([scenario.name for scenario in plan.scenarios])
        columns["scenario"] = names.take(number_array(np.tile(np.arange(copies), count)))
    for name, labels in plan.design.labels(start, start + count).items():
        columns[name] = any_array(labels)
    if plan.storage.inputs:
        for name, draws in zip(plan.design.names, solution.draws, strict=True):
            columns[name] = _column([draws] * copies)
    for name in plan.stored_outputs:
        values = [evaluation.values[name] for evaluation in solution.evaluations]
        columns[name] = _column(values, nullable_array if nulls else number_array)
    columns["status"] = _status_column(solution.evaluations)
    outputs = plan.stored_outputs
    fields = [pa.field(x, columns[x].type, nullable=x in outputs or not nulls) for x in columns]
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns, pa.schema(fields)),
        sink,
        compression="zstd",
        compression_level=-1,
        use_dictionary=[name for name in ("scenario", "status") if name in columns],
        column_encoding={"run": "DELTA_BINARY_PACKED"},
        write_statistics=["run"],
        write_page_checksum=True,
        write_batch_size=2**15,
    )
    return memoryview(sink.getvalue())


def read_part(path: Path, names: Sequence[str], scenarios: int) -> dict[str, Floats]:
    """Each column as an array (scenario, time, run), with one time unless it is a series."""
    table = pq.ParquetFile(path).read(list(names), use_threads=False)
    runs, found = table.num_rows // scenarios, {}
    for name in names:
        column = table[name].combine_chunks()
        flat = column.flatten() if pa.types.is_list(column.type) else column
        found[name] = as_floats(flat).reshape(runs, scenarios, -1).transpose(1, 2, 0)
    return found
