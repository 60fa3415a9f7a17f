"""A hundred million sets."""

import tempfile
from pathlib import Path

from benchmarks.timing import command, show
from sweep import Results
from sweep.plan.bundled import find_study

_REST = """
[solver]
t_end = 100
tolerance = 1e-3
[outputs]
R0 = "R0"
I_end = "final(I)"
[storage]
inputs = false
"""


def study_file(folder: Path, n: int) -> Path:
    text = find_study("sobol_biswas").read_text().replace("262144", str(n)).partition("[solver]")[0]
    (folder / f"{n}.toml").write_text(text + _REST)
    return folder / f"{n}.toml"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rates = Path(name), []
        for n in (256, 2**18, 2**23):
            run = ("-m", "sweep.run", study_file(folder, n), "--out", folder / str(n), "--quiet")
            time, memory = command(*run)
            manifest = Results.open(folder / str(n)).manifest
            if n > 256:
                rates.append(manifest["sets"] / manifest["timings"]["solve_seconds"])
                show(
                    f"{manifest['sets']:,} sets, {manifest['bytes'] / 1e9:.2f} GB on disk",
                    f"{time:.0f} s  {memory:.2f} GB",
                    "1.5 GB",
                )
        show(
            "sets/s while solving, and large over small",
            f"{rates[1]:,.0f}  {rates[1] / rates[0]:.0%}",
            "90%",
        )
