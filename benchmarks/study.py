"""The whole command on the main study, against the usual pipeline, on all cores."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import command, show
from sweep import Results


def check_totals(results: Path, theirs: Path) -> None:
    """Both sides must have found the same total indices."""
    totals = Results.open(results).indices().query("index == 'ST'")
    values, expected = totals.set_index(["output", "parameter"])["value"], pd.read_parquet(theirs)
    np.testing.assert_allclose(values[expected.index], expected["ST"], atol=1e-4)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = ("-m", "sweep.run", "sobol_biswas", "--out", f"{folder}/ours", "--fresh", "--quiet")
        # The first run of each fills its kernel cache.
        command("-m", "benchmarks.pipeline", folder, 64)
        command(*run)
        before, memory = command(*run)
        theirs, their_memory = command("-m", "benchmarks.pipeline", folder, 262144)
        ours = (before + command(*run)[0]) / 2
        check_totals(Path(folder, "ours"), Path(folder, "indices.parquet"))
    show("SALib and scalar numba, 3 outputs", f"{theirs:.0f} s  {their_memory:.2f} GB")
    show("episweep, 10 outputs", f"{ours:.1f} s  {memory:.2f} GB", "1 GB")
    show("speed-up", f"{theirs / ours:.1f}x", "12x, aim 20x")
