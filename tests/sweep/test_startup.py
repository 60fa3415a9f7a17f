"""What a command loads, and what it leaves alone."""

import gc
import os
import subprocess
import sys

from sweep.cli import main
from tests.helpers import ROOT

HEAVY = {"pandas", "scipy.stats", "matplotlib", "SALib", "sympy", "distributed", "pyarrow.dataset"}
STUDY = """\
[model]
states = { x = 1 }
parameters = { k = 1, unused = 1 }
equations = { x = "-k*x" }
[vary]
k = { uniform = [0, 1] }
x = { uniform = [1, 2] }
[design]
method = "sobol"
n = 256
[solver]
t_end = 2
[outputs]
y = "final(x)"
x_t = "series(x, 5)"
[scenarios.faster]
k = "1.5*k"
"""


def modules_after(statement, *arguments):
    program = f"import sys, sweep, sweep.cli; {statement}; print(*sys.modules)"
    line = [sys.executable, "-c", program, *map(str, arguments)]
    return set(subprocess.check_output(line, text=True, cwd=ROOT).splitlines()[-1].split())


def test_a_sobol_run_without_a_report_imports_no_heavy_package(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    arguments = "run", tmp_path / "s.toml", "--out", tmp_path / "out", "--no-report"
    modules = modules_after("assert sweep.cli.main() == 0", *arguments)
    assert not modules & HEAVY
    assert "dask.threaded" in modules


def test_a_program_that_calls_main_keeps_its_process_as_it_is(tmp_path):
    def state():
        return gc.isenabled(), gc.get_freeze_count(), os.environ.get("OPENBLAS_THREAD_TIMEOUT")

    (tmp_path / "s.toml").write_text(STUDY)
    before = state()
    assert (
        main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out"), "--no-report"]) == 0
    )
    assert state() == before
