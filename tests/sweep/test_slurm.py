"""--cluster on a real Slurm of one node. It takes six minutes, so it runs only when asked for."""

import os
import subprocess

import pytest

from tests.helpers import command, stored_bytes

pytestmark = pytest.mark.skipif(not os.environ.get("EPISWEEP_TEST_SLURM"), reason="needs a Slurm")
SITE = """\
jobqueue:
  slurm:
    cores: 1
    memory: 1GB
    scheduler-options: {host: 127.0.0.1}
    worker-extra-args: [--host, 127.0.0.1, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
"""
# About 100 s on one core.
STUDY = """\
model = "sir"
[vary]
all = { relative = 0.2 }
[design]
method = "lhs"
n = 20000
[solver]
t_end = 100
dt = 1e-4
[outputs]
top = "peak(I)"
"""


@pytest.fixture
def run_with(tmp_path):
    def run(*settings, flags=("--cluster", "slurm"), out="out"):
        (tmp_path / "site.yaml").write_text(SITE + "".join(f"    {x}\n" for x in settings))
        (tmp_path / "s.toml").write_text(STUDY)
        return subprocess.run(
            command("run", "s.toml", "--out", out, "--no-report", *flags),
            cwd=tmp_path,
            env=os.environ | {"DASK_CONFIG": str(tmp_path / "site.yaml")},
            capture_output=True,
            text=True,
            timeout=1200,
        )

    return run


def test_a_refused_submission(run_with):
    done = run_with("queue: absent")
    assert done.returncode == 1
    assert "invalid partition specified: absent" in done.stderr


def test_a_wall_time_that_the_partition_does_not_allow(run_with):
    done = run_with("walltime: 300-00:00:00")
    assert done.returncode == 1
    assert "PartitionTimeLimit" in done.stderr or "time limit is invalid" in done.stderr


def test_a_worker_that_cannot_start(run_with):
    done = run_with("python: /absent/python", "walltime: '00:01:00'")
    assert done.returncode == 1
    assert "/absent/python: No such file" in done.stderr


def test_workers_that_expire_twice(run_with, tmp_path):
    done = run_with("walltime: '00:01:00'", "job-script-prologue: [sleep 45]")
    assert done.returncode == 0, done.stderr
    assert "1 running" in done.stderr
    assert sum("DUE TO TIME LIMIT" in log.read_text() for log in tmp_path.glob("slurm-*")) >= 2
    assert run_with(flags=(), out="local").returncode == 0
    assert stored_bytes(tmp_path / "out") == stored_bytes(tmp_path / "local")
