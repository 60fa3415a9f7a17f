"""A small study of a model never seen, against a script; and `sweep --help`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.script import RANGES
from benchmarks.study import check_totals
from benchmarks.timing import command, show

_STUDY = """\
seed = 1
[model.states]
S = "N - 10"
E = 0
I = 10
R = 0
[model.parameters]
N = 1e5
beta = 0.4
sigma = 0.25
gamma = 0.15
omega = 0.005
[model.definitions]
incidence = "{factor!r}*beta*S*I/N"
[model.flows]
"S -> E" = "incidence"
"E -> I" = "{factor!r}*sigma*E"
"I -> R" = "gamma*I"
"R -> S" = "omega*R"
[model.epidemic]
infected = ["E", "I"]
disease_free = {{ S = "N" }}
[design]
method = "sobol"
n = 1024
[solver]
t_end = 200
[outputs]
R0 = "R0"
I_end = "final(I)"
I_peak = "peak(I)"
cases = "integral(incidence)"
[vary]
"""
_TURNS = 7


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        study, out = Path(name, "seir.toml"), Path(name, "out")
        ranges = "".join(f"{key} = {{ uniform = {ends} }}\n" for key, ends in RANGES.items())
        times = []
        for turn in range(_TURNS):
            # Other equations and an empty cache each time, so that nothing can be reused.
            study.write_text(_STUDY.format(factor=1 + (turn + 1) * 1e-12) + ranges)
            cache = tempfile.mkdtemp(dir=name)
            run = ("-m", "sweep.run", study, "--out", out, "--fresh")
            lines = [*[(*run, "--no-report")] * 2, run, run[:-1], ("-m", "benchmarks.script", name)]
            times.append([command(*line, EPISWEEP_CACHE=cache)[0] for line in lines])
        check_totals(out, Path(name, "totals.parquet"))
    new, warm, reported, again, script = np.median(times, axis=0)
    show("a small SEIR study: SALib and scalar numba", f"{script:.2f} s")
    show("episweep, on a model never seen", f"{new:.2f} s  {new / script:.2f}x", "1x")
    show("episweep, on a model seen before", f"{warm:.2f} s  {warm / script:.2f}x")
    show("what a changed equation adds", f"{new - warm:.2f} s", "1 s")
    show("seen before, with the report", f"{reported:.2f} s")
    show("the finished study again, with its report", f"{again:.2f} s")
    usage = min(command("-m", "sweep", "--help")[0] for _ in range(5))
    show("sweep --help", f"{usage:.2f} s", "0.3 s")
