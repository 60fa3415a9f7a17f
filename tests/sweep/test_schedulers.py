"""The user's own dask scheduler: one that adapts, one that is absent, one that is unfit."""

import subprocess
import sys

import dask
import distributed
import pytest

from sweep.cli import main
from tests.helpers import ishigami, run, stored_bytes

LOCAL = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
WITHOUT_EPISWEEP = """\
import sys
sys.modules["sweep"] = None
from distributed.cli.dask_scheduler import main
main()
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('model = "sir"\n[outputs]\nR0 = "R0"\n')
    return "s.toml"


def test_an_adaptive_cluster_with_no_workers_gets_its_tasks(tmp_path):
    table = ishigami({"method": "sobol", "n": 1024})
    with distributed.LocalCluster(
        processes=False, n_workers=0, scheduler_kwargs={"dashboard": False}, **LOCAL
    ) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        with distributed.Client(cluster) as client:
            adaptive = run(table, tmp_path / "adaptive", client=client)
    assert stored_bytes(adaptive.path) == stored_bytes(run(table, tmp_path / "local").path)


@pytest.mark.parametrize(
    ("name", "flaw"),
    [("absent.json", "does not exist"), ("a/b.json", "does not exist"), ("s.toml", "names no")],
)
def test_a_scheduler_file_that_does_not_come(name, flaw, study, tmp_path, capsys):
    with dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        assert main(["run", study, "--scheduler-file", name, "--no-report"]) == 1
    assert f"error: the scheduler file {name} {flaw}" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()


def test_a_scheduler_without_episweep(study, tmp_path, capsys):
    line = [sys.executable, "-c", WITHOUT_EPISWEEP, "--host", "127.0.0.1", "--port", "0"]
    line += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "f.json"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as scheduler:
        try:
            assert main(["run", study, "--scheduler-file", "f.json", "--no-report"]) == 1
        finally:
            scheduler.kill()
    assert "error: the dask scheduler does not have episweep" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()
