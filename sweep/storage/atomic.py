"""Writing a file so that it is either whole or absent."""

import errno
import os
import uuid
from contextlib import suppress
from pathlib import Path

DRAFT_SUFFIX = ".episweep-draft"


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some file systems cannot sync.
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def write_atomically(
    path: Path, data: bytes | memoryview, drafts: Path | None = None, synced: bool = False
) -> None:
    """`drafts` is a folder on the same file system for the unfinished file; by default its own.

    A file that is `synced` is whole after a power cut too.
    """
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex}{DRAFT_SUFFIX}"
    try:
        draft.write_bytes(data)
        if synced:
            _sync(draft, os.O_RDWR)
        draft.replace(path)
    except OSError as error:
        error.filename = str(path)
        with suppress(OSError):
            draft.unlink()
        raise
    if synced:
        # Windows cannot open a folder.
        with suppress(OSError):
            _sync(path.parent, os.O_RDONLY)


def _is_held_open(error: OSError) -> bool:
    """As Windows says it, or a Windows share that is mounted elsewhere."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def replace_unless_open(path: Path, data: bytes | memoryview, synced: bool = False) -> bool:
    """Whether it now holds the data. Not if another program keeps it from being replaced."""
    try:
        write_atomically(path, data, synced=synced)
    except OSError as error:
        if not (_is_held_open(error) and path.exists()):
            raise
        with suppress(OSError):
            return path.read_bytes() == bytes(data)
        return False
    return True


def remove_unless_open(path: Path) -> bool:
    """Whether it is gone."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        if not _is_held_open(error):
            raise
        return False
    return True
