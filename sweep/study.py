"""A study: a model, a design, and the outputs wanted from each set."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import Outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from sweep.analysis.settings import Analysis
from sweep.designs import Design
from sweep.scenarios import Scenario

if TYPE_CHECKING:
    from sweep.results import Results


@dataclass(frozen=True)
class Storage:
    """What `runs/` holds besides the single-number outputs."""

    inputs: bool = True
    series: bool = True


def _changed_values(model: Model) -> dict[str, float]:
    """What `with_values` has changed since the model was read."""
    read = Model.from_dict(model.table)
    changed = {name: q.value for name, q in model.parameters.items() if q != read.parameters[name]}
    following = read.with_values(changed).states
    return changed | {name: q.value for name, q in model.states.items() if q != following[name]}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Use `Study.load` or `Study.from_dict` to make one. Either checks all of it."""

    name: str
    model: Model
    design: Design
    solver: Solver
    outputs: Outputs
    scenarios: list[Scenario]
    analysis: Analysis
    storage: Storage
    warnings: list[str]
    # What was read, in the layout of a study file, with the defaults of [outputs] filled in.
    table: Mapping[str, Any]

    @staticmethod
    def load(path: str | PathLike[str]) -> "Study":
        """A study file, or a bundled study by name."""
        from sweep.study_file import find_study, read_study

        file = find_study(str(path))
        return read_study(Entry.read(file), file.parent, file.stem)

    @staticmethod
    def from_dict(table: Mapping[str, Any]) -> "Study":
        """Paths start from the working folder, and `model` may also be a `Model`."""
        from sweep.study_file import read_study

        if isinstance(table, Mapping) and isinstance(table.get("model"), Model):
            model = table["model"]
            table = {
                **table,
                "model": model.table,
                "set": _changed_values(model) | dict(table.get("set", {})),
            }
        return read_study(Entry.of(table, "study"), Path(), "study")

    def __repr__(self) -> str:
        return f"<Study {self.name}: {self.model.name}, {self.design.size:,} sets>"

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.outputs.columns)

    @property
    def has_scenarios(self) -> bool:
        return len(self.scenarios) > 1

    def run(
        self,
        out: str | PathLike[str] | None = None,
        client: Any = None,
        *,
        workers: int | None = None,
        fresh: bool = False,
        progress: bool = False,
        report: bool = True,
    ) -> "Results":
        """Solve what `out` does not hold yet, and analyse it.

        `client` is a dask.distributed client; without one, `workers` threads do the work. Doubts
        about the results are raised as `StudyWarning`, and are kept in `Results.warnings` and
        `Results.problems`.
        """
        import warnings

        from sweep.errors import StudyWarning
        from sweep.execution.executors import executor_for
        from sweep.execution.runner import run_study
        from sweep.report.writing import write_report

        results = run_study(self, out, executor_for(client, workers), fresh, progress)
        failures = write_report(results) if report else []
        for text in [*results.warnings, *results.problems, *failures]:
            warnings.warn(text, StudyWarning, stacklevel=2)
        return results
