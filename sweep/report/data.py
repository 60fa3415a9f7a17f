"""What a report is made from. Of the runs it takes a bounded sample, whatever n is."""

import math
from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from sweep.analysis.rows import NO_EFFECT
from sweep.plan.designs import Grid
from sweep.plan.scenarios import BASELINE
from sweep.report.labels import Labels
from sweep.report.wording import METHODS, OVERALL, SHOWN_APART
from sweep.storage.firings import stored_firings
from sweep.storage.folder import Folder
from sweep.storage.frames import RunReader, read_frame
from sweep.storage.identity import stored_plan
from sweep.storage.manifest import Manifest

_SAMPLE, _GRID_VALUES = 20_000, 2**22


def ranked(rows: pd.DataFrame) -> list[str]:
    """The parameters that can have an effect, largest first, from one method's indices."""
    lead = rows[rows["index"] == METHODS[rows["method"].iloc[0]].ranking]
    lead = lead[~lead["note"].str.startswith(NO_EFFECT)]
    sizes = lead["value"].abs().groupby(lead["parameter"], sort=False).max().dropna()
    return list(sizes.sort_values(ascending=False, kind="stable").index)


class ReportData:
    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self.indices, self.summary, self.convergence = (
            read_frame(folder, manifest, name) for name in ("indices", "summary", "convergence")
        )
        # With OVERALL and RULE as methods of their own.
        methods = self.indices["index"].map(SHOWN_APART).fillna(self.indices["method"])
        self.shown = self.indices.assign(method=methods)
        assert manifest.verdicts
        self.verdicts = manifest.verdicts
        self.parameter_order = [name for name in self.indices["parameter"].unique() if name]
        self.plan = plan = stored_plan(folder, manifest)
        self.labels = Labels(plan)
        self.series = [name for name, length in plan.evaluator.lengths.items() if length]
        self.numbers = [name for name in plan.outputs.columns if name not in self.series]
        # Elasticities have a figure of their own, unless there is nothing else.
        self.main = [x for x in self.numbers if x not in plan.outputs.elasticities] or self.numbers
        epidemic = plan.model.epidemic
        self.infected = [x.value.name for x in epidemic.listed] if epidemic else []
        columns, r0 = plan.outputs.columns, plan.outputs.r0
        self.r0_name = next((name for name, x in columns.items() if x is r0), None)
        # 0 unless the design is a grid.
        self.grid_axes = len(plan.design.names) if isinstance(plan.design, Grid) else 0

    @cached_property
    def _runs(self) -> pd.DataFrame:
        """The first runs if any are as good as others; else parts from all over."""
        reader, design = RunReader(self.folder, self.manifest), self.plan.design
        layout = self.manifest.layout(self.plan)
        if design.SHUFFLED:
            spans = [rows for rows in layout.spans if rows.start < _SAMPLE]
        else:
            spans = layout.spans[:: math.ceil(len(layout.spans) / 32)]
        reader.parts = [
            self.folder.part(index)
            for index, rows in enumerate(layout.chunks)
            if any(rows.start in span for span in spans)
        ]
        return reader.whole([name for name in reader.columns if name not in self.series])

    def _runs_of(self, scenario: str) -> pd.DataFrame:
        runs = self._runs
        return runs[runs["scenario"] == scenario] if self.plan.has_scenarios else runs

    @cached_property
    def sample(self) -> pd.DataFrame:
        return self._runs_of(BASELINE)

    def analysed(self, scenario: str) -> pd.DataFrame:
        """A scenario's runs in the sample that `where` keeps, which is judged on the baseline."""
        runs, analysis = self._runs_of(scenario), self.plan.analysis
        columns = {x: self.sample[x].to_numpy(float) for x in analysis.where_columns}
        return runs[analysis.keeps(columns, len(runs))]

    @cached_property
    def grid_runs(self) -> dict[str, pd.DataFrame]:
        """By scenario, for a grid of one or two parameters that is small enough to draw."""
        width = max(1, *self.plan.evaluator.lengths.values())
        if self.grid_axes not in (1, 2) or self.manifest.sets * width > _GRID_VALUES:
            return {}
        reader = RunReader(self.folder, self.manifest)
        runs = reader.whole(reader.columns)
        if not self.plan.has_scenarios:
            return {BASELINE: runs}
        return dict(list(runs.groupby("scenario", sort=False)))

    @cached_property
    def firings(self) -> dict[tuple[str, int], dict[str, list[float]]]:
        """By scenario and run, the times of each event that fires."""
        found: dict[tuple[str, int], dict[str, list[float]]] = {}
        for row in stored_firings(self.folder):
            found.setdefault((row.scenario, row.run), {}).setdefault(row.event, []).append(row.time)
        return found

    def is_featured(self, method: str, output: str) -> bool:
        """Whether these indices get a panel and a sentence, and not only their rows in a table."""
        return method in ("local", OVERALL) or output in self.main

    def estimates(
        self, method: str, timed: bool = False
    ) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """(scenario, output, rows) for each that has a value. Elasticity columns come last."""
        rows = self.shown[self.shown["method"] == method]
        rows = rows[rows["time"].notna() == timed]
        groups = [(*key, own) for key, own in rows.groupby(["scenario", "output"], sort=False)]
        groups.sort(key=lambda group: group[1] in self.plan.outputs.elasticities)
        for scenario, output, own in groups:
            if own["value"].notna().any():
                yield scenario, output, own
