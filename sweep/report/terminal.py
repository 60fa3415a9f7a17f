"""A finished study's results on the terminal."""

import math
import sys

from kernels.errors import listed
from sweep.analysis.rows import NO_EFFECT, NOT_YES_NO, PROBABILITY
from sweep.plan.scenarios import DIFFERENCE
from sweep.report.console import heading, print_table, say, warn
from sweep.report.wording import METHODS, RULE, SHOWN_APART, Method, subject
from sweep.storage.folder import Folder
from sweep.storage.manifest import Audit
from sweep.storage.tables import IndexRow, SummaryRow, read_rows

_MOST_ROWS = 40


def _number(value: float, form: str = ".4g") -> str:
    return "" if math.isnan(value) else format(value, form)


def _estimate(row: IndexRow) -> str:
    sign, form = ("", ".4g") if row.method == "morris" else (" ", ".4f")
    value = _number(row.value, sign + form)
    return value if math.isnan(row.low) else f"{value} [{row.low:{form}}, {row.high:{form}}]"


def _largest_first(row: IndexRow) -> float:
    return math.inf if math.isnan(row.value) else -abs(row.value)


def _print_pairs(rows: list[IndexRow]) -> None:
    pairs = sorted((x for x in rows if x.index == "S2" and x.low > 0), key=_largest_first)
    if texts := [f"{x.parameter} with {x.other} {_estimate(x).strip()}" for x in pairs[:3]]:
        say(f"largest S2: {'; '.join(texts)}")


def _print_ranked(title: str, rows: list[IndexRow], method: Method) -> None:
    lead = [row for row in rows if row.index == method.ranking]
    if all(math.isnan(row.value) for row in lead):
        heading(f"{title}: none ({lead[0].note})")
        return
    cells = {(row.index, row.parameter): _estimate(row) for row in rows if row.other is None}
    ranked = sorted((x for x in lead if not x.note.startswith(NO_EFFECT)), key=_largest_first)
    lines = [
        [row.parameter, *(cells[index, row.parameter] for index in method.indices), row.note]
        for row in ranked[:_MOST_ROWS]
    ]
    print_table(title, ["parameter", *method.indices, "note"], lines)
    if len(ranked) > _MOST_ROWS:
        say(f"and {len(ranked) - _MOST_ROWS} smaller ones in indices.parquet")
    for verdict in NO_EFFECT:
        if names := [row.parameter for row in lead if row.note.startswith(verdict)]:
            say(f"{verdict}: {listed(names)}")
    _print_pairs(rows)


def _print_rule(name: str, rows: list[IndexRow]) -> None:
    precision, coverage = rows[-2:]
    if math.isnan(precision.value):
        heading(f"Rule for {name}: {precision.note}")
        return
    heading(f"Rule for {name}, measured on {precision.n:,} sets that did not choose it")
    say(precision.note)
    say(f"precision {_estimate(precision)}")
    say(f"coverage  {_estimate(coverage)}   {coverage.note}")


def _print_indices(indices: list[IndexRow]) -> None:
    """Of a series, only the last time."""
    groups: dict[tuple[str, str, str], list[IndexRow]] = {}
    unfit: dict[str, None] = {}
    for row in indices:
        if row.note == NOT_YES_NO:
            unfit[subject(row.output, row.scenario)] = None
            continue
        name = SHOWN_APART.get(row.index, row.method)
        groups.setdefault((name, row.scenario, row.output), []).append(row)
    for (name, scenario, output), rows in groups.items():
        if name == RULE:
            _print_rule(subject(output, scenario), rows)
            continue
        method, time = METHODS[name], rows[-1].time
        latest = rows if math.isnan(time) else [row for row in rows if row.time == time]
        _print_ranked(f"{method.title}, {subject(output, scenario, time)}", latest, method)
    if unfit:
        heading(f"No regional analysis, which is for yes/no outputs, of {listed(unfit, 8)}")


def _name(row: SummaryRow) -> str:
    return subject(row.output, row.scenario, row.time)


def _distribution_line(row: SummaryRow) -> list[str]:
    mean = _number(row.mean)
    mean_is_the_result = PROBABILITY in row.note or row.scenario.endswith(DIFFERENCE)
    if mean_is_the_result and not math.isnan(row.mean_low):
        mean += f" [{row.mean_low:.4g}, {row.mean_high:.4g}]"
    spread = map(_number, (row.sd, row.q025, row.q50, row.q975))
    return [_name(row), mean, *spread, f"{row.failed:,}"]


def _elasticity_line(row: SummaryRow) -> list[str]:
    values = (_number(value, " .4f") for value in (row.baseline, row.q025, row.q975))
    return [_name(row), *values, _number(row.sign_flips, ".1%"), _number(row.ranks_first, ".1%")]


def _scenario_line(row: SummaryRow) -> list[str]:
    return [row.output, row.scenario, f"{row.p_lowest:.1%}", f"{row.p_highest:.1%}"]


def _print_summary(summary: list[SummaryRow], sets: int) -> None:
    """Of a series, only the last time."""
    rows = list({(row.scenario, row.output): row for row in summary}.values())
    if sets == 1:
        print_table("Outputs", ["output", "value"], ([_name(x), f"{x.mean:.8g}"] for x in rows))
        return
    header = ["output", "mean", "sd", "2.5%", "median", "97.5%", "failed"]
    print_table("Outputs", header, map(_distribution_line, rows))
    if elasticities := [row for row in rows if not math.isnan(row.ranks_first)]:
        print_table(
            "How far the baseline elasticities hold",
            ["elasticity", "baseline", "2.5%", "97.5%", "sign flips", "ranks first"],
            map(_elasticity_line, elasticities),
        )
    if ranked := [row for row in rows if not math.isnan(row.p_lowest)]:
        print_table(
            "The chance that each scenario is lowest or highest",
            ["output", "scenario", "lowest", "highest"],
            map(_scenario_line, sorted(ranked, key=lambda row: row.output)),
        )


def _print_audit(audit: Audit, dt: float | None) -> None:
    if not audit.outputs:
        return
    sets = f"{audit.sets:,} sets with dt = {dt:g}" if dt else f"{audit.sets:,} sets"
    print_table(
        f"Solver audit of {sets}, tolerance {audit.tolerance:g}: {audit.verdict}",
        ["output", "worst error", "in run"],
        (
            [name, "not checked", ""] if x.error is None else [name, f"{x.error:.1e}", str(x.run)]
            for name, x in audit.outputs.items()
        ),
    )


def _print_contents(folder: Folder, sets: int) -> None:
    shown = (p for p in folder.path.iterdir() if p.name[0] != "." and p != folder.chunks)
    names = sorted(f"{p.name}/" if p.is_dir() else p.name for p in shown)
    heading(f"{sets:,} sets are in {folder.path}: {', '.join(names)}")


def present(folder: Folder, quiet: bool, failures: list[str]) -> None:
    """`failures` are those of the report."""
    manifest = folder.finished_manifest()
    assert manifest.verdicts
    if not quiet:
        _print_indices(read_rows(IndexRow, folder.table("indices")))
        _print_summary(read_rows(SummaryRow, folder.table("summary")), manifest.sets)
        _print_audit(manifest.verdicts.audit, manifest.dt)
        for check in manifest.crosschecks or ():
            say(check.summary)
        _print_contents(folder, manifest.sets)
        sys.stdout.flush()
    for text in manifest.verdicts.warnings + failures:
        warn(text)
    for text in manifest.verdicts.problems:
        warn(text, "not trusted")
