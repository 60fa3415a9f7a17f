"""The findings of a study whose tables do not fit on a screen."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.console import Table, paragraph, table_lines
from sweep.report.terminal import tables
from sweep.report.terminal.leaders import is_unclear, leaders_table
from sweep.report.terminal.stored import Ranking, Stored
from sweep.report.wording import METHODS, RULE, subject, trust
from sweep.storage.tables import SummaryRow

_Item = TypeVar("_Item")
# With room to spare, a ranking gets this many lines; and the only one of its method a table.
_DEEPEST = 4
_HEAD_START = 3


@dataclass
class _Section(Generic[_Item]):
    """A table that can be shown in part."""

    name: str
    # The most important first.
    items: Sequence[_Item]
    # From some of the items, and how much detail each gets.
    table: Callable[[Sequence[_Item], int], Table]
    # How many items come before any section's others. With none, it only gets room that is left.
    urgent: int
    most_detail: int = 1

    def lines(self, size: int, width: int) -> list[str]:
        """Up to the number of items, `size` counts them; beyond it, it adds detail."""
        if not size:
            return []
        total = len(self.items)
        table = self.table(self.items[:size], max(size - total, 0) + 1)
        if size < total:
            table = table._replace(title=f"{table.title} ({size} of {total:,})")
        return table_lines(table, width)

    @property
    def largest(self) -> int:
        return len(self.items) + self.most_detail - 1


def _rankings_table(width: int, rankings: Sequence[Ranking], detail: int) -> Table:
    if len(rankings) == 1 and detail > _DEEPEST:
        return tables.ranking_table(rankings[0], detail, most_names=6)
    return leaders_table(rankings, detail, width)


def _rules_table(rules: Sequence[Ranking], _: int) -> Table:
    rows = []
    for rule in rules:
        precision = rule.rows[-2]
        interval = f" (the first share: {precision.low:.1%} to {precision.high:.1%})"
        rows.append(
            [rule.subject, precision.note + ("" if math.isnan(precision.low) else interval)]
        )
    return Table("Rules", rows=rows)


def _pairs_table(rankings: Sequence[Ranking], _: int) -> Table:
    rows = [[x.subject, "; ".join(tables.largest_pairs(x.rows)[:2])] for x in rankings]
    return Table("The largest second-order indices", rows=rows)


def _changes_table(sets: int, rows: Sequence[SummaryRow], _: int) -> Table:
    lines = []
    for x in rows:
        mean = "no value" if math.isnan(x.mean) else f"{x.mean:+.4g}"
        if not math.isnan(x.mean_low):
            mean += f" [{x.mean_low:+.4g}, {x.mean_high:+.4g}]"
        if x.failed:
            mean += f", {x.failed:,} failed"
        lines.append(
            [subject(x.output, BASELINE, x.time), x.scenario.removesuffix(DIFFERENCE), mean]
        )
    title = f"{'Change' if sets == 1 else 'Mean change'} from the baseline"
    return Table(tables.restricted(title, rows[0]), rows=lines)


def _extremes_table(outputs: Sequence[list[SummaryRow]], _: int) -> Table:
    lines = []
    for rows in outputs:
        low, high = max(rows, key=lambda x: x.p_lowest), max(rows, key=lambda x: x.p_highest)
        lines.append(
            [
                subject(low.output, BASELINE, low.time),
                f"lowest: {low.scenario} ({low.p_lowest:.1%})",
                f"highest: {high.scenario} ({high.p_highest:.1%})",
            ]
        )
    title = "The scenario that is most often lowest or highest"
    return Table(tables.restricted(title, outputs[0][0]), rows=lines)


def _urgent(items: Sequence[Ranking] | Sequence[SummaryRow]) -> int:
    """A scenario by itself can wait, since its difference from the baseline says more."""
    return sum(x.scenario == BASELINE or x.scenario.endswith(DIFFERENCE) for x in items)


def _index_sections(stored: Stored, width: int) -> Iterator[_Section[Ranking]]:
    def priority(x: Ranking) -> tuple[int, ...]:
        is_plain, *rest = stored.priority(x.scenario, x.output)
        return x.is_blank, is_plain, x.method != RULE and is_unclear(x), *rest

    by_method: dict[str, list[Ranking]] = {x.method: [] for x in stored.rankings}
    for ranking in sorted(stored.rankings, key=priority):
        if ranking.output not in stored.minor:
            by_method[ranking.method].append(ranking)
    for method, own in by_method.items():
        urgent = _urgent([x for x in own if not x.is_blank]) or 1
        if method == RULE:
            yield _Section("rules", own, _rules_table, urgent)
            continue
        detail = tables.MOST_ROWS if len(own) == 1 else _DEEPEST
        yield _Section(METHODS[method].title, own, partial(_rankings_table, width), urgent, detail)
    paired = [x for x in by_method.get("sobol", ()) if tables.largest_pairs(x.rows)]
    yield _Section("second-order indices", paired, _pairs_table, 1)


def _summary_sections(
    stored: Stored,
) -> Iterator[_Section[SummaryRow] | _Section[list[SummaryRow]]]:
    sets = stored.manifest.sets
    rows = sorted(stored.summary, key=lambda x: stored.priority(x.scenario, x.output))
    main = [x for x in rows if x.output not in stored.minor]
    own = [x for x in main if not x.scenario.endswith(DIFFERENCE)]
    yield _Section(
        "outputs", own, lambda some, _: tables.outputs_table([*some], sets), _urgent(own)
    )
    changes = [x for x in main if x.scenario.endswith(DIFFERENCE)]
    yield _Section(
        "changes from the baseline", changes, partial(_changes_table, sets), len(changes)
    )
    if sets == 1:
        return
    compared: dict[str, list[SummaryRow]] = {}
    for row in own:
        if not math.isnan(row.p_lowest):
            compared.setdefault(row.output, []).append(row)
    yield _Section("ranks of scenarios", [*compared.values()], _extremes_table, 0)
    held = [x for x in rows if not math.isnan(x.ranks_first)]
    held.sort(key=lambda x: (x.scenario != BASELINE, -x.ranks_first, -abs(x.baseline)))
    yield _Section(
        "spreads of elasticities", held, lambda some, _: tables.elasticities_table([*some]), 0
    )


def _head(stored: Stored) -> list[str]:
    audit, lines = stored.verdicts.audit, [trust(stored.verdicts)]
    if audit.outputs:
        unchecked = sum(x.error is None for x in audit.outputs.values())
        rest = f"; {unchecked:,} of {len(audit.outputs):,} outputs not checked" if unchecked else ""
        lines.append(tables.audit_title(stored) + rest)
    if stored.not_yes_no and not any(x.method == "regional" for x in stored.rankings):
        lines.append("No regional analysis, since no output is yes/no.")
    return lines + [check.summary for check in stored.manifest.crosschecks or ()]


def _foot(stored: Stored, absent: list[str]) -> str:
    if stored.minor:
        absent = [*absent, f"the other rows of elasticity columns ({len(stored.minor):,})"]
    text = "--verbose shows all tables, and the Parquet files have every row."
    return f"Not shown: {', '.join(absent)}. {text}" if absent else text


def overview(stored: Stored, height: int, width: int) -> list[str]:
    """Its sections take turns to grow by a row, until `height` lines are full."""
    sections = [x for x in (*_index_sections(stored, width), *_summary_sections(stored)) if x.items]
    sizes, shown = [0] * len(sections), [list[str]() for _ in sections]
    head = [line for text in _head(stored) for line in paragraph(text, width)]

    def page() -> list[str]:
        absent = [x for x, size in zip(sections, sizes, strict=True) if not size]
        foot = _foot(stored, [f"{x.name} ({len(x.items):,})" for x in absent])
        return [*head, *(x for lines in shown for x in lines), "", *paragraph(foot, width)]

    def grows(i: int, limit: int) -> bool:
        if sizes[i] >= limit:
            return False
        before = shown[i]
        sizes[i] += 1
        shown[i] = sections[i].lines(sizes[i], width)
        if len(page()) <= height or sum(sizes) == 1:
            return True
        sizes[i], shown[i] = sizes[i] - 1, before
        return False

    # The first method and the outputs' own values come before the other methods.
    order = sorted(range(len(sections)), key=lambda i: i > 0 and sections[i].name != "outputs")
    for i in order[:2] * _HEAD_START:
        grows(i, sections[i].urgent)
    for limits in ([x.urgent for x in sections], [x.largest for x in sections]):
        growing = order
        while growing:
            growing = [i for i in growing if grows(i, limits[i])]
    return page()
