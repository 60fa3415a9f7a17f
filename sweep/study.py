"""A study: a model, a design, and the outputs wanted from each set."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.model import Model
from kernels.text.entry import Entry
from sweep.errors import StudyWarning
from sweep.plan.plan import Plan
from sweep.plan.reader import load_plan, read_plan
from sweep.results import Results
from sweep.storage.folder import Folder

if TYPE_CHECKING:
    from distributed import Client

    from sweep.execution.executor import Executor


def _changed_values(model: Model) -> dict[str, float]:
    """What `with_values` has changed since the model was read."""
    read = Model.from_dict(model.table)
    changed = {name: q.value for name, q in model.parameters.items() if q != read.parameters[name]}
    following = read.with_values(changed).states
    return changed | {name: q.value for name, q in model.states.items() if q != following[name]}


def _executor(client: "Client | None", workers: int | None) -> "Executor":
    if client is None:
        from sweep.execution.threads import Threads

        return Threads.of(workers)
    from sweep.execution.cluster import Cluster

    return Cluster(client)


class Study(Plan):
    """Use `Study.load` or `Study.from_dict` to make one. Either checks all of it."""

    @staticmethod
    def load(path: str | PathLike[str], results: str | PathLike[str] | None = None) -> "Study":
        """A study file, or a bundled study by name.

        If an input's file is gone, its data are taken from the folder `results` of an earlier run.
        """
        kept = Folder(Path(results)).kept_inputs() if results else {}
        return Study._of(load_plan(str(path), kept))

    @staticmethod
    def from_dict(table: Mapping[str, Any]) -> "Study":
        """Paths start from the working folder, and `model` may also be a `Model`."""
        if isinstance(table, Mapping) and isinstance(model := table.get("model"), Model):
            given = dict(table.get("set", {}))
            replaced = model.own_names(given)
            values = {k: x for k, x in _changed_values(model).items() if k not in replaced} | given
            table = {**table, "model": model.table, "set": values}
        return Study._of(read_plan(Entry.of(table, "study"), Path(), "study"))

    @staticmethod
    def _of(plan: Plan) -> "Study":
        return Study(*(getattr(plan, field.name) for field in fields(plan)))

    def __repr__(self) -> str:
        return f"<Study {self.name}: {self.model.name}, {self.design.size:,} sets>"

    def run(
        self,
        out: str | PathLike[str] | None = None,
        client: "Client | None" = None,
        *,
        workers: int | None = None,
        fresh: bool = False,
        progress: bool = False,
        report: bool = True,
    ) -> Results:
        """Solve what `out` does not hold yet, and analyse it.

        `client` is a dask.distributed client; without one, `workers` threads do the work. Doubts
        about the results are raised as `StudyWarning`, and are kept in `Results.warnings` and
        `Results.problems`.
        """
        from sweep.execution.runner import run_study
        from sweep.report.progress import show_compiling, show_progress
        from sweep.report.writing import remove_outdated_report, update_report

        folder = Folder.for_study(self.name, out).absolute()
        executor = _executor(client, workers)
        with show_compiling(shown=progress):
            run_study(self, folder, executor, fresh, partial(show_progress, shown=progress))
        results = Results.open(folder.path)
        failures = update_report(folder) if report else remove_outdated_report(folder)
        for text in [*results.warnings, *results.problems, *failures]:
            warnings.warn(text, StudyWarning, stacklevel=2)
        return results
