"""Reading a large table of sets, against pandas."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.timing import command, show

NAMES = [f"p{i}" for i in range(10)]
# Each prints the seconds of the reading alone.
_OURS = f"""
import sys, time
from sweep import Study
model = {{"parameters": dict.fromkeys({NAMES}, 1)}}
started = time.perf_counter()
design = {{"method": "table", "file": sys.argv[1]}}
Study.from_dict({{"model": model, "design": design, "outputs": {{"y": "p0"}}}})
print(time.perf_counter() - started)
"""
_PANDAS = """
import sys, time, pandas
started = time.perf_counter()
pandas.read_csv(sys.argv[1])
print(time.perf_counter() - started)
"""


def write(path: Path, millions: int) -> Path:
    """With all their digits."""
    random = np.random.default_rng(1)
    with csv.CSVWriter(path, pa.schema([(name, pa.float64()) for name in NAMES])) as writer:
        for _ in range(millions):
            writer.write(pa.table(dict(zip(NAMES, random.random((10, 10**6)), strict=True))))
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        one, ten = write(Path(folder, "1.csv"), 1), write(Path(folder, "10.csv"), 10)
        runs = (_PANDAS, one), (_OURS, one), (_OURS, ten)
        times = [
            [float(subprocess.check_output([sys.executable, "-c", *run])) for run in runs]
            for _ in range(3)
        ]
        theirs, ours, large = np.median(times, axis=0)
        memory = [command("-c", _OURS, file)[1] for file in (one, ten)]
    show("a million rows of ten: episweep, pandas", f"{ours:.2f} s  {theirs:.2f} s")
    show("over pandas", f"{ours / theirs:.2f}x", "3x")
    show("the whole process's memory", f"{memory[0]:.2f} GB", "0.5 GB")
    show("ten million rows, and over one million", f"{large:.1f} s  {large / ours:.1f}x", "11x")
    show("their memory", f"{memory[1]:.2f} GB")
