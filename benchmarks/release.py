"""This checkout against the first release: compile times, solver speeds and the main study."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.problems import age_structured_seir
from benchmarks.timing import command, one_core, show
from benchmarks.workloads import WORKLOADS

RELEASE = "0806fd0eb0aa9bc07953061bcbac457d4b208a08"
ROOT = Path(__file__).parent.parent
_FIRST_CALL = """
import sys
from sweep import Model
_, model, method = sys.argv
Model.load(model).evaluate(t_end=100, method=method, dt=0.1 if method == "rk4" else None)
"""


def environments(folder: Path) -> list[dict[str, str]]:
    """For the release, which is taken from git, and for this checkout."""
    archive = subprocess.check_output(
        ["git", "archive", RELEASE, "kernels", "sweep", "studies"], cwd=ROOT
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    paths = (f"{folder}{os.pathsep}{ROOT}", str(ROOT))
    cache = str(folder / "cache")
    return [{"PYTHONPATH": x, "PYTHONSAFEPATH": "1", "EPISWEEP_CACHE": cache} for x in paths]


def compile_times(folder: Path, versions: list[dict[str, str]]) -> None:
    """Whole processes with an empty cache, less the same with the cache that they filled."""
    (folder / "large.toml").write_text(age_structured_seir(25))
    for label, model in (("Biswas", "biswas"), ("100 states", folder / "large.toml")):
        for method in ("rk4", "adaptive", "stiff"):
            times = np.empty((2, len(versions), 2))
            for repeat, version in np.ndindex(2, len(versions)):
                empty = versions[version] | {"EPISWEEP_CACHE": tempfile.mkdtemp(dir=folder)}
                for call in range(2):
                    times[repeat, version, call] = command(
                        "-c", _FIRST_CALL, model, method, **empty
                    )[0]
            cold, warm = times.min(axis=0).T
            for what, (old, new) in {"compiling": cold - warm, "first call": cold}.items():
                show(f"{label}, {method}, {what}", f"{old:.1f} s  {new:.1f} s  {new / old:.2f}x")


def _paired_ratios(versions: list[dict[str, str]], turns: int) -> np.ndarray:
    """(workload, turn): this checkout's time over the release's just before it."""
    with one_core(), ExitStack() as stack:
        line = [sys.executable, "-m", "benchmarks.workloads"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        workers = [
            stack.enter_context(subprocess.Popen(line, env=os.environ | version, **pipes))
            for version in versions
        ]

        def ratio(name: str) -> float:
            times = []
            for worker in workers:
                print(name, file=worker.stdin, flush=True)
                times.append(float(worker.stdout.readline()))
            return times[1] / times[0]

        # The first turn compiles.
        return np.array([[ratio(name) for _ in range(turns + 1)][1:] for name in WORKLOADS])


def solver_times(versions: list[dict[str, str]]) -> None:
    """A process keeps its luck with memory addresses, so several pairs of them are timed."""
    ratios = np.hstack([_paired_ratios(versions, turns=4) for _ in range(5)])
    for name, ratio in zip(WORKLOADS, np.median(ratios, axis=1), strict=True):
        show(f"{name}: time over the release's", f"{ratio:.2f}x", "1.05x")


def main_study(folder: Path, versions: list[dict[str, str]]) -> None:
    outs, times = [folder / "old", folder / "new"], []
    for _ in range(3):
        for out, version in zip(outs, versions, strict=True):
            run = ("-m", "sweep.run", "sobol_biswas", "--out", out, "--fresh", "--quiet")
            times.append(command(*run, **version)[0])
    old, new = np.reshape(times, (-1, 2)).min(axis=0)
    show("the main study", f"{old:.1f} s  {new:.1f} s  {new / old:.2f}x")
    # The intervals are no longer that version's.
    columns = ["output", "method", "index", "parameter", "value"]
    before, after = (pd.read_parquet(out / "indices.parquet", columns=columns) for out in outs)
    pd.testing.assert_frame_equal(before, after, atol=1e-12, rtol=0)
    show(
        "the largest change in one of its indices", f"{(before.value - after.value).abs().max():g}"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        versions = environments(Path(name))
        solver_times(versions)
        compile_times(Path(name), versions)
        main_study(Path(name), versions)
