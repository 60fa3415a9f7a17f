"""What a report is made from. Of the runs it takes a bounded sample, whatever n is."""

import math
import re
from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from kernels.errors import printable, shorten
from kernels.symbolic.latex import latex_name, split_name
from sweep.analysis.rows import INERT, ROUNDING_ONLY
from sweep.designs.grid import Grid
from sweep.execution.chunks import chunk_rows
from sweep.results import Results
from sweep.scenarios import BASELINE
from sweep.storage.folder import Folder
from sweep.storage.manifest import stored_study
from sweep.storage.runs import RunReader
from sweep.terminal import LAYOUT

_SAMPLE, _GRID_VALUES = 20_000, 2**22


def plain(text: str) -> str:
    """For matplotlib, which reads what stands between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


class Material:
    def __init__(self, results: Results) -> None:
        self.results, self.manifest, self.folder = results, results.manifest, Folder(results.path)
        self.indices, self.summary = results.indices(), results.summary()
        self.convergence = results.convergence()
        self.parameter_order = list(self.indices["parameter"].unique())
        self.study = study = stored_study(self.manifest, self.folder)
        self.series = [name for name, length in study.evaluator.lengths.items() if length]
        self.numbers = [name for name in study.outputs.columns if name not in self.series]
        # Elasticities have a figure of their own, unless there is nothing else.
        self.main = [x for x in self.numbers if x not in study.outputs.elasticities] or self.numbers
        self.grid = study.design.levels if isinstance(study.design, Grid) else []

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The baseline's first runs if any are as good as others; else parts from all over."""
        reader, design = RunReader(self.folder, self.manifest), self.study.design
        if design.SHUFFLED:
            chunks = chunk_rows(self.study, self.manifest["n"])
            reader.parts = reader.parts[: sum(rows.start < _SAMPLE for rows in chunks)]
        else:
            reader.parts = reader.parts[:: math.ceil(len(reader.parts) / 32)]
        runs = reader.whole([name for name in reader.columns if name not in self.series])
        return runs[runs["scenario"] == BASELINE] if self.study.has_scenarios else runs

    @cached_property
    def grid_runs(self) -> dict[str, pd.DataFrame]:
        """By scenario, for a grid of one or two parameters that is small enough to draw."""
        width = max(1, *self.study.evaluator.lengths.values())
        if len(self.grid) not in (1, 2) or self.manifest["sets"] * width > _GRID_VALUES:
            return {}
        runs = self.results.runs()
        return (
            dict(list(runs.groupby("scenario", sort=False)))
            if self.study.has_scenarios
            else {BASELINE: runs}
        )

    def estimates(
        self, method: str, timed: bool = False
    ) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """(scenario, output, rows) for each that has a value. Elasticity columns come last."""
        rows = self.indices[
            (self.indices["method"] == method) & (self.indices["time"].notna() == timed)
        ]
        groups = list(rows.groupby(["scenario", "output"], sort=False))
        for (scenario, output), own in sorted(
            groups, key=lambda x: x[0][1] in self.study.outputs.elasticities
        ):
            if own["value"].notna().any():
                yield scenario, output, own

    @staticmethod
    def ranked(rows: pd.DataFrame) -> list[str]:
        """The parameters that can have an effect, largest first."""
        lead = rows[rows["index"] == LAYOUT[rows["method"].iloc[0]][2]]
        lead = lead[~lead["note"].str.startswith((INERT, ROUNDING_ONLY))]
        sizes = lead["value"].abs().groupby(lead["parameter"], sort=False).max().dropna()
        return list(sizes.sort_values(ascending=False, kind="stable").index)

    @staticmethod
    def symbol(name: str) -> str:
        """With Greek letters and subscripts if it is written as a symbol; else as it is."""
        stem, subscript = split_name(name)
        short = len(stem) == 1 and len(subscript) < 9
        if short and re.fullmatch(r"\w+", name) and max(stem + subscript) < "\u0400":
            return f"${latex_name(name)}$"
        return plain(shorten(name, 24))

    def _meaning(self, name: str) -> str:
        """For an output such as series(I, 101) or peak(I), the state that it has the unit of."""
        text = str(self.study.table["outputs"].get(name, ""))
        found = re.fullmatch(
            r"\s*(?:series|final|peak|trough|at|equilibrium)\(\s*(\w+)\s*(,.*)?\)\s*", text
        )
        return found[1] if found else name

    def name(self, name: str) -> str:
        return self.symbol(self._meaning(name) if name in self.series else name)

    def label(self, name: str) -> str:
        model = self.study.model
        quantity = {**model.parameters, **model.states}.get(self._meaning(name))
        unit = quantity.unit if quantity else ""
        if re.match(
            r"\s*(peak|first)_time\([^()]*\)\s*$", str(self.study.table["outputs"].get(name, ""))
        ):
            unit = model.time_unit
        return self.name(name) + f" ({plain(shorten(unit, 20))})" * bool(unit)

    @property
    def time_label(self) -> str:
        unit = self.study.model.time_unit
        return "time" + f" ({plain(shorten(unit, 20))})" * bool(unit)

    def title(self, scenario: str, output: str) -> str:
        return self.name(output) + f", {plain(shorten(scenario, 26))}" * (scenario != BASELINE)
