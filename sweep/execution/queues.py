"""A dask scheduler whose workers are jobs in a batch queue."""

import os
import shlex
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import dask
import distributed

from kernels.errors import InputError
from sweep.errors import RunError
from sweep.execution.batch_jobs import BatchJobs
from sweep.execution.interruption import if_interrupted

_QUEUES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
# Jobs left in a queue would cost their owner more than this wait does.
_SECONDS_TO_CANCEL_JOBS = 30.0
# A scheduler serves HTTP even without a dashboard.
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


def _jobqueue() -> ModuleType:
    # Its import sets a handler by which Ctrl-C exits as if all were well.
    handler = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            "--cluster needs dask-jobqueue", "install episweep with its 'cluster' extra"
        ) from None
    signal.signal(signal.SIGINT, handler)
    return dask_jobqueue  # type: ignore[no-any-return]


@contextmanager
def _temporary_keys(kind: str, results: Path) -> Iterator[distributed.Security]:
    """They lie where the site says, or else on the disk that the workers must share anyway."""
    parent = next(path for path in (results, *results.parents) if path.is_dir())
    if chosen := dask.config.get(f"jobqueue.{kind}.shared-temp-directory", None):
        parent = Path(os.path.expandvars(chosen)).expanduser().absolute()
    try:
        folder = tempfile.TemporaryDirectory(prefix=".episweep-keys-", dir=parent)
    except OSError as error:
        raise RunError(f"cannot write the workers' keys in {parent}: {error.strerror}") from None
    with folder, if_interrupted(folder.cleanup):
        made = distributed.Security.temporary()
        key, certificate = Path(folder.name, "key.pem"), Path(folder.name, "certificate.pem")
        key.write_text(made.tls_worker_key)
        certificate.write_text(made.tls_worker_cert)
        files = {"tls_ca_file": str(certificate)}
        for role in ("client", "scheduler", "worker"):
            files |= {f"tls_{role}_key": str(key), f"tls_{role}_cert": str(certificate)}
        yield distributed.Security(require_encryption=True, **files)


def _worker_options(kind: str, wants_dashboard: bool) -> dict[str, Any]:
    site = dask.config.get(f"jobqueue.{kind}", {})
    # dask-jobqueue quotes nothing in a job's script.
    options: dict[str, Any] = {} if site.get("python") else {"python": shlex.quote(sys.executable)}
    extra = list(site.get("worker-extra-args") or [])
    is_usual = site.get("worker-command") == "distributed.cli.dask_worker" and not site.get("extra")
    if is_usual and not wants_dashboard and "dashboard" not in " ".join(map(str, extra)):
        closed = ["--no-dashboard", "--dashboard-address", _NO_DASHBOARD["dashboard_address"]]
        options["worker_extra_args"] = extra + closed
    return options


def _options(kind: str, results: Path, stack: ExitStack) -> dict[str, Any]:
    """Whoever can reach a scheduler can run code on it, so it asks for keys unless told not to."""
    site = dask.config.get(f"jobqueue.{kind}.scheduler-options", None) or {}
    site = {key.replace("-", "_"): value for key, value in site.items()}
    wants_dashboard = site.get("dashboard", bool(site.get("dashboard_address")))
    options: dict[str, Any] = {
        "scheduler_options": site if wants_dashboard else _NO_DASHBOARD | site
    }
    options |= _worker_options(kind, wants_dashboard)
    is_plain = dask.config.get("distributed.comm.require-encryption", None) is False
    if is_plain or not (site.get("protocol") or "tls").startswith("tls"):
        return options
    if dask.config.get("distributed.comm.tls.ca-file", None):
        return options | {"security": distributed.Security(require_encryption=True)}
    return options | {"security": stack.enter_context(_temporary_keys(kind, results))}


@contextmanager
def queue_cluster(
    kind: str, workers: int, results: Path
) -> Iterator[tuple[distributed.SpecCluster, BatchJobs]]:
    """Its jobs end with it."""
    make = getattr(_jobqueue(), _QUEUES[kind])
    with ExitStack() as stack:
        try:
            cluster = make(**_options(kind, results, stack))
        except ValueError as error:
            raise InputError(
                f"dask has no usable settings for {kind}: {str(error).splitlines()[0]}",
                f"set cores and memory under jobqueue.{kind} in ~/.config/dask/jobqueue.yaml",
            ) from None
        stack.enter_context(cluster)
        jobs = BatchJobs(cluster, kind, workers)
        stack.enter_context(if_interrupted(jobs.cancel, _SECONDS_TO_CANCEL_JOBS))
        stack.callback(jobs.cancel)
        jobs.start()
        yield cluster, jobs
