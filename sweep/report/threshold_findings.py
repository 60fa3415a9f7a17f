"""What critical values, backward bifurcations and folds mean, in a reader's words."""

import math
import re

from kernels.bifurcation.critical import STAYS, Critical
from kernels.bifurcation.endemic import Coefficient, Fold
from kernels.symbolic.expr import ZERO, Expr
from sweep.analysis.crossings import trends
from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.data import ReportData
from sweep.storage.tables import SummaryRow

_SIDES = {"below": "R0 is below 1 at any value", "above": "no value is enough"}


def _trends(data: ReportData, critical: Critical, row: SummaryRow) -> set[float]:
    plan, runs = data.plan, data.analysed(row.scenario)
    scenario = next(x for x in plan.scenarios if x.name == row.scenario)
    draws = {name: runs[name].to_numpy() for name in plan.design.names}
    return trends(plan, critical, scenario, draws, runs[row.output].to_numpy())


def _why_none(data: ReportData, name: str, row: SummaryRow) -> str:
    """Empty unless R0 never crosses 1 in any sampled set that has no value."""
    runs, stays = data.analysed(row.scenario), STAYS.format(p=name)
    statuses = runs["status"][runs[row.output].isna()].unique()
    sides = {next((x for x in _SIDES if stays + x in status), "") for status in statuses}
    return "" if "" in sides else " or ".join(text for x, text in _SIDES.items() if x in sides)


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
    what, why = data.labels.in_words(name), _why_none(data, name, row)
    if not row.count:
        return f"No value of {what} was found that makes R0 equal 1{why and f': {why}'}."
    amount, found = _amount(data, name, row), _trends(data, critical, row)
    if found == {-1}:
        text = f"R0 falls below 1 once {what} passes {amount}."
    elif found == {1}:
        text = f"R0 is below 1 while {what} stays under {amount}."
    elif found:
        text = f"R0 crosses 1 both ways as {what} rises, so {row.output} is no single threshold."
    else:
        text = f"R0 is 1 where {what} is {amount}."
    if row.failed:
        share = _share(row.failed / (row.count + row.failed))
        text += f" This leaves out the {share} of sets in which {why or 'there is no such value'}."
    return text


def _backward(data: ReportData, name: str, row: SummaryRow) -> str:
    subject = f"The bifurcation in {data.labels.in_words(name)}"
    if not row.count:
        return f"No bifurcation with a direction was found in {data.labels.in_words(name)}."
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


def _probe(value: Expr) -> object:
    """Where totals may be conserved, a set takes one of two of the same kind."""
    if value.op == "where" and getattr(value.args[2].value, "bifurcation", None):
        other, usual = (x.value for x in value.args[1:])
        return usual if usual.bifurcation.balanced and type(other) is type(usual) else None
    return value.value


def threshold_finding(data: ReportData, row: SummaryRow) -> str:
    """Empty unless the output is one of those three as it stands."""
    column = data.plan.outputs.columns[row.output]
    if row.scenario.endswith(DIFFERENCE):
        return ""
    probe = _probe(column)
    sign = _probe(column.args[1]) if column.op == "less" and column.args[0] is ZERO else None
    if isinstance(probe, Critical):
        text = _critical(data, probe, row)
    elif isinstance(probe, Fold):
        text = _fold(data, probe.bifurcation.critical.parameter.value.name, row)
    elif isinstance(sign, Coefficient):
        text = _backward(data, sign.bifurcation.critical.parameter.value.name, row)
    else:
        return ""
    return text if row.scenario == BASELINE else f"{row.scenario}: {text}"
