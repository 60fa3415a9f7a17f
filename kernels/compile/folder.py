"""Where kernels are kept. They are machine code, so nobody else may be able to write there."""

import contextlib
import os
import tempfile
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import platformdirs


def _candidates(chosen: str | None) -> Iterator[Path]:
    if chosen:
        yield Path(chosen)
    with contextlib.suppress(RuntimeError):
        yield platformdirs.user_cache_path("episweep")
    with contextlib.suppress(OSError):
        user = os.getuid() if os.name == "posix" else 0
        yield Path(tempfile.gettempdir(), f"episweep-{user}")


def _exposure(folder: Path) -> str:
    """Why someone else could have put code there, with the fix; or nothing."""
    if os.name != "posix":
        return ""
    status = folder.stat()
    if status.st_uid != os.geteuid() or folder.lstat().st_uid not in (0, os.geteuid()):
        return "it belongs to another user. Set EPISWEEP_CACHE to a folder of your own."
    if status.st_mode & 0o022:
        return (
            "other users can write to it. Close it with `chmod go-w`, or set EPISWEEP_CACHE to a "
            "private folder."
        )
    return ""


def _prepare(folder: Path) -> bool:
    """Make the folder if need be, and say whether it can be used."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        exposure = _exposure(folder)
    except OSError:
        return False
    if exposure:
        message = (
            f"The kernel cache {folder} is not used, as kernels are machine code and {exposure}"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return not exposure and os.access(folder, os.W_OK)


@cache
def _first_usable(chosen: str | None, name: str) -> Path | None:
    for candidate in _candidates(chosen):
        # Resolved once, so that a link cannot be turned elsewhere after the check.
        if _prepare(candidate) and _prepare(own := candidate.resolve() / name):
            return own
    return None


def private_folder(name: str) -> Path | None:
    """A folder of that name inside the cache; None if there is no safe place."""
    return _first_usable(os.environ.get("EPISWEEP_CACHE"), name)
