"""Compiled kernels, kept on disk under the hash of everything that went into them."""

import contextlib
import hashlib
import os
import sys
import threading
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType

import kernels
from kernels.compile.folder import private_folder
from kernels.compile.target import processor

_loaded: dict[str, Callable[..., None]] = {}
_lock = threading.Lock()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


@cache
def _toolchain() -> str:
    """All but a kernel's own source. Any file of this package may hold a constant that it uses."""
    import llvmlite
    import numba

    files = [_digest(x.read_bytes()) for x in sorted(Path(kernels.__file__).parent.rglob("*.py"))]
    versions = kernels.__version__, numba.__version__, llvmlite.__version__, sys.version
    return _digest(repr((files, versions, processor(), int(numba.config.OPT))).encode())


def _save(name: str, source: str) -> Path | None:
    """The source as a file, which numba's cache needs; None if it cannot be written."""
    folder = private_folder(_toolchain())
    if folder is None:
        return None
    path = folder / f"{name}.py"
    try:
        if not path.is_file():
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            draft.write_text(source, encoding="utf-8")
            # numba checks the time stamp, so racing processes must all write the same one.
            os.utime(draft, (1e9, 1e9))
            draft.replace(path)
    except OSError:
        return None
    return path


def _compile(source: str) -> Callable[..., None]:
    from kernels.compile.native import jit

    name = "episweep_" + _digest(source.encode())
    path = _save(name, source)
    module = sys.modules[name] = ModuleType(name)
    exec(compile(source, str(path or name), "exec"), module.__dict__)
    if path:
        try:
            return jit(module.kernel, cached=True)
        except Exception:
            # A damaged entry can raise anything from pickle, and a full disk an OSError.
            for entry in path.parent.rglob(f"{name}.*.nb?"):
                with contextlib.suppress(OSError):
                    entry.unlink()
    return jit(module.kernel, cached=False)


def load_kernel(source: str) -> Callable[..., None]:
    """The function `kernel(table, out, count, settings)` of generated source, compiled."""
    if source not in _loaded:
        with _lock:
            if source not in _loaded:
                _loaded[source] = _compile(source)
    return _loaded[source]
