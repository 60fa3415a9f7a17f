"""The manifest of a new run, with the software and the processor that make its numbers."""

import platform
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

from kernels import __version__
from kernels.compile.target import processor
from sweep.plan.chunks import Cuts
from sweep.plan.designs import Morris, Sobol
from sweep.plan.plan import Plan
from sweep.storage.identity import fingerprint
from sweep.storage.manifest import FORMAT, Manifest

_PACKAGES = ("numba", "llvmlite", "numpy", "scipy", "SALib", "dask", "pandas", "pyarrow")
# Of the versions whose manifests name none.
_FIRST_SCHEMES = {"rk4": "rk4", "adaptive": "dop853", "stiff": "rodas5p"}


@cache
def cpu_name() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()} ({processor()[0]})"


@cache
def software() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in _PACKAGES}
    return {"episweep": __version__, "python": platform.python_version(), **versions}


def _schemes(plan: Plan) -> list[str]:
    return sorted({kernel.scheme for kernel in plan.evaluator.kernels(plan.solver)} - {""})


def schemes_so_far(plan: Plan, manifest: Manifest) -> Sequence[str]:
    is_unsaid = plan.outputs.timed and not manifest.schemes
    return [_FIRST_SCHEMES[plan.solver.method]] if is_unsaid else manifest.schemes


def schemes_from_now(plan: Plan, manifest: Manifest) -> list[str]:
    """Once this version has added sets."""
    return sorted({*schemes_so_far(plan, manifest), *_schemes(plan)})


def new_manifest(plan: Plan, dt: float | None, cuts: Cuts | None) -> Manifest:
    return Manifest(
        format=FORMAT,
        finished=False,
        name=plan.name,
        fingerprint=fingerprint(plan),
        study=plan.table,
        model=plan.model.table,
        seed=plan.design.seed,
        dt=dt,
        versions=software(),
        cpu=cpu_name(),
        timings={},
        cuts=cuts,
        schemes=_schemes(plan),
        level_rule=plan.design.level_rule if isinstance(plan.design, Morris) else 1,
    )


def recovered_manifest(plan: Plan, rows: int) -> Manifest:
    """For so many rows of format 1, whose manifest had no copy and is lost."""
    return replace(
        new_manifest(plan, plan.solver.dt, None),
        format=1,
        versions=dict.fromkeys(software(), "unknown"),
        cpu="unknown",
        schemes=(),
        n=rows // plan.design.block if isinstance(plan.design, Sobol) else plan.design.n,
    )
