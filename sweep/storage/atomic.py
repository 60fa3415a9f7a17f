"""Writing a file so that it is either whole or absent."""

import uuid
from pathlib import Path

DRAFT_SUFFIX = ".episweep-draft"


def write_atomically(path: Path, data: bytes | memoryview, drafts: Path | None = None) -> None:
    """`drafts` is a folder on the same file system for the unfinished file; by default its own."""
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex}{DRAFT_SUFFIX}"
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
