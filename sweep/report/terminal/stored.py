"""A finished folder's rows as the terminal shows them: of a series, only the last time."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

from sweep.analysis.rows import NO_EFFECT, NOT_YES_NO
from sweep.plan.scenarios import BASELINE, DIFFERENCE
from sweep.report.wording import METHODS, RULE, SHOWN_APART, subject
from sweep.storage.folder import Folder
from sweep.storage.tables import IndexRow, SummaryRow, read_rows


def largest_first(row: IndexRow) -> float:
    return math.inf if math.isnan(row.value) else -abs(row.value)


class Ranking(NamedTuple):
    """One method's rows for one output in one scenario."""

    method: str
    scenario: str
    output: str
    rows: list[IndexRow]

    @property
    def subject(self) -> str:
        return subject(self.output, self.scenario, self.rows[-1].time)

    @property
    def lead(self) -> list[IndexRow]:
        """The rows of the index that parameters are ranked by."""
        return [row for row in self.rows if row.index == METHODS[self.method].ranking]

    @property
    def ranked(self) -> list[IndexRow]:
        return sorted((x for x in self.lead if not x.note.startswith(NO_EFFECT)), key=largest_first)

    @property
    def is_blank(self) -> bool:
        return all(math.isnan(x.value) for x in (self.rows if self.method == RULE else self.lead))


class Stored:
    def __init__(self, folder: Folder) -> None:
        self._folder, self.manifest = folder, folder.finished_manifest()
        assert self.manifest.verdicts
        self.verdicts = self.manifest.verdicts

    @cached_property
    def _indices(self) -> list[IndexRow]:
        return read_rows(IndexRow, self._folder.table("indices"))

    @cached_property
    def summary(self) -> list[SummaryRow]:
        rows = read_rows(SummaryRow, self._folder.table("summary"))
        return list({(row.scenario, row.output): row for row in rows}.values())

    @cached_property
    def rankings(self) -> list[Ranking]:
        groups: dict[tuple[str, str, str], list[IndexRow]] = {}
        for row in self._indices:
            if row.note != NOT_YES_NO:
                method = SHOWN_APART.get(row.index, row.method)
                groups.setdefault((method, row.scenario, row.output), []).append(row)
        return [
            Ranking(*key, [x for x in rows if math.isnan(x.time) or x.time == rows[-1].time])
            for key, rows in groups.items()
        ]

    @property
    def not_yes_no(self) -> list[str]:
        """What the regional analysis passed over."""
        rows = (row for row in self._indices if row.note == NOT_YES_NO)
        return list(dict.fromkeys(subject(row.output, row.scenario) for row in rows))

    @cached_property
    def names(self) -> set[str]:
        """Of the outputs and the parameters."""
        return {x.output for x in self.summary} | {
            x.parameter for x in self._indices if x.parameter
        }

    @cached_property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(row.scenario for row in self.summary))

    @cached_property
    def minor(self) -> set[str]:
        """The outputs that are elasticities, unless all are. They would crowd out the others."""
        rows = self.summary
        found = {
            x.output for x in rows if not (math.isnan(x.baseline) and math.isnan(x.ranks_first))
        }
        return found if any(row.output not in found for row in rows) else set()

    @cached_property
    def _places(self) -> dict[str, tuple[int, int]]:
        """Each output's place among those that start alike, as strata do, and among all."""
        found, seen = {}, Counter[str]()
        for place, name in enumerate(dict.fromkeys(row.output for row in self.summary)):
            family = name.partition("_")[0]
            found[name] = seen[family], place
            seen[family] += 1
        return found

    def priority(self, scenario: str, output: str) -> tuple[int, ...]:
        """What is shown first: the study's own order, but no family of outputs crowds out the rest.

        A scenario's difference from the baseline says more than the scenario by itself.
        """
        in_family, place = self._places.get(output, (0, 0))
        is_difference = scenario.endswith(DIFFERENCE)
        is_plain = scenario != BASELINE and not is_difference
        number = self.scenarios.index(scenario.removesuffix(DIFFERENCE))
        return is_plain, in_family, is_difference, place + number
