"""The manifest of a new run, with the software and the processor that make its numbers."""

import platform
from importlib import metadata
from pathlib import Path

from kernels import __version__
from kernels.compile.target import processor
from sweep.plan.designs import Morris
from sweep.plan.plan import Plan
from sweep.storage.identity import fingerprint
from sweep.storage.manifest import Manifest

_PACKAGES = ("numba", "llvmlite", "numpy", "scipy", "SALib", "dask", "pandas", "pyarrow")


def _cpu() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()} ({processor()[0]})"


def new_manifest(plan: Plan, dt: float | None) -> Manifest:
    versions = {name: metadata.version(name) for name in _PACKAGES}
    return Manifest(
        finished=False,
        name=plan.name,
        fingerprint=fingerprint(plan),
        study=plan.table,
        model=plan.model.table,
        seed=plan.design.seed,
        dt=dt,
        versions={"episweep": __version__, "python": platform.python_version(), **versions},
        cpu=_cpu(),
        timings={},
        level_rule=plan.design.level_rule if isinstance(plan.design, Morris) else 1,
    )
