"""The layout of a results folder, and the rules for writing into one."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kernels.errors import InputError, listed
from sweep.errors import RunError
from sweep.storage.atomic import DRAFT_SUFFIX, write_atomically

FORMAT = 1

_LOCK = ".episweep-lock"
_TABLES = ("indices", "summary", "convergence")
# The report lists its files here, since a user may keep others with like names beside them.
_REPORT_LIST = "chunks/report.txt"
_REPORT_FILE = re.compile(r"report\.html|(figures|tables)/[\w-]+\.\w+")
_RESULT_FILE = re.compile(
    r"(runs/part-\d{7}\.parquet|chunks/part-\d{7}\.npz|chunks/(local|design)\.parquet"
    rf"|({'|'.join(_TABLES)})\.parquet|manifest\.json|(\w+/)?\.\w+{DRAFT_SUFFIX})"
)


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def runs(self) -> Path:
        return self.path / "runs"

    @property
    def chunks(self) -> Path:
        return self.path / "chunks"

    def part(self, index: int) -> Path:
        return self.runs / f"part-{index:07d}.parquet"

    def digest(self, index: int) -> Path:
        return self.chunks / f"part-{index:07d}.npz"

    def table(self, name: str) -> Path:
        return (self.path if name in _TABLES else self.chunks) / f"{name}.parquet"

    def read_manifest(self) -> dict[str, Any] | None:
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
            problem = (
                f"{self.path} has format {manifest['format']}, and this version reads up to "
                f"{FORMAT}"
            )
            raise InputError(problem, "upgrade episweep")
        return manifest

    def write_manifest(self, manifest: Mapping[str, Any]) -> None:
        text = json.dumps(manifest, indent=1, allow_nan=False)
        write_atomically(self.path / "manifest.json", text.encode())

    def _report_files(self) -> list[Path]:
        try:
            names = (self.path / _REPORT_LIST).read_text(errors="replace").split()
        except OSError:
            return []
        own = [*filter(_REPORT_FILE.fullmatch, names), _REPORT_LIST]
        return [self.path / name for name in own]

    def write_report(self, files: Mapping[str, bytes]) -> list[str]:
        """Replace the report. Gives the names that are taken by someone else's files."""
        for file in self._report_files():
            file.unlink(missing_ok=True)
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
        return own + self._report_files()

    def check_usable(self) -> None:
        """Refuse a folder in which results could overwrite, or be mixed with, someone's files."""
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise InputError(
                f"{self.path} is a file, not a folder", "choose another folder with --out"
            )
        own = set(self._own_files())
        used = (self.path / _LOCK).exists() or any(self.chunks.glob("part-*.npz"))
        if self.read_manifest() is None and not used:
            visible = (p for p in self.path.iterdir() if not p.name.startswith("."))
            strangers = [
                p for p in visible if p not in (self.runs, self.chunks) or any(p.rglob("*"))
            ]
        else:
            inside = self.runs.iterdir() if self.runs.is_dir() else ()
            strangers = [p for p in inside if p not in own and p.name[0] not in "._"]
        if strangers:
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

    def remove_analysis(self) -> None:
        for file in [*map(self.table, _TABLES), *self._report_files()]:
            file.unlink(missing_ok=True)

    def remove_leftovers(self, parts: int) -> None:
        """Drafts of a run that died, and parts beyond the end of the design."""
        for file in self._own_files():
            beyond = file.stem.startswith("part-") and int(file.stem[5:]) >= parts
            if beyond or file.name.endswith(DRAFT_SUFFIX):
                file.unlink(missing_ok=True)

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
