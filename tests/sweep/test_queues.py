"""--cluster on loopback, with a stand-in for Slurm that runs each job at once."""

import asyncio
import os
import sys
from contextlib import ExitStack
from importlib.util import find_spec

import dask
import distributed
import pytest

from sweep.cli import main
from sweep.execution.queues import _options, queue_cluster

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not find_spec("dask_jobqueue"), reason="needs the cluster extra"
)
COMMANDS = {
    "sbatch": 'job=$(cat "$1"); setsid sh -c "$job" > job.log 2>&1 & echo Submitted batch job $!',
    "scancel": "kill -9 -$1",
}
SLURM = {
    "jobqueue.slurm.cores": 1,
    "jobqueue.slurm.memory": "1GB",
    "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1"},
    "jobqueue.slurm.worker-extra-args": ["--host", "127.0.0.1", "--no-dashboard"],
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    import dask_jobqueue  # noqa: F401

    for name, line in COMMANDS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    with dask.config.set(SLURM):
        yield


def test_a_study_runs_with_keys_that_end_with_it(slurm, tmp_path):
    (tmp_path / "s.toml").write_text('model = "sir"\n[outputs]\nR0 = "R0"\n')
    assert main(["run", "s.toml", "--cluster", "slurm", "--no-report", "--quiet"]) == 0
    assert "Registered to" in (log := (tmp_path / "job.log").read_text())
    assert "tls://127.0.0.1" in log
    assert not list(tmp_path.rglob(".*keys*"))


def test_a_client_without_the_keys_is_turned_away(slurm, tmp_path):
    async def ask(address, security):
        pool = await distributed.core.ConnectionPool(
            connection_args=security.get_connection_args("client"), timeout=1
        )
        try:
            return (await pool(address).identity())["type"]
        finally:
            await pool.close()

    with queue_cluster("slurm", 0, tmp_path / "results" / "s") as (cluster, _):
        (keys,) = tmp_path.glob(".episweep-keys-*")
        assert keys.stat().st_mode & 0o077 == 0
        assert cluster.scheduler.http_server.address == "127.0.0.1"
        address = cluster.scheduler_address
        assert asyncio.run(ask(address, cluster.security)) == "Scheduler"
        for stranger in (
            (address.replace("tls", "tcp"), distributed.Security()),
            (address, distributed.Security.temporary()),
        ):
            with pytest.raises(OSError):
                asyncio.run(ask(*stranger))


@pytest.mark.parametrize(
    ("site", "has_keys", "has_dashboard"),
    [
        ({}, True, False),
        ({"distributed.comm.require-encryption": False}, False, False),
        ({"jobqueue.slurm.scheduler-options": {"protocol": "tcp://"}}, False, False),
        ({"jobqueue.slurm.scheduler-options": {"dashboard-address": "127.0.0.1:9"}}, True, True),
    ],
)
def test_the_site_has_the_last_word(site, has_keys, has_dashboard, slurm, tmp_path):
    with dask.config.set(site), ExitStack() as stack:
        options = _options("slurm", tmp_path, stack)
    assert ("security" in options) == has_keys
    assert options["scheduler_options"].get("dashboard", True) == has_dashboard


def test_the_site_has_keys_of_its_own(slurm, tmp_path):
    made, site = distributed.Security.temporary(), {"distributed.comm.tls.ca-file": "cert"}
    (tmp_path / "key").write_text(made.tls_worker_key)
    (tmp_path / "cert").write_text(made.tls_worker_cert)
    for role in ("client", "scheduler", "worker"):
        site |= {f"distributed.comm.tls.{role}.{name}": name for name in ("key", "cert")}
    with dask.config.set(site), queue_cluster("slurm", 0, tmp_path) as (cluster, _):
        assert cluster.scheduler_address.startswith("tls://")
        assert "--tls-key key" in cluster.job_script()
        assert not list(tmp_path.glob(".episweep-keys-*"))
