"""Compiled kernels, kept on disk under the hash of everything that went into them."""

import contextlib
import hashlib
import os
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from kernels.compile.target import processor

_SIGNATURE = "void(float64[:, ::1], float64[:, ::1], int64, float64[::1])"
_loaded: dict[str, Callable[..., None]] = {}
_lock = threading.Lock()


def _candidates() -> Iterator[Path]:
    import platformdirs

    if chosen := os.environ.get("EPISWEEP_CACHE"):
        yield Path(chosen)
    with contextlib.suppress(RuntimeError):
        yield platformdirs.user_cache_path("episweep")
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else 0
        shared = Path(tempfile.gettempdir(), f"episweep-{user}")
        shared.mkdir(mode=0o700, exist_ok=True)
        # Kernels are machine code: never take them from a folder that someone else can write.
        status = shared.lstat()
        if os.name != "posix" or (status.st_uid == user and not status.st_mode & 0o077):
            yield shared


def _save(name: str, source: str) -> Path | None:
    """The source as a file, which numba's cache needs; None if nowhere can be written."""
    for folder in _candidates():
        path = folder.absolute() / f"{name}.py"
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) and path.is_file():
                return path
            draft.write_text(source, encoding="utf-8")
            # numba checks the time stamp, so racing processes must all write the same one.
            os.utime(draft, (1e9, 1e9))
            draft.replace(path)
            return path
    return None


@cache
def _toolchain() -> bytes:
    """numba does not notice a change in the functions that a kernel calls, so the hash must."""
    import llvmlite
    import numba

    files = (path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    compiled = [text for text in files if b"import numba" in text or b"from kernels.simd" in text]
    compiled.append(Path(__file__).parent.with_name("simd").joinpath("types.py").read_bytes())
    versions = (numba.__version__, llvmlite.__version__, sys.version, processor())
    return hashlib.sha256(repr(versions).encode() + b"".join(compiled)).digest()


def _compile(source: str) -> Any:
    import numba

    name = "episweep_" + hashlib.sha256(_toolchain() + source.encode()).hexdigest()[:32]
    path = _save(name, source)
    module = sys.modules[name] = ModuleType(name)
    exec(compile(source, str(path or name), "exec"), module.__dict__)
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if path:
        try:
            return numba.njit(_SIGNATURE, cache=True, **options)(module.kernel)
        except numba.NumbaError:
            raise
        except Exception:
            # A damaged entry can raise anything from pickle, and a full disk an OSError.
            for entry in path.parent.rglob(f"{name}.*.nb?"):
                with contextlib.suppress(OSError):
                    entry.unlink()
    return numba.njit(_SIGNATURE, **options)(module.kernel)


def load_kernel(source: str) -> Callable[..., None]:
    """The function `kernel(table, out, count, settings)` of generated source, compiled."""
    if source not in _loaded:
        with _lock:
            if source not in _loaded:
                _loaded[source] = _compile(source)
    return _loaded[source]
