"""A chunk's digest: the sums from which its share of every statistic follows.

It is written after the chunk's part and holds that part's checksum, so it is also the proof that
the chunk is finished.
"""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from sweep.storage.atomic import write_atomically
from sweep.storage.folder import Folder
from sweep.sums.audit import AuditSums
from sweep.sums.chunk import Sums
from sweep.sums.failures import FailureCounts
from sweep.sums.moments import Moments
from sweep.sums.quantiles import QuantileSketch
from sweep.sums.ranks import RankCounts
from sweep.sums.sobol import SobolSums

# For each field of `Sums`: what its arrays' names start with in format 1, and its class.
_GROUPS: dict[str, tuple[str, type]] = {
    "moments": ("moments", Moments),
    "quantiles": ("sketch", QuantileSketch),
    "ranks": ("contests", RankCounts),
    "failures": ("incidents", FailureCounts),
    "sobol": ("sobol", SobolSums),
    "audit": ("audit", AuditSums),
}


def _seal(fingerprint: str, rows: range, part: bytes | memoryview) -> str:
    return f"{fingerprint} {rows.start} {rows.stop} {len(part)} {zlib.crc32(part)}"


def digest_arrays(sums: Sums) -> dict[str, np.ndarray]:
    arrays = {}
    for name, (prefix, kind) in _GROUPS.items():
        if group := getattr(sums, name):
            for field in fields(kind):
                arrays[f"{prefix}.{field.name}"] = np.asarray(getattr(group, field.name))
    return arrays


def write_chunk(
    folder: Folder, index: int, fingerprint: str, rows: range, part: memoryview, sums: Sums
) -> None:
    buffer, seal = io.BytesIO(), _seal(fingerprint, rows, part)
    np.savez(buffer, seal=seal, **digest_arrays(sums))  # type: ignore[arg-type]
    write_atomically(folder.part(index), part, drafts=folder.chunks)
    write_atomically(folder.digest(index), buffer.getbuffer())


def _is_intact(folder: Folder, index: int, fingerprint: str, rows: range) -> bool:
    try:
        with zipfile.ZipFile(folder.digest(index)) as archive:
            if archive.testzip():
                return False
            seal = str(np.load(io.BytesIO(archive.read("seal.npy"))))
        return seal == _seal(fingerprint, rows, folder.part(index).read_bytes())
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


def missing_chunks(
    folder: Folder, fingerprint: str, chunks: Iterable[range]
) -> Iterator[tuple[int, range]]:
    """The number and the rows of each chunk that is absent or damaged."""
    for index, rows in enumerate(chunks):
        if not _is_intact(folder, index, fingerprint, rows):
            yield index, rows


def _read_groups(folder: Folder, index: int, names: Iterable[str]) -> dict[str, Any]:
    arrays, groups = np.load(io.BytesIO(folder.digest(index).read_bytes())), {}
    for name in names:
        prefix, kind = _GROUPS[name]
        keys = [f"{prefix}.{field.name}" for field in fields(kind)]
        if keys[0] in arrays:
            # [()] turns an array of no dimensions back into a number or a text. A field that
            # earlier versions did not write comes last, and has a default.
            groups[name] = kind(*(arrays[key][()] for key in keys if key in arrays))
    return groups


def read_sums(folder: Folder, index: int) -> Sums:
    return Sums(**_read_groups(folder, index, _GROUPS))


def read_sobol_sums(folder: Folder, index: int) -> SobolSums:
    sums: SobolSums = _read_groups(folder, index, ["sobol"])["sobol"]
    return sums
