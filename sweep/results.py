"""A results folder, opened for reading."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.errors import InputError, suggest
from sweep.errors import RunError
from sweep.storage.folder import Folder

if TYPE_CHECKING:
    import pandas as pd


def _flaw(folder: Folder, manifest: Mapping[str, Any]) -> str:
    parts = [folder.part(index) for index in range(manifest["parts"])]
    sizes = [part.stat().st_size for part in parts if part.exists()]
    if not manifest["finished"]:
        return f"is unfinished: {len(sizes):,} of {len(parts):,} parts are there"
    if len(sizes) < len(parts) or sum(sizes) != manifest["bytes"]:
        return "is unfinished: a part of runs/ is missing or damaged"
    return ""


@dataclass(frozen=True, repr=False)
class Results:
    path: Path
    manifest: Mapping[str, Any]
    finished: bool

    @staticmethod
    def open(path: str | PathLike[str], *, partial: bool = False) -> "Results":
        """An unfinished folder raises a RunError, unless `partial`: then `runs()` gives what is
        there.
        """
        folder = Folder(Path(path))
        manifest = folder.read_manifest()
        if manifest is None:
            raise InputError(
                f"{path} is not a results folder: it has no readable manifest.json",
                "check the path",
            )
        flaw = _flaw(folder, manifest)
        if flaw and not partial:
            raise RunError(
                f"{path} {flaw}. Run the study again to finish it, or open it with partial=True."
            )
        return Results(folder.path, manifest, not flaw)

    def __repr__(self) -> str:
        return (
            f"<Results in {self.path}: {self.manifest['sets']:,} "
            f"sets{'' if self.finished else ', unfinished'}>"
        )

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

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        file = Folder(self.path).table(name)
        if not self.manifest["finished"] or not file.exists():
            raise RunError(
                f"{self.path} is unfinished and has no {name} table. Run the study again."
            )
        return pd.read_parquet(file)

    def indices(self) -> "pd.DataFrame":
        return self._table("indices")

    def summary(self) -> "pd.DataFrame":
        return self._table("summary")

    def convergence(self) -> "pd.DataFrame":
        """The Sobol indices at each doubling of n, with the columns of `indices()`."""
        return self._table("convergence")

    def runs(self, columns: Sequence[str] | None = None, lazy: bool = False) -> Any:
        """A pandas frame, or with `lazy` a dask one. Unstored inputs are drawn again."""
        from sweep.storage.runs import RunReader

        reader = RunReader(Folder(self.path), self.manifest)
        wanted = (
            [columns]
            if isinstance(columns, str)
            else list(reader.columns if columns is None else columns)
        )
        for name in wanted:
            if name not in reader.columns:
                raise InputError(f"the runs have no column '{name}'", suggest(name, reader.columns))
        return reader.lazy(wanted) if lazy else reader.whole(wanted)

    def plot(self, kind: str | None = None, output: str | None = None, ax: Any = None) -> Any:
        """One panel of the report, by default its first, on matplotlib axes."""
        from sweep.report.figures import plot
        from sweep.report.material import Material

        return plot(Material(self), kind, output, ax)

    def _repr_html_(self) -> str:
        notes = "".join(
            f"<p>{html.escape(x)}</p>" for x in [repr(self), *self.problems, *self.warnings]
        )
        tables = (self.summary(), self.indices()) if self.finished else ()
        return notes + "".join(
            x.dropna(axis=1, how="all").to_html(index=False, max_rows=30) for x in tables
        )
