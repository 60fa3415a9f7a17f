"""The manifest: what was run, and how it differs from what is asked for now."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from kernels.compile.target import processor
from kernels.errors import shorten
from kernels.solver import Solver
from kernels.text.entry import Entry
from sweep import __version__
from sweep.designs import Sobol, Table
from sweep.storage.folder import FORMAT, Folder
from sweep.study import Study
from sweep.study_file import read_study

_PACKAGES = ("numba", "llvmlite", "numpy", "scipy", "SALib", "dask", "pandas", "pyarrow")
_WORDS = ("name", "title", "source", "time_unit", "label", "unit")


def _without_words(table: Mapping[str, Any]) -> dict[str, Any]:
    model = {key: value for key, value in table.items() if key not in _WORDS}
    for section in ("parameters", "states"):
        entries = model.get(section, {}).items()
        model[section] = {k: v.get("value", v) if isinstance(v, dict) else v for k, v in entries}
    return model


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items() if item != {}}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    if isinstance(value, str):
        return "".join(value.split())
    return int(value) if isinstance(value, float) and value.is_integer() else value


def identity(study: Study) -> dict[str, Any]:
    """Everything that decides the stored numbers, but for an n that can be raised."""
    design = {"method": "point", **study.table.get("design", {})}
    if isinstance(study.design, Sobol):
        design = {"method": "sobol", "second_order": study.design.second_order}
    elif isinstance(study.design, Table):
        design = {"method": "table", "contents": study.design.digest}
    keys = ("set", "vary", "outputs", "scenarios")
    solver = {
        key: getattr(study.solver, key)
        for key in ("t_end", "method", "dt", "tolerance", "max_steps")
    }
    found = {
        "model": _without_words(study.model.table),
        "seed": study.design.seed,
        "design": design,
        "solver": solver,
        "storage": asdict(study.storage),
        **{key: study.table.get(key, {}) for key in keys},
    }
    order = {
        "varied names": study.design.names,
        "outputs": list(study.outputs.columns),
        "scenarios": [scenario.name for scenario in study.scenarios],
    }
    return {**_canonical(found), "order of": order}


def fingerprint(study: Study) -> str:
    return hashlib.sha256(json.dumps(identity(study), sort_keys=True).encode()).hexdigest()[:32]


def differences(old: Any, new: Any, keys: tuple[str, ...] = ()) -> Iterator[str]:
    if isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new):
        for key in {**(old or {}), **(new or {})}:
            yield from differences((old or {}).get(key), (new or {}).get(key), (*keys, key))
    elif old != new:
        was, now = (
            "absent" if x is None else shorten(json.dumps(x, ensure_ascii=False))
            for x in (old, new)
        )
        yield f"{'.'.join(keys)} was {was} and is now {now}"


def _cpu() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()} ({processor()[0]})"


def new_manifest(study: Study, solver: Solver) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in _PACKAGES}
    return {
        "format": FORMAT,
        "finished": False,
        "name": study.name,
        "fingerprint": fingerprint(study),
        "study": study.table,
        "model": study.model.table,
        "seed": study.design.seed,
        "dt": solver.dt,
        "versions": {"episweep": __version__, "python": platform.python_version(), **versions},
        "cpu": _cpu(),
        "timings": {},
    }


def stored_study(manifest: Mapping[str, Any], folder: Folder) -> Study:
    """The study again, from a results folder alone."""
    root = Entry.of({**manifest["study"], "model": manifest["model"]}, "manifest.json")
    return read_study(root, folder.path, manifest["name"], folder.table("design"))
