"""A chunk's digest: the sums from which its share of every statistic follows.

It is written after the chunk's part and holds that part's checksum, so it is also the proof that
the chunk is finished. Each piece of a stretch's audit has a digest too.
"""

import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sweep.storage.atomic import write_atomically
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.packing import Arrays, decode_arrays, encode_arrays
from sweep.storage.provenance import cpu_name, software
from sweep.sums.audit import AuditPiece, AuditSums
from sweep.sums.chunk import Sums
from sweep.sums.extremes import Extremes
from sweep.sums.failures import FailureCounts
from sweep.sums.moments import Moments
from sweep.sums.quantiles import QuantileSketch
from sweep.sums.ranks import RankCounts
from sweep.sums.sobol import SobolSums

# For each field of `Sums`: what its arrays' names start with, and its class.
_GROUPS: dict[str, tuple[str, type]] = {
    "moments": ("moments", Moments),
    "quantiles": ("sketch", QuantileSketch),
    "ranks": ("contests", RankCounts),
    "failures": ("incidents", FailureCounts),
    "sobol": ("sobol", SobolSums),
    "audit": ("audit", AuditSums),
    "extremes": ("extremes", Extremes),
}
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def _seal(fingerprint: str, rows: range, part: bytes | memoryview) -> str:
    return f"{fingerprint} {rows.start} {rows.stop} {len(part)} {zlib.crc32(part)}"


def _audit_seal(fingerprint: str, piece: AuditPiece) -> str:
    rows = piece.stretch.rows
    return f"{fingerprint} {rows.start} {rows.stop} {piece.place} {piece.count}"


def _arrays(groups: Mapping[str, Any]) -> dict[str, np.ndarray]:
    arrays = {}
    for name, (prefix, kind) in _GROUPS.items():
        if group := groups.get(name):
            for field in fields(kind):
                arrays[f"{prefix}.{field.name}"] = np.asarray(getattr(group, field.name))
    return arrays


def digest_bytes(sums: Sums) -> int:
    return sum(array.nbytes for array in _arrays(vars(sums)).values())


def _write(path: Path, manifest: Manifest, seal: str, groups: Mapping[str, Any]) -> None:
    writer = json.dumps(software() | {"cpu": cpu_name()})
    arrays = {"seal": np.array(seal), "writer": np.array(writer), **_arrays(groups)}
    write_atomically(path, encode_arrays(arrays, packed=manifest.format > 1))


def write_chunk(
    folder: Folder, manifest: Manifest, index: int, rows: range, part: memoryview, sums: Sums
) -> None:
    write_atomically(folder.part(index), part, drafts=folder.chunks)
    _write(folder.digest(index), manifest, _seal(manifest.fingerprint, rows, part), vars(sums))


def write_audit(
    folder: Folder, manifest: Manifest, index: int, piece: AuditPiece, sums: AuditSums
) -> None:
    _write(folder.audit(index), manifest, _audit_seal(manifest.fingerprint, piece), {"audit": sums})


def _read(path: Path) -> Arrays:
    return decode_arrays(path.read_bytes())


def _stored_seal(path: Path) -> str | None:
    """None if the digest is absent or damaged."""
    try:
        return str(_read(path)["seal"])
    except _DAMAGE:
        return None


def intact_chunks(folder: Folder, fingerprint: str, chunks: Mapping[int, range]) -> Iterator[int]:
    """The numbers of those that are there, and not damaged."""
    for index, rows in chunks.items():
        if stored := _stored_seal(folder.digest(index)):
            with suppress(OSError):
                if stored == _seal(fingerprint, rows, folder.part(index).read_bytes()):
                    yield index


def rows_of_first_format(folder: Folder, fingerprint: str) -> int:
    """How far digests of format 1 show that this study was solved here."""
    reached = 0
    for file in folder.chunks.glob("part-*.npz"):
        with suppress(*_DAMAGE):
            own, _, stop, *_ = str(np.load(file)["seal"]).split()
            reached = max(reached, int(stop) if own == fingerprint else 0)
    return reached


def has_audit(folder: Folder, fingerprint: str, index: int, piece: AuditPiece) -> bool:
    return _stored_seal(folder.audit(index)) == _audit_seal(fingerprint, piece)


def _groups(arrays: Arrays, names: Iterable[str]) -> dict[str, Any]:
    groups = {}
    for name in names:
        prefix, kind = _GROUPS[name]
        keys = [f"{prefix}.{field.name}" for field in fields(kind)]
        if keys[0] in arrays:
            # [()] turns an array of no dimensions back into a number or a text. A field that
            # earlier versions did not write comes last, and has a default.
            groups[name] = kind(*(arrays[key][()] for key in keys if key in arrays))
    return groups


def read_digest(folder: Folder, index: int) -> tuple[Sums, str | None]:
    """The sums, and as JSON the versions and the processor that made them, if it says."""
    arrays = _read(folder.digest(index))
    return Sums(**_groups(arrays, _GROUPS)), str(arrays["writer"]) if "writer" in arrays else None


def read_sobol_sums(folder: Folder, index: int) -> SobolSums:
    sums: SobolSums = _groups(_read(folder.digest(index)), ["sobol"])["sobol"]
    return sums


def read_extremes(folder: Folder, index: int) -> Extremes:
    found: Extremes = _groups(_read(folder.digest(index)), ["extremes"])["extremes"]
    return found


def read_audit(folder: Folder, index: int) -> AuditSums:
    sums: AuditSums = _groups(_read(folder.audit(index)), ["audit"])["audit"]
    return sums
