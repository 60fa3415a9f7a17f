"""A hundred million sets, and what a task costs the dask scheduler."""

import tempfile
from pathlib import Path

from benchmarks.timing import command, show
from sweep import Results, Study
from sweep.plan.bundled import find_study
from sweep.plan.chunks import chunk_rows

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


def scheduler_seconds_per_task(folder: Path) -> float:
    """The scheduler's processor time over a real study, with tasks cut small."""
    import time
    from unittest import mock

    import distributed

    study = Study.load(study_file(folder, 16384))
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        study.run(folder / "warm", client, report=False)
        with mock.patch("sweep.plan.chunks._MOST_ROWS", 384):
            # The scheduler shares this thread with the client's own traffic, so this is an upper
            # bound.
            before = client.run_on_scheduler(time.thread_time)
            parts = study.run(folder / "tasks", client, report=False).manifest["parts"]
            return (client.run_on_scheduler(time.thread_time) - before) / parts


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
        study = Study.load(study_file(folder, 2**23))
        task = 2 * max(map(len, chunk_rows(study, 2**23))) / rates[1]
        cost = scheduler_seconds_per_task(folder)
        show("one task on a core; its cost to the scheduler", f"{task:.2f} s  {cost * 1e3:.1f} ms")
        show("cores that one scheduler could feed (an estimate)", f"{task / cost:.0f}")
