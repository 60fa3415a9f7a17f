"""`runs/` as a data frame."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from sweep.errors import RunError
from sweep.storage.folder import Folder


@lru_cache(maxsize=1)
def _design(folder: Folder, fingerprint: str, n: int) -> Any:
    from sweep.storage.manifest import stored_study

    return stored_study(folder.read_manifest() or {}, folder).design


def _read(path: Path | list[Path], columns: Sequence[str]) -> pd.DataFrame:
    try:
        return pq.read_table(
            path, columns=list(columns), page_checksum_verification=True
        ).to_pandas()
    except (OSError, ValueError) as error:
        raise RunError(
            f"a part of runs/ is damaged ({error}). Run the study again to mend it."
        ) from None


def _with_inputs(part: Path, wanted: list[str], key: tuple[Folder, str, int]) -> pd.DataFrame:
    design = _design(*key)
    frame = _read(
        part, list({"run": None} | {name: None for name in wanted if name not in design.names})
    )
    run = frame["run"].to_numpy()
    draws = design.rows(int(run[0]), int(run[-1]) + 1)[:, run - run[0]]
    return pd.concat([frame, pd.DataFrame(draws.T, columns=design.names)], axis=1)[wanted]


class RunReader:
    def __init__(self, folder: Folder, manifest: Mapping[str, Any]) -> None:
        self.folder = folder
        self.parts = [part for part in map(folder.part, range(manifest["parts"])) if part.exists()]
        if not self.parts:
            raise RunError(f"{folder.path} holds no runs yet")
        self.key = Folder(folder.path.absolute()), manifest["fingerprint"], manifest["n"]
        stored, self.drawn = pq.read_schema(self.parts[0]).names, set()
        self.columns: list[str] = stored
        if not manifest["study"].get("storage", {}).get("inputs", True):
            names, first = _design(*self.key).names, 1 + ("scenario" in stored)
            self.columns, self.drawn = [*stored[:first], *names, *stored[first:]], set(names)

    def whole(self, wanted: list[str]) -> pd.DataFrame:
        if self.drawn.isdisjoint(wanted):
            return _read(self.parts, wanted)
        return pd.concat(
            [_with_inputs(part, wanted, self.key) for part in self.parts], ignore_index=True
        )

    def lazy(self, wanted: list[str]) -> Any:
        import dask
        import dask.dataframe as dd

        # dask would otherwise turn the arrays of a series column into their text.
        with dask.config.set({"dataframe.convert-string": False}):
            if self.drawn.isdisjoint(wanted):
                return dd.read_parquet(
                    [str(part.absolute()) for part in self.parts], columns=wanted
                )
            parts = [part.absolute() for part in self.parts]
            return dd.from_map(_with_inputs, parts, args=[wanted, self.key])
