"""Every table of a study's results."""

import math
import re
from collections.abc import Iterator

from kernels.errors import listed
from sweep.analysis.rows import NO_EFFECT, PROBABILITY
from sweep.plan.scenarios import DIFFERENCE
from sweep.report.console import Table
from sweep.report.terminal.stored import Ranking, Stored, largest_first
from sweep.report.wording import METHODS, RULE, subject
from sweep.storage.tables import IndexRow, SummaryRow

MOST_ROWS = 40


def _number(value: float, form: str = ".4g") -> str:
    return "" if math.isnan(value) else format(value, form)


def _estimate(row: IndexRow) -> str:
    sign, form = ("", ".4g") if row.method == "morris" else (" ", ".4f")
    value = _number(row.value, sign + form)
    return value if math.isnan(row.low) else f"{value} [{row.low:{form}}, {row.high:{form}}]"


def largest_pairs(rows: list[IndexRow]) -> list[str]:
    pairs = sorted((x for x in rows if x.index == "S2" and x.low > 0), key=largest_first)
    return [f"{x.parameter} with {x.other} {_estimate(x).strip()}" for x in pairs[:3]]


def ranking_table(ranking: Ranking, most_rows: int = MOST_ROWS, most_names: int = 20) -> Table:
    method, lead, ranked = METHODS[ranking.method], ranking.lead, ranking.ranked
    title = f"{method.title}, {ranking.subject}"
    if ranking.is_blank:
        return Table(f"{title}: none ({lead[0].note})")
    rows = {(row.index, row.parameter): row for row in ranking.rows if row.other is None}
    lines = [
        [x.parameter, *(_estimate(rows[index, x.parameter]) for index in method.indices), x.note]
        for x in ranked[:most_rows]
    ]
    remarks = []
    if len(ranked) > most_rows:
        remarks.append(f"and {len(ranked) - most_rows} smaller ones in indices.parquet")
    for verdict in NO_EFFECT:
        if names := [row.parameter for row in lead if row.note.startswith(verdict)]:
            remarks.append(f"{verdict}: {listed(names, most_names)}")
    if pairs := largest_pairs(ranking.rows):
        remarks.append(f"largest S2: {'; '.join(pairs)}")
    header = ["parameter", *method.indices, "note"]
    return Table(title, header, lines, remarks)


def _rule_table(rule: Ranking) -> Table:
    precision, coverage = rule.rows[-2:]
    if math.isnan(precision.value):
        return Table(f"Rule for {rule.subject}: {precision.note}")
    return Table(
        f"Rule for {rule.subject}, measured on {precision.n:,} sets that did not choose it",
        remarks=[
            precision.note,
            f"precision {_estimate(precision)}",
            f"coverage  {_estimate(coverage)}   {coverage.note}".rstrip(),
        ],
    )


def _name(row: SummaryRow) -> str:
    return subject(row.output, row.scenario, row.time)


def restricted(title: str, row: SummaryRow) -> str:
    """With the [analysis] where that chose the row's sets, which ends its note."""
    found = re.search(r"(?:^|; )(where .*)", row.note, re.DOTALL)
    return f"{title}, {found[1]}" if found else title


def _distribution_line(row: SummaryRow) -> list[str]:
    mean = _number(row.mean)
    mean_is_the_result = PROBABILITY in row.note or row.scenario.endswith(DIFFERENCE)
    if mean_is_the_result and not math.isnan(row.mean_low):
        mean += f" [{row.mean_low:.4g}, {row.mean_high:.4g}]"
    spread = map(_number, (row.sd, row.q025, row.q50, row.q975))
    return [_name(row), mean, *spread, f"{row.failed:,}"]


def outputs_table(rows: list[SummaryRow], sets: int) -> Table:
    title = restricted("Outputs", rows[0]) if rows else "Outputs"
    if sets == 1:
        return Table(title, ["output", "value"], [[_name(x), f"{x.mean:.8g}"] for x in rows])
    header = ["output", "mean", "sd", "2.5%", "median", "97.5%", "failed"]
    return Table(title, header, [*map(_distribution_line, rows)])


def _elasticity_line(row: SummaryRow) -> list[str]:
    values = (_number(value, " .4f") for value in (row.baseline, row.q025, row.q975))
    return [_name(row), *values, _number(row.sign_flips, ".1%"), _number(row.ranks_first, ".1%")]


def elasticities_table(rows: list[SummaryRow]) -> Table:
    header = ["elasticity", "baseline", "2.5%", "97.5%", "sign flips", "ranks first"]
    title = restricted("How far the baseline elasticities hold", rows[0])
    return Table(title, header, [*map(_elasticity_line, rows)])


def _scenarios_table(rows: list[SummaryRow]) -> Table:
    rows = sorted(rows, key=lambda row: row.output)
    return Table(
        restricted("The chance that each scenario is lowest or highest", rows[0]),
        ["output", "scenario", "lowest", "highest"],
        [[x.output, x.scenario, f"{x.p_lowest:.1%}", f"{x.p_highest:.1%}"] for x in rows],
    )


def audit_title(stored: Stored) -> str:
    audit, dt = stored.verdicts.audit, stored.manifest.dt
    sets = "1 set" if audit.sets == 1 else f"{audit.sets:,} sets"
    if dt:
        sets += f" with dt = {dt:g}"
    return f"Solver audit of {sets}, tolerance {audit.tolerance:g}: {audit.verdict}"


def _audit_table(stored: Stored) -> Table:
    rows = [
        [name, "not checked", ""] if x.error is None else [name, f"{x.error:.1e}", str(x.run)]
        for name, x in stored.verdicts.audit.outputs.items()
    ]
    return Table(audit_title(stored), ["output", "worst error", "in run"], rows)


def all_tables(stored: Stored) -> Iterator[Table]:
    for ranking in stored.rankings:
        yield _rule_table(ranking) if ranking.method == RULE else ranking_table(ranking)
    if unfit := stored.not_yes_no:
        yield Table(f"No regional analysis, which is for yes/no outputs, of {listed(unfit, 8)}")
    yield outputs_table(stored.summary, stored.manifest.sets)
    if stored.manifest.sets > 1:
        if rows := [row for row in stored.summary if not math.isnan(row.ranks_first)]:
            yield elasticities_table(rows)
        if rows := [row for row in stored.summary if not math.isnan(row.p_lowest)]:
            yield _scenarios_table(rows)
    if stored.verdicts.audit.outputs:
        yield _audit_table(stored)
    yield Table("", remarks=[check.summary for check in stored.manifest.crosschecks or ()])
