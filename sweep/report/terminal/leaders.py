"""Rankings in a line or a few each: the leading parameters, with their notes as footnotes."""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from string import ascii_lowercase

from rich.cells import cell_len

from kernels.errors import printable
from sweep.analysis.rows import EXACT, INDISTINCT
from sweep.report.console import Table
from sweep.report.terminal.alike import NUMBER
from sweep.report.terminal.stored import Ranking
from sweep.report.wording import METHODS
from sweep.report.wrapping import wrap
from sweep.storage.tables import IndexRow

# The parts of a note that take nothing away from its number.
_HARMLESS = re.compile(f"ranking settled|(under the )?noise floor .*|{EXACT}|")
_WIDEST_SUBJECT = 30


def _merged(notes: list[str]) -> str:
    columns = zip(*map(NUMBER.findall, notes), strict=True)

    def span(_: re.Match[str]) -> str:
        numbers = sorted(set(next(columns)), key=lambda x: float(x.replace(",", "")))
        return f"{numbers[0]} to {numbers[-1]}" if numbers[1:] else numbers[0]

    return NUMBER.sub(span, notes[0])


class _Footnotes:
    """Notes that differ only in numbers share a letter, which gives their range."""

    def __init__(self) -> None:
        self._kinds: dict[str, list[str]] = {}

    @staticmethod
    def _parts(row: IndexRow) -> list[str]:
        return [part for part in row.note.split("; ") if not _HARMLESS.fullmatch(part)]

    def room(self, row: IndexRow) -> int:
        """What the row's mark will take."""
        return len(parts) + 3 if (parts := self._parts(row)) else 0

    def mark(self, row: IndexRow) -> str:
        letters = []
        for part in self._parts(row):
            self._kinds.setdefault(kind := NUMBER.sub("0", part), []).append(part)
            letters.append(self._letter(list(self._kinds).index(kind)))
        return f" ({''.join(sorted(letters))})" if letters else ""

    @staticmethod
    def _letter(place: int) -> str:
        return ascii_lowercase[place % len(ascii_lowercase)]

    def lines(self) -> list[str]:
        return [f"({self._letter(i)}) {_merged(x)}" for i, x in enumerate(self._kinds.values())]


def _entry(row: IndexRow) -> str:
    form = {"morris": ".3g", "local": "+z.3g", "prcc": "+z.2f"}.get(row.method, "z.2f")
    interval = "" if math.isnan(row.low) else f" [{row.low:{form}}, {row.high:{form}}]"
    return f"{row.parameter} {row.value:{form}}{interval}"


def _leaders(ranking: Ranking, notes: _Footnotes, depth: int, width: int) -> list[str]:
    """As many as fit into `depth` lines, and at least one."""
    if ranking.is_blank:
        return [f"none ({ranking.lead[0].note})"]
    ranked = ranking.ranked
    if not ranked:
        return ["no parameter has an effect"]
    lines: list[list[str]] = [[]]
    shown = 0
    for row in (x for x in ranked if not math.isnan(x.value)):
        rest = (
            f", {len(ranked) - shown - 1} more"
            if len(lines) == depth and ranked[shown + 1 :]
            else ""
        )
        needed = cell_len(", ".join([*lines[-1], _entry(row)]) + (rest or ",")) + notes.room(row)
        if lines[-1] and needed > width:
            if len(lines) == depth:
                break
            lines.append([])
        lines[-1].append(_entry(row) + notes.mark(row))
        shown += 1
    if len(ranked) > shown:
        lines[-1].append(f"{len(ranked) - shown} more")
    texts = [", ".join(line) for line in lines]
    return [*(f"{text}," for text in texts[:-1]), texts[-1]]


def is_unclear(ranking: Ranking) -> bool:
    return all(math.isnan(x.value) or x.note.startswith(INDISTINCT) for x in ranking.ranked)


def leaders_table(rankings: Sequence[Ranking], depth: int, width: int) -> Table:
    """Of one method. Each ranking takes up to `depth` lines."""
    subjects = [wrap(printable(x.subject), _WIDEST_SUBJECT, cell_len) for x in rankings]
    room = width - 3 - max(cell_len(line) for lines in subjects for line in lines)
    notes = _Footnotes()
    rows: list[tuple[str, str]] = []
    for ranking, subject in zip(rankings, subjects, strict=True):
        leaders = _leaders(ranking, notes, max(depth, len(subject)), room)
        rows += zip_longest(subject, leaders, fillvalue="")
    method = METHODS[rankings[0].method]
    by = f", by {method.ranking}" if len(method.indices) > 1 else ""
    return Table(method.title + by, rows=rows, remarks=notes.lines())
