"""`Model.evaluate`: a frame of parameter sets in, a frame of outputs out."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from kernels.errors import InputError, listed, suggest
from kernels.formats.equations import Equations
from kernels.formats.model_file import with_free_rules
from kernels.outputs.accuracy import WARNING_FACTOR, Pilot, tighter
from kernels.outputs.audit import crosschecks
from kernels.outputs.request import below_zero, read_request, read_settings
from kernels.solver import Solver
from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from kernels.text.pasted import meanings

_AUDIT_SETS = 128


def _columns(model: Equations, frame: pd.DataFrame) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    names = meanings(map(str, frame), model.values)
    for label, column in frame.items():
        name = names[str(label)]
        if name not in model.parameters and name not in model.states:
            problem = f"column '{name}' is not a parameter or a state of {model.name}"
            raise InputError(problem, suggest(name, model.values))
        if name in columns:
            raise InputError(f"there are two columns '{name}'", "drop one of them")
        if column.dtype.kind not in "fiub" and len(column):
            raise InputError(
                f"column '{name}' holds {column.dtype}", "convert it with pandas.to_numeric"
            )
        columns[name] = np.asarray(column.to_numpy(float), float)
    return columns


def _as_frame(sets: pd.DataFrame | Mapping[str, Any] | None) -> pd.DataFrame:
    if isinstance(sets, pd.DataFrame):
        return sets
    if sets is not None and not isinstance(sets, Mapping):
        problem = f"the parameter sets are a {type(sets).__name__}, which has no column names"
        raise InputError(problem, "pass pandas.DataFrame(array, columns=names)")
    sets = dict(sets or {})
    return pd.DataFrame(sets, index=None if any(map(np.ndim, sets.values())) else [0])


def _audit(pilot: Pilot, solver: Solver) -> tuple[dict[str, object], list[str]]:
    """Its record, and its doubts."""
    errors: dict[str, float] = {}
    if pilot.outputs.timed:
        errors = pilot.errors(pilot.solve(solver), pilot.solve(tighter(solver)))
    checks = crosschecks(pilot, solver)
    doubts = [check.complaint for check in checks if check.wrong]
    limit = WARNING_FACTOR * solver.tolerance
    if large := listed(f"{name} ({x:.2g})" for name, x in errors.items() if x > limit):
        remedy = "a smaller dt" if solver.dt else "a tighter tolerance"
        doubts.append(f"The solver's error in {large} is over {limit:g}. Use {remedy}.")
    unchecked = [name for name, error in errors.items() if np.isnan(error)]
    unchecked += [name for check in checks if not check.checked for name in check.outputs]
    if unchecked:
        doubts.append(f"The audit could check no value of {listed(unchecked)}.")
    record: dict[str, object] = {
        "verdict": "warning" if doubts else "sound",
        "sets": pilot.count,
        "errors": errors,
        "crosschecks": [asdict(check) | {"wrong": len(check.wrong)} for check in checks],
    }
    return record, doubts


def evaluate_frame(
    model: Equations,
    sets: pd.DataFrame | Mapping[str, Any] | None,
    texts: Mapping[str, str] | None,
    threads: int,
    audit: bool,
    settings: Mapping[str, Any],
) -> pd.DataFrame:
    solver, threads = read_settings("evaluate", settings, threads)
    audit = Entry.of({"audit": audit}, "evaluate")["audit"].flag(False)
    frame = _as_frame(sets)
    model = with_free_rules(model, map(str, frame))
    varied, count = _columns(model, frame), len(frame)
    request = read_request(model, varied, texts, solver, threads)
    result, solver = request.solve(varied, count)
    record, doubts = (
        _audit(request.pilot(varied, count, _AUDIT_SETS), solver) if audit and count else ({}, [])
    )
    for doubt in [*request.outputs.warnings, *doubts, *below_zero(result)]:
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    data: dict[str, Any] = {
        name: x if x.ndim == 1 else list(x) for name, x in result.values.items()
    }
    data["status"] = pd.Series(result.statuses).array.take(result.status)
    found = pd.DataFrame(data, index=frame.index, copy=False)
    if record:
        found.attrs["audit"] = record
    return found
