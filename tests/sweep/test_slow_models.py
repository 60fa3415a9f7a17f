"""Progress inside a chunk, the word on compiling, and the limit on a pilot's time."""

import threading
from concurrent.futures import CancelledError
from contextlib import contextmanager

import numpy as np
import pytest

from kernels.outputs import pacing
from sweep import Study
from sweep.cli import main
from sweep.execution import estimate
from sweep.execution.deadline import within
from sweep.execution.runner import run_study
from sweep.execution.tally import Tally
from sweep.execution.threads import Threads
from sweep.storage.folder import Folder
from tests.helpers import run

# One chunk, in which sets fail for two reasons and two states go below zero.
STUDY = {
    "model": {
        "states": {"x": 1, "y": 1},
        "parameters": {"a": 1},
        "equations": {"x": "a", "y": "-a"},
    },
    "vary": {"a": {"values": np.linspace(2, -2, 400).tolist()}},
    "design": {"method": "grid"},
    "solver": {"t_end": 1},
    "outputs": {"u": "log(final(x))", "v": "sqrt(final(y))"},
}
FILE = """\
[model]
states = { x = 1 }
parameters = { k = 1 }
equations = { x = "-k*x" }
[vary]
k = { uniform = [0, 1] }
[design]
method = "lhs"
n = 100
[solver]
t_end = 2
method = "%s"
[outputs]
y = "%s"
"""


@pytest.fixture
def least_batches(monkeypatch):
    """Every model counts as slow."""
    monkeypatch.setattr(pacing, "_BATCH_SECONDS", 0.0)


def steps_of(executor, out):
    steps = []

    @contextmanager
    def progress(done, total):
        yield steps.append

    run_study(Study.from_dict(STUDY), Folder(out), executor, False, progress)
    return steps


def test_a_pace_follows_the_cost_of_a_set():
    pace = pacing.Pace(4)
    pace.record(4, 1e-5)
    assert pace.sets == 64
    pace.record(64, 64 * pacing._BATCH_SECONDS / 20)
    assert pace.sets == 20
    pace.record(20, 1000)
    assert pace.sets == 4


def test_progress_moves_inside_a_chunk_and_no_stored_byte_shows_the_cuts(tmp_path, monkeypatch):
    def stored(out):
        (part,), (digest,) = out.glob("runs/*.parquet"), out.glob("chunks/*.npz")
        with np.load(digest) as arrays:
            return part.read_bytes(), {name: x.tobytes() for name, x in arrays.items()}

    with monkeypatch.context() as patch:
        patch.setattr(
            pacing.Pace, "__init__", lambda pace, _, init=pacing.Pace.__init__: init(pace, 512)
        )
        whole = run(STUDY, tmp_path / "whole")
    assert whole.runs(["status"]).status.nunique() == 3
    monkeypatch.setattr(pacing, "_BATCH_SECONDS", 0.0)
    steps = steps_of(Threads(2), tmp_path / "cut")
    assert sum(steps) == 400
    assert max(steps) < 100
    assert stored(tmp_path / "cut") == stored(tmp_path / "whole")


def test_progress_moves_inside_a_chunk_on_a_cluster(tmp_path, monkeypatch, least_batches):
    import distributed

    from sweep.execution import cluster

    heard, reach, solve = threading.Event(), Tally.reach, cluster.Task.run

    def hear(*arguments):
        reach(*arguments)
        heard.set()

    def solve_and_linger(*arguments):
        solve(*arguments)
        assert heard.wait(30)

    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_REPORTS", 0.0)
    monkeypatch.setattr(cluster.Task, "run", solve_and_linger)
    monkeypatch.setattr(Tally, "reach", hear)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(
        processes=False, n_workers=1, scheduler_kwargs={"dashboard": False}, **local
    ) as client:
        steps = steps_of(cluster.Cluster(client), tmp_path)
    assert sum(steps) == 400
    assert len(steps) > 1


def test_a_chunk_that_is_tried_again_counts_once_and_a_closed_tally_ends_it():
    steps = []
    tally = Tally(steps.append)
    for chunk, rows in [(0, 5), (1, 2), (0, 3), (0, 6)]:
        tally.reach(chunk, rows)
    assert steps == [5, 2, 1]
    tally.close()
    with pytest.raises(CancelledError):
        tally.reach(0, 7)


def test_only_compiling_is_announced(tmp_path, monkeypatch, capsys):
    def announced(number, *flags):
        (tmp_path / "s.toml").write_text(FILE % ("adaptive", f"k + {number}"))
        assert main(["run", "s.toml", "--fresh", "--no-report", *flags]) == 0
        return capsys.readouterr().err.count("compiling")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPISWEEP_CACHE", str(tmp_path / "cache"))
    for expected in 1, 0:
        monkeypatch.setattr("kernels.compile.cache._loaded", {})
        assert announced(1) == expected
    assert announced(2, "--quiet") == 0
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_work_that_is_given_up_ends_with_its_batch():
    batches, go_on, ended = [], threading.Event(), threading.Event()

    def solve(part):
        batches.append(part)
        assert go_on.wait(30)

    def work():
        try:
            pacing.in_batches(solve, 100, 10, pacing.Pace(10), 1)
        finally:
            ended.set()

    assert within(0.0, work).result is None
    go_on.set()
    assert ended.wait(30)
    assert batches == [slice(0, 10)]


@pytest.mark.parametrize(("batches", "time"), [(0, "at least"), (1, "about")])
def test_check_answers_though_its_pilots_do_not_end(batches, time, tmp_path, monkeypatch, capsys):
    released = threading.Event()

    def endless(*_):
        pacing.in_batches(lambda _: None, 8 * batches, 8, pacing.Pace(8), 1)
        released.wait(60)
        raise CancelledError

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(estimate, "process_chunk", endless)
    monkeypatch.setattr(estimate, "_MOST_SECONDS", 0.5)
    monkeypatch.setattr("sweep.commands.check.solver_with_step", endless)
    monkeypatch.setattr("sweep.commands.check._SECONDS_FOR_STEP", 0.0)
    (tmp_path / "s.toml").write_text(FILE % ("rk4", "final(x)"))
    try:
        assert main(["check", "s.toml"]) == 0
    finally:
        released.set()
    printed = capsys.readouterr().out
    assert "too long to choose" in printed
    assert f"time     {time} 0:00:" in printed
