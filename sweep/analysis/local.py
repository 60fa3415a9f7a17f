"""Elasticities at the model's own values."""

import re

import numpy as np
import pyarrow.parquet as pq

from kernels.errors import InputError
from kernels.outputs.accuracy import tighter
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import elasticity
from kernels.symbolic.expr import CONDITIONS, Expr
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import Row, write_rows
from sweep.storage.folder import Folder
from sweep.study import Study

Key = tuple[str, str]


def label_of(study: Study, column: str) -> str:
    """The name of the output that an elasticity column is about, or else its text."""
    quantity, key = study.outputs.elasticities[column].quantity, study.outputs.keys[column]
    for name, value in study.outputs.columns.items():
        if value is quantity:
            return name
    written = re.fullmatch(
        r"\s*elasticity\s*\((.*?)(,[^(),]*)?\)\s*", str(study.table["outputs"][key]), re.DOTALL
    )
    return written[1].strip() if written else key


def _wanted(study: Study) -> dict[Key, Expr | str]:
    """By (output, parameter): the expression, or why there is none."""
    outputs = study.outputs
    found: dict[Key, Expr | str] = {
        (label_of(study, name), e.parameter): outputs.columns[name]
        for name, e in outputs.elasticities.items()
    }
    if "local" in study.analysis.methods:
        for name, value in outputs.columns.items():
            if (
                name in outputs.elasticities
                or study.evaluator.lengths[name]
                or value.op in CONDITIONS
            ):
                continue
            for parameter in study.model.parameters:
                try:
                    if expression := elasticity(value, parameter):
                        found.setdefault((name, parameter), expression)
                except InputError as error:
                    found[name, parameter] = error.problem
    return found


def _stored(folder: Folder) -> list[Row]:
    try:
        return [Row(**item) for item in pq.read_table(folder.table("local")).to_pylist()]
    except (OSError, ValueError):
        return []


def _solved(study: Study, wanted: dict[Key, Expr | str]) -> list[Row]:
    own = {value: name for name, value in study.outputs.columns.items()}
    names = {
        x: own.get(x, f"{key[0]} by {key[1]}") for key, x in wanted.items() if isinstance(x, Expr)
    }
    # The study's own kernels are compiled already, and will do unless more is asked for.
    evaluator = (
        study.evaluator
        if names.keys() <= own.keys()
        else Evaluator({n: x for x, n in names.items()})
    )
    rows = []
    for scenario in study.scenarios:
        result = evaluator(
            study.model.point, scenario.apply(study.model, {}), 1, tighter(study.solver)
        )
        for (output, parameter), x in wanted.items():
            values = result.values[names[x]][0] if isinstance(x, Expr) else np.array(np.nan)
            times = (
                np.linspace(0, study.solver.t_end or 0, len(values)) if values.ndim else [np.nan]
            )
            for time, value in zip(times, np.atleast_1d(values), strict=True):
                note = (
                    x
                    if isinstance(x, str)
                    else result.statuses[result.status[0]] * bool(np.isnan(value))
                )
                rows.append(
                    Row(
                        scenario.name,
                        output,
                        time,
                        "local",
                        "elasticity",
                        parameter,
                        value=value,
                        n=1,
                        note=note,
                    )
                )
    return rows


def store_local(study: Study, folder: Folder) -> None:
    """Solved with the runs, so that a later analysis needs no solver."""
    wanted = _wanted(study)
    if not wanted.keys() <= {(item.output, item.parameter) for item in _stored(folder)}:
        write_rows(folder.table("local"), _solved(study, wanted))


def indices(evidence: Evidence) -> list[Row]:
    wanted = _wanted(evidence.study)
    rows = [item for item in _stored(evidence.folder) if (item.output, item.parameter) in wanted]
    if wanted.keys() - {(item.output, item.parameter) for item in rows}:
        raise InputError(
            "the local elasticities of these outputs are not stored, and need the solver",
            "use `sweep run`, which solves only what is missing",
        )
    return rows
