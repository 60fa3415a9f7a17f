"""The tables and `runs/` as data frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow.parquet as pq

from sweep.errors import RunError
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest

if TYPE_CHECKING:
    import dask.dataframe as dd

    from sweep.plan.designs import Design


def read_frame(folder: Folder, manifest: Manifest, name: str) -> pd.DataFrame:
    if not manifest.finished or not folder.table(name).exists():
        raise RunError(f"{folder.path} is unfinished and has no {name} table. Run the study again.")
    return pd.read_parquet(folder.table(name))


@dataclass(frozen=True)
class _DesignKey:
    """Stands for a folder's design in a cache, and in a dask task."""

    folder: Folder
    fingerprint: str
    n: int


@lru_cache(maxsize=1)
def _design(key: _DesignKey) -> "Design":
    """Checked against the rows that were solved."""
    from sweep.storage.identity import stored_plan
    from sweep.storage.redrawing import check_rows

    manifest = key.folder.require_manifest()
    plan = stored_plan(key.folder, manifest)
    check_rows(plan, key.folder, manifest)
    return plan.design


def _input_names(folder: Folder, manifest: Manifest) -> list[str]:
    from sweep.storage.identity import stored_plan

    return stored_plan(folder, manifest).design.names


def _read(path: Path | list[Path], columns: Sequence[str]) -> pd.DataFrame:
    try:
        # With partitioning, a folder named beta=0.5 would be taken for a column.
        table = pq.read_table(
            path, columns=list(columns), partitioning=None, page_checksum_verification=True
        )
        return table.to_pandas()
    except (OSError, ValueError) as error:
        problem = f"a part of runs/ is damaged ({error}). Run the study again to mend it."
        raise RunError(problem) from None


def _with_inputs(part: Path, wanted: list[str], key: _DesignKey) -> pd.DataFrame:
    design = _design(key)
    stored = [name for name in wanted if name not in design.names]
    frame = _read(part, list(dict.fromkeys(["run", *stored])))
    run = frame["run"].to_numpy()
    draws = design.rows(int(run[0]), int(run[-1]) + 1)[:, run - run[0]]
    return pd.concat([frame, pd.DataFrame(draws.T, columns=design.names)], axis=1)[wanted]


class RunReader:
    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        self.parts = [part for part in map(folder.part, range(manifest.parts)) if part.exists()]
        if not self.parts:
            raise RunError(f"{folder.path} holds no runs yet")
        self._key = _DesignKey(folder.absolute(), manifest.fingerprint, manifest.n)
        inputs_stored = manifest.study.get("storage", {}).get("inputs", True)
        self._drawn = [] if inputs_stored else _input_names(folder, manifest)
        stored: list[str] = pq.read_schema(self.parts[0]).names
        first = 2 if "scenario" in stored else 1
        self.columns = [*stored[:first], *self._drawn, *stored[first:]]

    def whole(self, wanted: list[str]) -> pd.DataFrame:
        if set(wanted).isdisjoint(self._drawn):
            return _read(self.parts, wanted)
        frames = [_with_inputs(part, wanted, self._key) for part in self.parts]
        return pd.concat(frames, ignore_index=True)

    def lazy(self, wanted: list[str]) -> "dd.DataFrame":
        import dask
        import dask.dataframe as dd

        parts = [part.absolute() for part in self.parts]
        # dask would otherwise turn the arrays of a series column into their text.
        with dask.config.set({"dataframe.convert-string": False}):
            if set(wanted).isdisjoint(self._drawn):
                # dd.read_parquet would take a folder named run[1] for a pattern.
                meta = pq.read_schema(parts[0]).empty_table().to_pandas()
                return dd.from_map(_read, parts, columns=wanted, meta=meta[wanted])
            return dd.from_map(_with_inputs, parts, args=[wanted, self._key])
