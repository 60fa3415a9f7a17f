"""The elasticities at the model's own values, solved with the runs so no analysis has to."""

import numpy as np

from kernels.outputs.accuracy import tighter
from kernels.outputs.evaluator import Evaluator
from kernels.symbolic.expr import Expr
from sweep.analysis.methods.local import stored_rows
from sweep.plan.elasticities import Elasticities, local_elasticities
from sweep.plan.plan import Plan
from sweep.storage.atomic import write_atomically
from sweep.storage.folder import Folder
from sweep.storage.tables import IndexRow, encode_rows


def _evaluator(plan: Plan, wanted: Elasticities) -> tuple[Evaluator, dict[Expr, str]]:
    """One that gives all the expressions, and its name for each."""
    own = {value: name for name, value in plan.outputs.columns.items()}
    names = {
        expression: own.get(expression, f"{output} by {parameter}")
        for (output, parameter), expression in wanted.items()
        if isinstance(expression, Expr)
    }
    # The study's own kernels are compiled already, and will do unless more is asked for.
    if names.keys() <= own.keys():
        return plan.evaluator, names
    return Evaluator({name: expression for expression, name in names.items()}), names


def _solved(plan: Plan, wanted: Elasticities) -> list[IndexRow]:
    (evaluator, names), rows = _evaluator(plan, wanted), []
    for scenario in plan.scenarios:
        changed = scenario.apply(plan.model, {})
        result = evaluator(plan.model.point, changed, 1, tighter(plan.solver))
        for (output, parameter), expression in wanted.items():
            if isinstance(expression, str):
                values, length, reason = np.array([np.nan]), 0, expression
            else:
                name, reason = names[expression], result.statuses[result.status[0]]
                values, length = result.values[name].ravel(), evaluator.lengths[name]
            for time, value in zip(plan.times(length), values, strict=True):
                subject = scenario.name, output, time, "local", "elasticity", parameter
                note = reason if np.isnan(value) else ""
                rows.append(IndexRow(*subject, value=value, n=1, note=note))
    return rows


def store_elasticities(plan: Plan, folder: Folder) -> None:
    wanted = local_elasticities(plan)
    if wanted.keys() - {(row.output, row.parameter) for row in stored_rows(folder)}:
        write_atomically(folder.table("local"), encode_rows(IndexRow, _solved(plan, wanted)))
