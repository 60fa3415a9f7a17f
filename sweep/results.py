"""A results folder, opened for reading."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.errors import InputError, suggest
from kernels.text.pasted import meant
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Results:
    path: Path
    manifest: Mapping[str, Any]
    finished: bool

    @staticmethod
    def open(path: str | PathLike[str], *, partial: bool = False) -> "Results":
        """An unfinished folder is a RunError, unless `partial`: `runs()` then has what is there."""
        folder = Folder(Path(path))
        manifest = folder.require_manifest() if partial else folder.finished_manifest()
        return Results(folder.path, manifest.to_json(), not folder.flaw(manifest))

    def __repr__(self) -> str:
        state = "" if self.finished else ", unfinished"
        return f"<Results in {self.path}: {self.manifest['sets']:,} sets{state}>"

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest.get("warnings", []))

    @property
    def problems(self) -> list[str]:
        """Reasons not to trust a result; the command exits with 3 if there are any."""
        return list(self.manifest.get("problems", []))

    @property
    def trusted(self) -> bool:
        return self.finished and not self.problems

    def _stored(self) -> tuple[Folder, Manifest]:
        return Folder(self.path), Manifest.from_json(self.manifest)

    def _table(self, name: str) -> "pd.DataFrame":
        from sweep.storage.frames import read_frame

        return read_frame(*self._stored(), name)

    def indices(self) -> "pd.DataFrame":
        return self._table("indices")

    def summary(self) -> "pd.DataFrame":
        return self._table("summary")

    def convergence(self) -> "pd.DataFrame":
        """The Sobol indices at each doubling of n, with the columns of `indices()`."""
        return self._table("convergence")

    def runs(self, columns: Sequence[str] | None = None, lazy: bool = False) -> Any:
        """A pandas frame, or with `lazy` a dask one. Unstored inputs are drawn again."""
        from sweep.storage.frames import RunReader

        reader = RunReader(*self._stored())
        if columns is None:
            columns = reader.columns
        asked = [columns] if isinstance(columns, str) else columns
        wanted = [meant(str(name), reader.columns) for name in asked]
        for name in wanted:
            if name not in reader.columns:
                raise InputError(f"the runs have no column '{name}'", suggest(name, reader.columns))
        return reader.lazy(wanted) if lazy else reader.whole(wanted)

    def plot(
        self, kind: str | None = None, output: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """One panel of the report, by default its first, on matplotlib axes."""
        from sweep.report.data import ReportData
        from sweep.report.figures import plot

        return plot(ReportData(*self._stored()), kind, output, ax)

    def _repr_html_(self) -> str:
        notes = [repr(self), *self.problems, *self.warnings]
        pieces = [f"<p>{html.escape(note)}</p>" for note in notes]
        if self.finished:
            for table in (self.summary(), self.indices()):
                pieces.append(table.dropna(axis=1, how="all").to_html(index=False, max_rows=30))
        return "".join(pieces)
