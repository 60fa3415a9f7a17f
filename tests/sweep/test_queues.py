"""--cluster on loopback, with a stand-in for Slurm that runs each job at once."""

import asyncio
import os
import re
import signal
import sys
import threading
import time
from contextlib import ExitStack
from importlib.util import find_spec
from types import SimpleNamespace

import dask
import distributed
import pytest

from sweep import RunError
from sweep.cli import main
from sweep.execution import batch_jobs
from sweep.execution.queue_status import Listing, State, read_listings
from sweep.execution.queues import _options, queue_cluster
from tests.helpers import stored_bytes

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not find_spec("dask_jobqueue"), reason="needs the cluster extra"
)
# A job's number is that of its process group.
COMMANDS = {
    "sbatch": """job=$(cat "$1")
setsid sh -c "exec > slurm-\\$\\$.out 2>&1; $job" > /dev/null 2>&1 &
echo $! >> jobs; echo Submitted batch job $!""",
    "scancel": "echo $1 >> cancelled; kill -9 -$1",
    "squeue": "for x in $(cat jobs); do grep -qsv ') Z' /proc/$x/stat && echo $x R None; done; :",
}
STUDY = """\
model = "sir"
[vary]
all = { relative = 0.2 }
[design]
method = "lhs"
n = 4000
[solver]
t_end = 100
dt = 0.002
[outputs]
top = "peak(I)"
"""
RUN = ["run", "s.toml", "--out", "out", "--no-report", "--cluster", "slurm"]
SLURM = {
    "jobqueue.slurm.cores": 1,
    "jobqueue.slurm.memory": "1GB",
    "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1"},
    "jobqueue.slurm.worker-extra-args": ["--host", "127.0.0.1"],
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    import dask_jobqueue  # noqa: F401

    def stand_in(name, line):
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o700)

    for name, line in COMMANDS.items():
        stand_in(name, line)
    (tmp_path / "s.toml").write_text(STUDY)
    for name in ("_SECONDS_TO_BE_LISTED", "_SECONDS_AFTER_REFUSAL", "_LEAST_PAUSE"):
        monkeypatch.setattr(batch_jobs, name, 0.1)
    monkeypatch.setattr("sweep.execution.cluster._SECONDS_BETWEEN_LINES", 0.0)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    with dask.config.set(SLURM):
        yield stand_in


def test_a_study_runs_with_keys_that_end_with_it(slurm, tmp_path):
    (tmp_path / "s.toml").write_text('model = "sir"\n[outputs]\nR0 = "R0"\n')
    (tmp_path / "my run (1)").mkdir()
    assert main([*RUN, "--out", "my run (1)", "--quiet"]) == 0
    assert "Registered to" in (log := next(tmp_path.glob("slurm-*.out")).read_text())
    assert "tls://127.0.0.1" in log and re.search(r"dashboard at: +127.0.0.1:", log)
    assert not list(tmp_path.rglob(".*keys*"))


def jobs(folder, name="jobs"):
    return (folder / name).read_text().split()


def test_workers_that_expire_twice_are_replaced(slurm, tmp_path, capsys):
    def expire():
        done = 0
        for sign in (signal.SIGTERM, signal.SIGKILL):
            while len(list(tmp_path.glob("out/chunks/*.npz"))) < done + 4:
                time.sleep(0.01)
            os.killpg(int(last := jobs(tmp_path)[-1]), sign)
            while jobs(tmp_path)[-1] == last:
                time.sleep(0.01)
            done = len(list(tmp_path.glob("out/chunks/*.npz")))

    threading.Thread(target=expire, daemon=True).start()
    assert main(RUN) == 0
    assert len(jobs(tmp_path)) == 3 and jobs(tmp_path) == jobs(tmp_path, "cancelled")
    assert "waiting for a dask worker; jobs: 0 queued, 1 running" in capsys.readouterr().err
    assert main(["run", "s.toml", "--out", "local", "--no-report"]) == 0
    assert stored_bytes(tmp_path / "out") == stored_bytes(tmp_path / "local")


@pytest.mark.parametrize(
    ("sbatch", "message"),
    [
        ("echo 'sbatch: error: Invalid account' >&2; exit 1", "sbatch: error: Invalid account"),
        ("echo No room", "sbatch refused the job: No room"),
    ],
)
def test_a_refused_submission_ends_the_run_before_it_writes(
    sbatch, message, slurm, tmp_path, capsys
):
    slurm("sbatch", sbatch)
    assert main(RUN) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists() and not list(tmp_path.glob(".*keys*"))


def test_there_is_no_queue(slurm, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "/absent")
    assert main(RUN) == 1
    assert "cannot run sbatch" in capsys.readouterr().err


def test_jobs_that_bring_no_worker_end_the_run_with_their_log(slurm, tmp_path, capsys):
    with dask.config.set({"jobqueue.slurm.python": "/absent/python"}):
        assert main([*RUN, "--workers", "2"]) == 1
    said = capsys.readouterr().err
    assert "no worker can come" in said and "/absent/python: not found" in said
    assert len(jobs(tmp_path)) <= 5


def test_queued_jobs_are_shown_until_they_turn_out_to_be_stuck(slurm, tmp_path, capsys):
    slurm("sbatch", "test -e jobs && { echo QOS limit >&2; exit 1; }; echo 7 | tee jobs")
    slurm("scancel", "echo $1 >> cancelled")
    slurm(
        "squeue", "test -e asked && echo 7 PD PartitionTimeLimit || echo 7 PD Priority; : > asked"
    )
    assert main([*RUN, "--workers", "2"]) == 1
    said = capsys.readouterr().err
    assert said.count("warning: sbatch refused the job: QOS limit") == 1
    assert "jobs: 1 queued (Priority), 0 running" in said
    assert "no worker can come: the queue will never start these jobs (PartitionTimeLimit)" in said
    assert jobs(tmp_path, "cancelled") == ["7"]


def test_jobs_too_short_for_a_task_end_the_run(slurm, tmp_path):
    slurm("sbatch", "echo 7")
    slurm("scancel", ":")
    slurm("squeue", "exit 1")
    lost = {"distributed.deploy.lost-worker-timeout": 0}
    with dask.config.set(lost), queue_cluster("slurm", 1, tmp_path) as (cluster, queue):
        cluster.scheduler, real = SimpleNamespace(contact_address="a"), cluster.scheduler
        try:
            with pytest.raises(RunError, match="walltime long enough"):
                for number, done in enumerate([0, 1, 2, 3, 3, 3, 3], 1):
                    cluster.scheduler.workers = {0: SimpleNamespace(name=f"episweep-{number}-0")}
                    queue.tend(max(done - 1, 0) if number < 5 else done)
                    cluster.scheduler.workers = {}
                    queue.tend(done)
            assert number == 7
        finally:
            cluster.scheduler = real


def test_jobs_that_fail_beside_a_working_one_do_not_end_the_run(slurm, tmp_path, capsys):
    slurm("sbatch", "echo >> jobs; wc -l < jobs")
    slurm("scancel", ":")
    slurm("squeue", "echo 1 R None")
    with queue_cluster("slurm", 4, tmp_path) as (cluster, queue):
        workers = {0: SimpleNamespace(name="episweep-1")}
        cluster.scheduler, real = (
            SimpleNamespace(contact_address="a", workers=workers),
            cluster.scheduler,
        )
        try:
            time.sleep(0.2)
            queue.tend(1)
            assert str(queue) == "jobs: 0 queued, 1 running"
            assert "warning: jobs end before their worker connects" in capsys.readouterr().err
            slurm("squeue", ":")
            workers.clear()
            time.sleep(0.2)
            queue.tend(2)
            assert str(queue) == "jobs: 4 queued, 0 running"
        finally:
            cluster.scheduler = real


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("slurm", "11 PD None\n12 R None\n13 CG None\n"),
        (
            "pbs",
            "Job id  Name  User  Time Use S Queue\n------ ----- ----- ---- - -----\n"
            "11.head dask-worker me 0 Q workq\n12.head dask-worker me 00:01:02 R workq\n"
            "13.head dask-worker me 00:09:00 C workq\n",
        ),
        (
            "sge",
            "job-ID prior name user state submit/start at queue slots\n---------\n"
            " 11 0.5 dask me qw 12/20/2026 10:00:00 1\n 12 0.5 dask me r 12/20/2026 10:00:00 q 1\n"
            " 13 0.5 dask me dr 12/20/2026 10:00:00 q 1\n",
        ),
        ("lsf", "JOBID USER STAT QUEUE\n11 me PEND normal\n12 me RUN normal\n13 me EXIT normal\n"),
    ],
)
def test_what_each_queue_prints_is_understood(kind, text):
    states = {"11": State.QUEUED, "12": State.RUNNING, "13": State.ENDED}
    assert read_listings(kind, text) == {number: Listing(x) for number, x in states.items()}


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
