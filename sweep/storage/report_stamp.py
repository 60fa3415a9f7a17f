"""Whether the report in a folder is the one that would be drawn now.

A report that was drawn with no failure is stamped with one hash of its files and of its *source*,
which is all that it was drawn from. A report with no stamp is never current.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping

from kernels import __version__
from sweep.storage.atomic import write_atomically
from sweep.storage.folder import TABLES, Folder
from sweep.storage.manifest import Manifest


def _hash(pieces: Iterable[bytes | memoryview]) -> bytes:
    own = b"".join(hashlib.sha256(piece).digest() for piece in pieces)
    return hashlib.sha256(own).hexdigest().encode()


def _report_source(manifest: Manifest, tables: Mapping[str, bytes | memoryview]) -> bytes:
    """The runs are left out, since solving any removes the stamp."""
    shown, study = manifest.to_json(), dict(manifest.study)
    del shown["timings"], shown["finished"]
    # `sweep analyze` writes the model out in the study, and [analysis] even if it is empty.
    del study["model"]
    analysis = sorted(study.pop("analysis", {}).items())
    text = json.dumps([__version__, analysis, shown | {"study": study}])
    return _hash([text.encode(), *(tables[name] for name in TABLES)])


def stored_source(folder: Folder) -> bytes:
    tables = {name: folder.table(name).read_bytes() for name in TABLES}
    return _report_source(folder.require_manifest(), tables)


def _stamp(folder: Folder, source: bytes) -> bytes:
    return _hash([source, *(file.read_bytes() for file in folder.report.paths())])


def stamp_report(folder: Folder, source: bytes) -> None:
    write_atomically(folder.report.stamp, _stamp(folder, source))


def report_is_current(folder: Folder) -> bool:
    try:
        return folder.report.stamp.read_bytes() == _stamp(folder, stored_source(folder))
    except OSError:
        return False
