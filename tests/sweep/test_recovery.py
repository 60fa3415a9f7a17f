"""Real processes on loopback, killed while they work."""

import json
import random
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from sweep import Results, RunError
from sweep.cli import main
from tests.helpers import command

STUDY = """\
[model.parameters]
a = 1
b = 1
[vary]
all = { uniform = [0, 1] }
[design]
method = "lhs"
n = 3_000_000
[outputs]
y = "a*exp(b)"
[analysis]
methods = []
"""


def parts(folder):
    return {path.name: path.read_bytes() for path in folder.glob("runs/*")}


def count(folder):
    return len(list(folder.glob("chunks/*.npz")))


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def finish(study, out):
    """A run that is not to be killed needs no process of its own."""
    assert main(["run", str(study), "--out", str(out), "--no-report"]) == 0


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    file = tmp_path_factory.mktemp("recovery") / "study.toml"
    file.write_text(STUDY)
    finish(file, file.parent / "whole")
    return file


def start(study, out, *flags):
    line = command("run", study, "--out", out, "--no-report", "--quiet", *flags)
    return subprocess.Popen(line, stderr=subprocess.PIPE, text=True)


def check_same(study, out):
    whole = study.parent / "whole"
    assert parts(out) == parts(whole)
    assert (out / "summary.parquet").read_bytes() == (whole / "summary.parquet").read_bytes()


def test_the_driver_killed_twenty_times(study, tmp_path):
    moments, out = random.Random(1), tmp_path / "out"
    for attempt, sign in enumerate([signal.SIGINT, signal.SIGTERM, *[signal.SIGKILL] * 20]):
        before, process = count(out), start(study, out, "--workers", "1")
        if attempt < 2 or attempt % 2:
            wait_until(lambda n=before, p=process: count(out) > n or p.poll() is not None)
            time.sleep(moments.uniform(0, 0.02))
        else:
            time.sleep(moments.uniform(0.2, 1.5))
        process.send_signal(sign)
        process.communicate()
        if attempt < 2:
            assert process.returncode == 130
            with pytest.raises(RunError, match="unfinished"):
                Results.open(out)
        assert pd.read_parquet(out / "runs", columns=["run"]).run.is_monotonic_increasing
    finish(study, out)
    check_same(study, out)


@pytest.fixture
def cluster(tmp_path):
    file, processes = tmp_path / "scheduler.json", []

    def launch(*arguments):
        line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
        processes.append(
            subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )

    try:
        launch("scheduler", "--port", "0")
        for _ in range(2):
            launch("worker", "--nthreads", "1", "--no-nanny")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield file, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_worker_and_then_the_scheduler_are_lost(study, cluster, tmp_path):
    file, (scheduler, worker, _) = cluster
    process = start(study, tmp_path / "a", "--scheduler-file", file)
    wait_until(lambda: count(tmp_path / "a") > 8 or process.poll() is not None)
    worker.kill()
    assert process.wait(90) == 0, process.stderr.read()
    check_same(study, tmp_path / "a")

    process = start(study, tmp_path / "b", "--scheduler", json.loads(file.read_text())["address"])
    wait_until(lambda: count(tmp_path / "b") > 3 or process.poll() is not None)
    scheduler.kill()
    message = process.communicate(timeout=90)[1]
    assert process.returncode == 1
    assert "scheduler was lost" in message
    assert "Traceback" not in message
    finish(study, tmp_path / "b")
    check_same(study, tmp_path / "b")


def test_a_worker_of_another_version_or_without_the_folder_is_found(tmp_path):
    from sweep import __version__
    from sweep.execution.cluster import _process_check

    assert "not 0.0.0" in _process_check()("0.0.0", str(tmp_path))
    assert "cannot write" in _process_check()(__version__, str(tmp_path / "absent"))
