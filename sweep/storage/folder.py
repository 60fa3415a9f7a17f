"""The layout of a results folder, and the rules for writing into one."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from kernels.errors import InputError, listed
from sweep.errors import RunError
from sweep.storage.atomic import DRAFT_SUFFIX, write_atomically
from sweep.storage.manifest import FORMAT, Manifest

TABLES = ("indices", "summary", "convergence")

_LOCK = ".episweep-lock"
# A Path has dropped the second slash already. One letter would be a drive.
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
# The report lists its files here, since a user may keep others with like names beside them.
_REPORT_LIST = "chunks/report.txt"
_REPORT_FILE = re.compile(r"report\.html|(figures|tables)/[\w-]+\.\w+")
_RESULT_FILE = re.compile(
    r"(runs/part-\d{7}\.parquet|chunks/part-\d{7}\.npz|chunks/(local|design|events)\.parquet"
    rf"|({'|'.join(TABLES)})\.parquet|manifest\.json|(\w+/)?\.\w+{DRAFT_SUFFIX})"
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
    def report_stamp(self) -> Path:
        return self.chunks / "report.sha256"

    def part(self, index: int) -> Path:
        return self.runs / f"part-{index:07d}.parquet"

    def digest(self, index: int) -> Path:
        return self.chunks / f"part-{index:07d}.npz"

    def table(self, name: str) -> Path:
        return (self.path if name in TABLES else self.chunks) / f"{name}.parquet"

    def read_manifest(self) -> Manifest | None:
        """None where the folder holds no results."""
        file = self.path / "manifest.json"
        try:
            manifest = json.loads(file.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}", "check the path") from None
        if not isinstance(manifest, dict) or not {"format", "study", "model"} <= manifest.keys():
            return None
        if manifest["format"] != FORMAT:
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
        write_atomically(self.path / "manifest.json", text.encode())

    def flaw(self, manifest: Manifest) -> str:
        """Why the results are not whole; empty if they are."""
        parts = [self.part(index) for index in range(manifest.parts)]
        sizes = [part.stat().st_size for part in parts if part.exists()]
        if not manifest.finished or not manifest.verdicts:
            return f"is unfinished: {len(sizes):,} of {len(parts):,} parts are there"
        if len(sizes) < len(parts) or sum(sizes) != manifest.verdicts.bytes:
            return "is unfinished: a part of runs/ is missing or damaged"
        return ""

    def report_files(self) -> list[Path]:
        try:
            names = (self.path / _REPORT_LIST).read_text(errors="replace").split()
        except OSError:
            return []
        own = [*filter(_REPORT_FILE.fullmatch, names), _REPORT_LIST]
        return [self.path / name for name in own]

    def remove_report(self) -> None:
        for file in [self.report_stamp, *self.report_files()]:
            file.unlink(missing_ok=True)

    def write_report(self, files: Mapping[str, bytes]) -> list[str]:
        """Replace the report. Gives the names that are taken by someone else's files."""
        self.remove_report()
        taken = [name for name in files if (self.path / name).exists()]
        free = [name for name in files if name not in taken]
        write_atomically(self.path / _REPORT_LIST, "\n".join(free).encode())
        for name in free:
            (self.path / name).parent.mkdir(exist_ok=True)
            write_atomically(self.path / name, files[name])
        return taken

    def _own_files(self) -> list[Path]:
        folders = (self.path / name for name in ("", "runs", "chunks", "figures", "tables"))
        files = (file for folder in folders if folder.is_dir() for file in folder.iterdir())
        own = [f for f in files if _RESULT_FILE.fullmatch(f.relative_to(self.path).as_posix())]
        return [*own, self.report_stamp, *self.report_files()]

    def _strangers(self) -> list[Path]:
        """Other people's files: in `runs/` if the folder holds results, and else anywhere."""
        used = (self.path / _LOCK).exists() or any(self.chunks.glob("part-*.npz"))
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
        """Remove what episweep wrote, and nothing else. The manifest goes last."""
        for file in sorted(self._own_files(), key=lambda path: path.name == "manifest.json"):
            file.unlink(missing_ok=True)

    def remove_tables(self) -> None:
        for name in TABLES:
            self.table(name).unlink(missing_ok=True)

    def remove_leftovers(self, parts: int) -> None:
        """Drafts of a run that died, and parts beyond the end of the design."""
        for file in self._own_files():
            beyond = file.stem.startswith("part-") and int(file.stem[5:]) >= parts
            if beyond or file.name.endswith(DRAFT_SUFFIX):
                file.unlink(missing_ok=True)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turns the system's refusal, as on a full disk, into a RunError."""
        try:
            yield
        except OSError as error:
            file, reason = error.filename or self.path, error.strerror or error
            raise RunError(f"cannot write {file}: {reason}") from error

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system's lock, which ends with the process that holds it."""
        import filelock

        self.path.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.path / _LOCK)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"another run is writing to {self.path}",
                "wait for it to end, or choose another folder with --out",
            ) from None
        except NotImplementedError:
            raise RunError(f"the file system of {self.path} has no locks; use another") from None
        try:
            yield
        finally:
            lock.release()
