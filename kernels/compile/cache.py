"""Compiled kernels, kept on disk under the hash of everything that went into them."""

import contextlib
import hashlib
import os
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import ModuleType

import kernels
from kernels.compile.background import result_of, start
from kernels.compile.folder import private_folder
from kernels.compile.target import processor

_loaded: dict[str, Callable[..., None]] = {}
_lock = threading.Lock()
_announcers: list[Callable[[], None]] = []
# The seconds spent on loading kernels, and the clock's reading when a load that goes on began.
_loading: tuple[float, float | None] = 0.0, None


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


@contextlib.contextmanager
def announcing(announce: Callable[[], None]) -> Iterator[None]:
    """It is called, on any thread, as each kernel that the cache lacks starts to compile."""
    _announcers.append(announce)
    try:
        yield
    finally:
        _announcers.remove(announce)


def _announce() -> None:
    for announce in list(_announcers):
        announce()


def working_clock() -> float:
    """Seconds on a clock that stands still while a kernel is compiled or loaded."""
    spent, since = _loading
    return (time.perf_counter() if since is None else since) - spent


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


def _load(source: str) -> None:
    global _loading
    with _lock:
        if source in _loaded:
            return
        spent, since = _loading = _loading[0], time.perf_counter()
        try:
            from kernels.compile.native import on_compile

            with on_compile(_announce):
                _loaded[source] = _compile(source)
        finally:
            _loading = spent + time.perf_counter() - since, None


def load_kernel(source: str) -> Callable[..., None]:
    """The function `kernel(table, out, count, settings)` of generated source, compiled."""
    if source not in _loaded:
        # No daemon: LLVM must not be at work while the process takes it down.
        result_of(start(partial(_load, source), daemon=False))
    return _loaded[source]
