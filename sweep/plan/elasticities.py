"""The elasticities that a study wants at the model's own values."""

import re

from kernels.errors import InputError
from kernels.outputs.vocabulary import elasticity
from kernels.symbolic.expr import CONDITIONS, Expr
from sweep.plan.plan import Plan

# By (output, parameter): the expression, or why there is none.
Elasticities = dict[tuple[str, str], Expr | str]

_CALL = re.compile(r"\s*elasticity\s*\((.*?)(,[^(),]*)?\)\s*", re.DOTALL)


def quantity_name(plan: Plan, column: str) -> str:
    """The name of the output that an elasticity column is about, or else its text."""
    quantity, key = plan.outputs.elasticities[column].quantity, plan.outputs.keys[column]
    for name, value in plan.outputs.columns.items():
        if value is quantity:
            return name
    written = _CALL.fullmatch(str(plan.table["outputs"][key]))
    return written[1].strip() if written else key


def local_elasticities(plan: Plan) -> Elasticities:
    """Those among the outputs, and with the method "local" those of every other number."""
    outputs = plan.outputs
    found: Elasticities = {
        (quantity_name(plan, name), meaning.parameter): outputs.columns[name]
        for name, meaning in outputs.elasticities.items()
    }
    if "local" not in plan.analysis.methods:
        return found
    for name, value in outputs.columns.items():
        if name in outputs.elasticities or plan.evaluator.lengths[name] or value.op in CONDITIONS:
            continue
        for parameter in plan.model.parameters:
            try:
                if expression := elasticity(value, parameter):
                    found.setdefault((name, parameter), expression)
            except InputError as error:
                found[name, parameter] = error.problem
    return found
