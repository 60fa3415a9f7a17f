"""The layout of a results folder, and the rules for writing into one."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from kernels.errors import InputError, listed
from sweep.errors import RunError
from sweep.storage.atomic import (
    DRAFT_SUFFIX,
    remove_unless_open,
    replace_unless_open,
    write_atomically,
)
from sweep.storage.lock import LEASE, LOCK, check_still_held, locked
from sweep.storage.manifest import FORMAT, Manifest
from sweep.storage.report_files import ReportFiles

TABLES = ("indices", "summary", "convergence")

# A Path has dropped the second slash already. One letter would be a drive.
_URL = re.compile(r"(\w+::)*[A-Za-z][A-Za-z0-9+.-]+:/")
_RESULT_FILE = re.compile(
    r"runs/part-\d{7}\.parquet|chunks/(part|audit)-\d{7}\.npz"
    rf"|chunks/(local|design|events)\.parquet|(chunks/)?({'|'.join(TABLES)})\.parquet"
    rf"|(chunks/)?manifest\.json|(\w+/)?\.\w+{DRAFT_SUFFIX}"
)


@dataclass(frozen=True)
class Folder:
    path: Path

    @classmethod
    def for_study(cls, name: str, out: str | PathLike[str] | None) -> "Folder":
        if out and _URL.match(fspath(out)):
            raise InputError(
                f"{fspath(out)} is a URL, and results can only be written to a folder",
                "give a folder on a mounted disk, and copy it there afterwards",
            )
        return cls(Path(out) if out else Path("results", name))

    def absolute(self) -> "Folder":
        return Folder(self.path.absolute())

    @property
    def runs(self) -> Path:
        return self.path / "runs"

    @property
    def chunks(self) -> Path:
        return self.path / "chunks"

    @property
    def report(self) -> ReportFiles:
        return ReportFiles(self.path)

    @property
    def _manifests(self) -> tuple[Path, Path]:
        """The second is a copy, for when the first is lost."""
        return self.path / "manifest.json", self.chunks / "manifest.json"

    def part(self, index: int) -> Path:
        return self.runs / f"part-{index:07d}.parquet"

    def digest(self, index: int) -> Path:
        return self.chunks / f"part-{index:07d}.npz"

    def audit(self, index: int) -> Path:
        return self.chunks / f"audit-{index:07d}.npz"

    def table(self, name: str) -> Path:
        """One of TABLES lies in chunks/ only while its usual file cannot be replaced."""
        inner = self.chunks / f"{name}.parquet"
        return inner if name not in TABLES or inner.exists() else self.path / inner.name

    def write_table(self, name: str, data: memoryview) -> list[str]:
        """Gives a warning if its usual file keeps the old contents."""
        usual, inner = self.path / f"{name}.parquet", self.chunks / f"{name}.parquet"
        if replace_unless_open(usual, data, synced=True):
            inner.unlink(missing_ok=True)
            return []
        write_atomically(inner, data, synced=True)
        return [
            f"{usual.name} is open in another program, so it still holds earlier results; "
            f"Results.{name}() has the new ones. Close it, and run `sweep analyze`."
        ]

    def read_manifest(self) -> Manifest | None:
        """None where the folder holds no results."""
        return next(filter(None, map(self._read_manifest, self._manifests)), None)

    def _read_manifest(self, file: Path) -> Manifest | None:
        try:
            manifest = json.loads(file.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}", "check the path") from None
        if not isinstance(manifest, dict) or not {"format", "study", "model"} <= manifest.keys():
            return None
        if manifest["format"] not in range(1, FORMAT + 1):
            found = f"{self.path} has format {manifest['format']}"
            raise InputError(f"{found}, and this version reads up to {FORMAT}", "upgrade episweep")
        try:
            return Manifest.from_json(manifest)
        except (KeyError, TypeError, AttributeError):
            return None

    def kept_inputs(self) -> Mapping[str, Any]:
        """The [inputs] of the stored model, with their data."""
        manifest = self.read_manifest()
        return manifest.model.get("inputs", {}) if manifest else {}

    def require_manifest(self) -> Manifest:
        manifest = self.read_manifest()
        if manifest is None:
            problem = f"{self.path} is not a results folder: it has no readable manifest.json"
            raise InputError(problem, "check the path")
        return manifest

    def finished_manifest(self) -> Manifest:
        manifest = self.require_manifest()
        if flaw := self.flaw(manifest):
            fix = "Run the study again to finish it, or open it with partial=True."
            raise RunError(f"{self.path} {flaw}. {fix}")
        return manifest

    def write_manifest(self, manifest: Manifest) -> None:
        text = json.dumps(manifest.to_json(), indent=1, allow_nan=False)
        check_still_held(self.path)
        for file in reversed(self._manifests):
            write_atomically(file, text.encode(), synced=True)

    def flaw(self, manifest: Manifest) -> str:
        """Why the results are not whole; empty if they are."""
        parts = [self.part(index) for index in range(manifest.parts)]
        sizes = [part.stat().st_size for part in parts if part.exists()]
        if not manifest.finished or not manifest.verdicts:
            return f"is unfinished: {len(sizes):,} of {len(parts):,} parts are there"
        if len(sizes) < len(parts) or sum(sizes) != manifest.verdicts.bytes:
            return "is unfinished: a part of runs/ is missing or damaged"
        return ""

    def _own_files(self) -> list[Path]:
        folders = (self.path / name for name in ("", "runs", "chunks", "figures", "tables"))
        files = (file for folder in folders if folder.is_dir() for file in folder.iterdir())
        return [f for f in files if _RESULT_FILE.fullmatch(f.relative_to(self.path).as_posix())]

    def _strangers(self) -> list[Path]:
        """Other people's files: in `runs/` if the folder holds results, and else anywhere."""
        marks = (self.path / LOCK, self.path / LEASE)
        used = any(mark.exists() for mark in marks) or any(self.chunks.glob("part-*.npz"))
        if self.read_manifest() is None and not used:
            visible = (p for p in self.path.iterdir() if not p.name.startswith("."))
            return [p for p in visible if p not in (self.runs, self.chunks) or any(p.rglob("*"))]
        own = set(self._own_files())
        inside = self.runs.iterdir() if self.runs.is_dir() else ()
        return [p for p in inside if p not in own and p.name[0] not in "._"]

    def check_usable(self) -> None:
        """Refuse a folder in which results could overwrite, or be mixed with, someone's files."""
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise InputError(
                f"{self.path} is a file, not a folder", "choose another folder with --out"
            )
        if strangers := self._strangers():
            names = listed(sorted(str(p.relative_to(self.path)) for p in strangers), 3)
            raise InputError(
                f"{self.path} holds files that episweep did not write ({names})",
                "move them, or choose an empty or new folder with --out",
            )

    def has_parts(self) -> bool:
        return any(self.runs.glob("part-*.parquet"))

    def clear(self) -> None:
        """Remove what episweep wrote, and nothing else. The manifest goes last.

        A table or a report that is open in another program stays until the new one is written.
        """
        self.report.remove()
        for file in sorted(self._own_files(), key=lambda path: path in self._manifests):
            if file.stem in TABLES and file.parent == self.path:
                remove_unless_open(file)
            else:
                file.unlink(missing_ok=True)

    def remove_leftovers(self, parts: int, audits: int) -> None:
        """Drafts of a run that died, and files beyond the end of the design."""
        for file in self._own_files():
            kind, _, number = file.stem.partition("-")
            end = {"part": parts, "audit": audits}.get(kind)
            if file.name.endswith(DRAFT_SUFFIX) or (end is not None and int(number) >= end):
                file.unlink(missing_ok=True)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turns the system's refusal, as on a full disk, into a RunError."""
        try:
            yield
        except OSError as error:
            file, reason = error.filename or self.path, error.strerror or error
            raise RunError(f"cannot write {file}: {reason}") from error

    def locked(self) -> AbstractContextManager[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        return locked(self.path)
