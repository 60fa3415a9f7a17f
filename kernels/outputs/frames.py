"""`Model.evaluate`: a frame of parameter sets in, a frame of outputs out."""

import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from kernels.errors import InputError, listed, suggest
from kernels.formats.equations import Equations
from kernels.outputs.accuracy import Pilot, with_extremes
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import Outputs, default_outputs, read_outputs
from kernels.solver import read_solver
from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry

_PILOT_SETS = 512


def _columns(model: Equations, frame: pd.DataFrame) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for label, column in frame.items():
        name = str(label)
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


@lru_cache(maxsize=64)
def _prepared(
    model: Equations, free: frozenset[str], texts: tuple[tuple[str, str], ...], t_end: float | None
) -> tuple[Equations, Outputs, Evaluator]:
    """Kept, so that a call inside someone's sampling loop does no symbolic work."""
    model = model.with_values({}, free)
    outputs = read_outputs(Entry.of({"outputs": dict(texts)}, "evaluate")["outputs"], model, t_end)
    return model, outputs, Evaluator(outputs.columns)


def _as_frame(sets: pd.DataFrame | Mapping[str, Any] | None) -> pd.DataFrame:
    if isinstance(sets, pd.DataFrame):
        return sets
    if sets is not None and not isinstance(sets, Mapping):
        problem = f"the parameter sets are a {type(sets).__name__}, which has no column names"
        raise InputError(problem, "pass pandas.DataFrame(array, columns=names)")
    sets = dict(sets or {})
    return pd.DataFrame(sets, index=None if any(map(np.ndim, sets.values())) else [0])


def evaluate_frame(
    model: Equations,
    sets: pd.DataFrame | Mapping[str, Any] | None,
    texts: Mapping[str, str] | None,
    threads: int,
    settings: Mapping[str, Any],
) -> pd.DataFrame:
    solver = read_solver(Entry.of(settings, "evaluate"))
    threads = Entry.of({"threads": threads}, "evaluate")["threads"].integer(1)
    frame = _as_frame(sets)
    varied, count = _columns(model, frame), len(frame)
    texts = default_outputs(model, bool(solver.t_end)) if texts is None else texts
    if not isinstance(texts, Mapping) or not all(isinstance(x, str) for x in texts.values()):
        raise InputError("outputs must map names to expressions", 'pass {"I_end": "final(I)"}')
    free = frozenset(varied.keys() & model.states.keys())
    model, outputs, evaluator = _prepared(model, free, tuple(texts.items()), solver.t_end)
    if count and solver.method == "rk4" and not solver.dt:
        rows = with_extremes(varied, count, _PILOT_SETS)
        few = {name: column[rows] for name, column in varied.items()}
        solver = Pilot(model, outputs, evaluator, few, len(rows)).with_step(solver)

    result = evaluator(model.point, varied, count, solver, threads)
    if result.negative:
        counts = listed(
            f"{name} in {sets:,} of {count:,} sets" for name, sets in result.negative.items()
        )
        warnings.warn(f"states went below zero: {counts}", RuntimeWarning, stacklevel=3)
    data: dict[str, Any] = {
        name: x if x.ndim == 1 else list(x) for name, x in result.values.items()
    }
    data["status"] = pd.Series(result.statuses).array.take(result.status)
    return pd.DataFrame(data, index=frame.index, copy=False)
