"""A chunk's digest: the sums from which its share of every statistic follows.

It is written after the chunk's part and holds that part's checksum, so it is also the proof that
the chunk is finished.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from sweep.storage.atomic import write_atomically
from sweep.storage.folder import Folder

Sums = TypeVar("Sums")


def _seal(fingerprint: str, rows: range, part: Any) -> str:
    return f"{fingerprint} {rows.start} {rows.stop} {len(part)} {zlib.crc32(part)}"


def write_chunk(
    folder: Folder, index: int, fingerprint: str, rows: range, part: Any, sums: Mapping[str, Any]
) -> None:
    """`sums` holds dataclasses of arrays."""
    arrays: dict[str, Any] = {
        f"{name}.{field.name}": getattr(group, field.name)
        for name, group in sums.items()
        for field in fields(group)
    }
    buffer = io.BytesIO()
    np.savez(buffer, seal=_seal(fingerprint, rows, part), **arrays)
    write_atomically(folder.part(index), part, drafts=folder.chunks)
    write_atomically(folder.digest(index), buffer.getbuffer())


def is_intact(folder: Folder, index: int, fingerprint: str, rows: range) -> bool:
    try:
        with zipfile.ZipFile(folder.digest(index)) as archive:
            if archive.testzip():
                return False
            seal = str(np.load(io.BytesIO(archive.read("seal.npy"))))
        return seal == _seal(fingerprint, rows, folder.part(index).read_bytes())
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


@dataclass(frozen=True)
class Digest:
    arrays: Mapping[str, Any]

    @classmethod
    def read(cls, folder: Folder, index: int) -> "Digest":
        return cls(np.load(io.BytesIO(folder.digest(index).read_bytes())))

    def get(self, name: str, kind: type[Sums]) -> Sums:
        return kind(*(self.arrays[f"{name}.{field.name}"] for field in fields(kind)))  # type: ignore[arg-type]
