"""What critical values, backward bifurcations and folds mean, in a reader's words."""

import math
import re

import numpy as np

from kernels.bifurcation.critical import Critical
from kernels.bifurcation.endemic import Coefficient, Fold
from kernels.probes.eigenvalue import Eigenvalue, evaluate_uncompiled
from kernels.probes.probe import probes_in
from kernels.symbolic.expr import ZERO
from kernels.symbolic.system import input_symbol
from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.data import ReportData
from sweep.storage.tables import SummaryRow

# The sets in which R0 is seen to fall or to rise.
_TRIED = 200


def _trend(data: ReportData, critical: Critical, row: SummaryRow) -> float:
    """-1 if R0 falls through 1 in all the sets that are tried, 1 if it rises, and else 0."""
    if not all(isinstance(x, Eigenvalue) for x in probes_in([critical.r0])):
        return 0.0
    plan, runs = data.plan, data.analysed(row.scenario).dropna(subset=row.output)[:_TRIED]
    scenario = next(x for x in plan.scenarios if x.name == row.scenario)
    draws = scenario.apply(plan.model, {x: runs[x].to_numpy() for x in plan.design.names})
    point = {**plan.model.point, **{input_symbol(name): x for name, x in draws.items()}}
    value = runs[row.output].to_numpy()
    with np.errstate(all="ignore"):
        (r0,) = evaluate_uncompiled(
            [critical.r0], point | {critical.parameter: value + 1e-6 * abs(value)}
        )
    signs = set(np.sign(r0 - 1).tolist())
    return float(signs.pop()) if len(signs) == 1 else 0.0


def _amount(data: ReportData, name: str, row: SummaryRow) -> str:
    unit = re.sub(r"^1 ?/ ?(?=\w+$)", "per ", data.labels.unit(name))
    unit = "" if unit in ("", "per time") else f" {unit}"
    if row.count == 1 or row.min == row.max:
        return f"{row.mean:.6g}{unit}"
    return f"{row.q50:.4g}{unit} (the median; 95% of sets: {row.q025:.4g} to {row.q975:.4g})"


def _share(part: float) -> str:
    """With digits enough that few never read as none."""
    least = min(part, 1 - part)
    return f"{part:.{max(0, 1 - math.floor(math.log10(100 * least))) if least else 0}%}"


def _critical(data: ReportData, critical: Critical, row: SummaryRow) -> str:
    name = critical.parameter.value.name
    what = data.labels.in_words(name)
    if not row.count:
        return f"No value of {what} was found that makes R0 equal 1."
    amount, trend = _amount(data, name, row), _trend(data, critical, row)
    if trend < 0:
        text = f"R0 falls below 1 once {what} passes {amount}."
    elif trend > 0:
        text = f"R0 is below 1 while {what} stays under {amount}."
    else:
        text = f"R0 is 1 where {what} is {amount}."
    if row.failed:
        share = _share(row.failed / (row.count + row.failed))
        text += f" This leaves out the {share} of sets with no such value."
    return text


def _backward(data: ReportData, name: str, row: SummaryRow) -> str:
    subject = f"The bifurcation in {data.labels.in_words(name)}"
    if not row.count:
        return f"{subject} has no direction that could be told."
    sets = (
        "" if row.count + row.failed == 1 else " in every set" + " that has one" * bool(row.failed)
    )
    if row.mean == 0:
        return (
            f"{subject} is forward{sets}: no endemic state branches off where R0 is just below 1."
        )
    sets = sets if row.mean == 1 else f" in {_share(row.mean)} of the sets"
    return f"{subject} is backward{sets}: there the disease can persist though R0 is below 1."


def _fold(data: ReportData, name: str, row: SummaryRow) -> str:
    what = data.labels.in_words(name)
    if not row.count:
        return f"No turn of the endemic branch was found as {what} changes."
    among = f", in the {_share(row.count / (row.count + row.failed))} of sets with a turn" * bool(
        row.failed
    )
    return f"The endemic branch first turns where {what} is {_amount(data, name, row)}{among}."


def threshold_finding(data: ReportData, row: SummaryRow) -> str:
    """Empty unless the output is one of those three as it stands."""
    column = data.plan.outputs.columns[row.output]
    if row.scenario.endswith(DIFFERENCE):
        return ""
    sign = column.args[1].value if column.op == "less" and column.args[0] is ZERO else None
    if isinstance(column.value, Critical):
        text = _critical(data, column.value, row)
    elif isinstance(column.value, Fold):
        text = _fold(data, column.value.bifurcation.critical.parameter.value.name, row)
    elif isinstance(sign, Coefficient):
        text = _backward(data, sign.bifurcation.critical.parameter.value.name, row)
    else:
        return ""
    return text if row.scenario == BASELINE else f"{row.scenario}: {text}"
