"""The findings in plain words."""

import math

import pandas as pd

from kernels.errors import listed
from sweep.analysis.rows import BY_ASSOCIATION, HIDDEN, INDISTINCT, INERT, NOT_MONOTONE, PROBABILITY
from sweep.plan.designs import Continuation
from sweep.plan.designs.design import ON_DRAWS
from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.branches import branch_findings, r0_findings
from sweep.report.data import ReportData, ranked
from sweep.report.labels import Labels
from sweep.report.threshold_findings import threshold_finding
from sweep.report.wording import METHODS, OVERALL, RULE, subject
from sweep.storage.frames import RunReader
from sweep.storage.tables import IndexRow, SummaryRow

_NEGLIGIBLE = 0.01
_MEASURES = {
    "ST": "total index",
    "ST_overall": "total index",
    "S1": "first-order index",
    "shapley": "Shapley effect",
    "KS": "distance between yes and no",
    "median": "PAWN",
    "mu_star": "mean elementary effect",
}
_FORMATS = {"prcc": "+.2f", "local": "+.2f", "morris": ".3g"}


def _drivers(method: str, name: str, rows: pd.DataFrame, labels: Labels) -> str:
    index = METHODS[method].ranking
    lead = rows[rows["index"] == index].set_index("parameter")
    sizes, notes = lead["value"].abs(), lead["note"].str
    # These two have no scale of their own.
    scale = sizes.max() if method in ("morris", "local") else 1
    small, inert = sizes < _NEGLIGIBLE * scale, notes.startswith(INERT)
    unclear = small | inert | notes.startswith(INDISTINCT)
    tied = notes.contains(BY_ASSOCIATION, regex=False)
    clear = [x for x in ranked(rows) if not unclear[x]]
    top = [x for x in clear if not tied[x]]
    # A near tie for the last place named must not be cut in two.
    top = top[:3] + [x for x in top[3:6] if sizes[x] > 0.8 * sizes[top[2]]]
    measure, form = _MEASURES.get(index, index), _FORMATS.get(method, ".2f")
    valued = {x: labels.in_words(x, f"{lead.loc[x, 'value']:{form}}") for x in clear}
    if method == OVERALL:
        name = f"{name} as a whole"
    if drivers := ", ".join(valued[x] for x in top):
        text = f"{name} depends most on {drivers}, by {measure}."
    else:
        text = f"No parameter has a clear {measure} for {name}."
    if names := listed((valued[x] for x in clear if tied[x]), 8):
        text += f" Not in its equations, and only tied to inputs that are: {names}."
    if method in ("sobol", OVERALL, "efast", "morris") and (
        names := listed(lead.index[small & ~inert], 8)
    ):
        text += f" Next to no effect: {names}."
    if names := listed(lead.index[notes.contains(NOT_MONOTONE)], 8):
        text += f" PRCC understates the effect of {names}, which is not monotone."
    if names := listed(lead.index[notes.contains(HIDDEN)], 8):
        text += f" The median hides a large effect of {names} in a small part of its range."
    if names := listed(lead.index[inert | tied & unclear], 8):
        text += f" It cannot depend on {names}."
    return text


def _dependence(data: ReportData) -> list[str]:
    design, analysis = data.plan.table.get("design", {}), data.plan.analysis
    is_possible = design.get("method") == "table" or design.get("correlations") or analysis.where
    if not is_possible or set(analysis.methods).isdisjoint(ON_DRAWS):
        return []
    return [
        "Where inputs are correlated in these sets, an input's index includes what it tells of "
        "the others. It is not the effect of changing that input alone."
    ]


def _rule(precision: IndexRow) -> str:
    name = subject(precision.output, precision.scenario)
    if math.isnan(precision.value):
        return f"For {name} there is {precision.note}."
    return (
        f"A rule for {name}: {precision.note}. It was measured on {precision.n:,} sets that did "
        f"not choose it; the 95% interval of the first share is {precision.low:.1%} to "
        f"{precision.high:.1%}."
    )


def _level(row: SummaryRow, sets: int) -> str:
    """Empty for a scenario's own spread, since its difference from the baseline says more."""
    name = subject(row.output, row.scenario)
    interval = "" if math.isnan(row.mean_low) else f" ({row.mean_low:.4g} to {row.mean_high:.4g})"
    if math.isnan(row.mean):
        return f"{name} has no value in any run."
    among = ""
    if row.failed:
        among = f" This is over the {row.count:,} of {row.count + row.failed:,} sets with a value."
    if row.scenario.endswith(DIFFERENCE):
        scenario = row.scenario.removesuffix(DIFFERENCE)
        return f"{scenario} changes {row.output} by {row.mean:+.4g} on average{interval}.{among}"
    if sets == 1 or "constant" in row.note:
        return f"{name} is {row.mean:.6g}.{among}"
    if PROBABILITY in row.note:
        return f"{name} holds with probability {row.mean:.4g}{interval}.{among}"
    if row.scenario == BASELINE:
        return (
            f"{name} has a median of {row.q50:.4g}, "
            f"and lies from {row.q025:.4g} to {row.q975:.4g} in 95% of the sets.{among}"
        )
    return ""


def _of_continuation(data: ReportData, design: Continuation) -> list[str]:
    about = design.diagram, data.labels.in_words(design.factor.name), data.infected
    if data.r0_name is None:
        return branch_findings(*about)
    r0 = RunReader(data.folder, data.manifest).whole([data.r0_name])[data.r0_name].to_numpy()
    return r0_findings(*about, r0) + branch_findings(*about)


def findings(data: ReportData) -> list[str]:
    if isinstance(data.plan.design, Continuation):
        return _of_continuation(data, data.plan.design)
    drivers = [
        _drivers(method, subject(output, scenario), rows, data.labels)
        for method in METHODS
        for scenario, output, rows in data.estimates(method)
        if data.is_featured(method, output)
    ]
    precisions = data.shown[(data.shown["method"] == RULE) & (data.shown["index"] == "precision")]
    rules = [_rule(IndexRow(**row)) for row in precisions.to_dict("records")]
    summary = data.summary[data.summary["output"].isin(data.main)].to_dict("records")
    rows = [SummaryRow(**row) for row in summary]
    thresholds = [threshold_finding(data, row) for row in rows]
    levels = [_level(x, data.manifest.sets) for x, y in zip(rows, thresholds, strict=True) if not y]
    return [text for text in thresholds + drivers + _dependence(data) + rules + levels if text]
