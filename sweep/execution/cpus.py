"""The CPUs that this process may really use."""

import os


def allowed_cpus() -> int:
    """The least of the affinity mask, the cgroup's quota and what Slurm granted."""
    from dask.system import cpu_count

    limits = [int(cpu_count())]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if granted.isdecimal():
        limits.append(int(granted))
    return max(1, min(limits))
