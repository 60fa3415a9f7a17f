"""The whole command on the main study, against the usual pipeline, on all cores."""

import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.timing import command, show, timed
from kernels.compile.kernel import Kernel
from sweep import Results, Study
from sweep.execution.cpus import allowed_cpus
from sweep.plan.chunks import Layout
from sweep.sums.solution import solve


def check_totals(results: Path, theirs: Path) -> None:
    """Both sides must have found the same total indices."""
    totals = Results.open(results).indices().query("index == 'ST'")
    values, expected = totals.set_index(["output", "parameter"])["value"], pd.read_parquet(theirs)
    np.testing.assert_allclose(values[expected.index], expected["ST"], atol=1e-4)


def kernel_seconds() -> float:
    """Inside the RK4 kernel alone, for the whole study, shared between all cores."""
    study, spent, call = Study.load("sobol_biswas"), [], Kernel.__call__
    rows = Layout(study, study.design.n).spans[-1]

    def timed_call(kernel: Kernel, *arguments: Any) -> Any:
        time, out = timed(lambda: call(kernel, *arguments))
        spent[-1] += time * ("drivers.fixed_step" in kernel.source)
        return out

    with mock.patch.object(Kernel, "__call__", timed_call):
        for _ in range(7):
            spent.append(0.0)
            solve(study, study.design.rows(rows.start, rows.stop), study.solver)
    return float(np.median(spent)) * study.design.size / len(rows) / allowed_cpus()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = ("-m", "sweep.run", "sobol_biswas", "--out", f"{folder}/ours", "--fresh", "--quiet")
        # The first run of each fills its kernel cache.
        command("-m", "benchmarks.pipeline", folder, 64)
        command(*run)
        before, memory = command(*run)
        theirs, their_memory = command("-m", "benchmarks.pipeline", folder, 262144)
        ours = (before + command(*run)[0]) / 2
        unreported, kernel = command(*run, "--no-report")[0], kernel_seconds()
        check_totals(Path(folder, "ours"), Path(folder, "indices.parquet"))
    show("SALib and scalar numba, 3 outputs", f"{theirs:.0f} s  {their_memory:.2f} GB")
    show("episweep, 10 outputs", f"{ours:.1f} s  {memory:.2f} GB", "1 GB")
    show("speed-up", f"{theirs / ours:.1f}x", "12x, aim 20x")
    show("its kernel, and the whole over that", f"{kernel:.1f} s  {ours / kernel:.2f}x", "1.3x")
    show("the same without the report", f"{unreported:.1f} s  {unreported / kernel:.2f}x")
