"""The report's files in a results folder, beside which a user may keep others with like names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from sweep.storage.atomic import remove_unless_open, replace_unless_open, write_atomically

_NAME = re.compile(r"report\.html|(figures|tables)/[\w-]+\.\w+")


def _left_behind(names: Iterable[str]) -> list[str]:
    return [
        f"{name} is open in another program, so it still shows earlier results. "
        "Close it, and run `sweep report`."
        for name in names
    ]


@dataclass(frozen=True)
class ReportFiles:
    root: Path

    @property
    def stamp(self) -> Path:
        return self.root / "chunks" / "report.sha256"

    @property
    def _list(self) -> Path:
        return self.root / "chunks" / "report.txt"

    def _names(self) -> list[str]:
        try:
            return list(filter(_NAME.fullmatch, self._list.read_text(errors="replace").split()))
        except OSError:
            return []

    def _record(self, names: list[str]) -> None:
        if names:
            write_atomically(self._list, "\n".join(names).encode())
        else:
            self._list.unlink(missing_ok=True)

    def paths(self) -> list[Path]:
        """With the list of them, if there is a report."""
        names = self._names()
        return [*(self.root / name for name in names), self._list] if names else []

    def outdate(self) -> None:
        self.stamp.unlink(missing_ok=True)

    def replace(self, files: Mapping[str, bytes]) -> list[str]:
        """One by one, and only then remove the rest. Gives what could not be done."""
        self.outdate()
        old = self._names()
        taken = [name for name in files if name not in old and (self.root / name).exists()]
        new = [name for name in files if name not in taken]
        rest = [name for name in old if name not in new]
        self._record(new + rest)
        for name in new:
            (self.root / name).parent.mkdir(exist_ok=True)
        kept = [name for name in new if not replace_unless_open(self.root / name, files[name])]
        stuck = [name for name in rest if not remove_unless_open(self.root / name)]
        if rest:
            self._record(new + stuck)
        others = [f"{name} was not written, since another file has that name." for name in taken]
        return others + _left_behind(kept + stuck)

    def remove(self) -> list[str]:
        """Gives what could not be done."""
        return self.replace({})
