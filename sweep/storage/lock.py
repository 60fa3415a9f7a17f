"""One run at a time may write a results folder.

The lock is the operating system's, which ends with its process. Where the disk has none, it is a
lease: a file that its holder keeps touching, and that another run takes once it has watched that
stop. No clocks of two nodes are compared.
"""

import errno
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from kernels.errors import InputError
from sweep.errors import RunError

if TYPE_CHECKING:
    import filelock

LOCK, LEASE = ".episweep-lock", ".episweep-lease"
# All versions must agree on the first.
_LEASE_SECONDS, _SECONDS_BETWEEN_TOUCHES = 30.0, 1.0
# 524 is the kernel's own "not supported", which Cray's and NFS's drivers pass on.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, 524)

_leases: dict[Path, "filelock.SoftFileLease"] = {}


def _touched(file: Path) -> tuple[int, int] | None:
    try:
        # Opening makes NFS ask its server, where stat alone may answer from a cache.
        with file.open("rb"):
            found = file.stat()
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns


@contextmanager
def _leased(folder: Path) -> Iterator[None]:
    import filelock

    file = folder / LEASE
    lease = filelock.SoftFileLease(
        file,
        lease_duration=_LEASE_SECONDS,
        heartbeat_interval=_SECONDS_BETWEEN_TOUCHES,
        thread_local=False,
    )
    first = _touched(file)

    def is_alive() -> bool:
        return _touched(file) not in (first, None)

    try:
        lease.acquire(timeout=3 * _SECONDS_BETWEEN_TOUCHES, cancel_check=is_alive)
    except filelock.Timeout:
        if is_alive():
            raise
        what = f"an earlier run did not release {folder}"
        print(f"{what}; waiting {_LEASE_SECONDS:.0f} s to see that it has ended", file=sys.stderr)
        lease.acquire(timeout=2 * _LEASE_SECONDS, cancel_check=is_alive)
    _leases[folder] = lease
    try:
        yield
    finally:
        del _leases[folder]
        lease.release()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    import filelock

    with ExitStack() as held:
        try:
            # A node that has locks must still respect one that has none.
            needs_lease = (folder / LEASE).exists()
            try:
                lock = filelock.FileLock(folder / LOCK, fallback_to_soft=False)
                held.enter_context(lock.acquire(timeout=0))
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                needs_lease = True
            if needs_lease:
                held.enter_context(_leased(folder))
        except filelock.Timeout:
            raise InputError(
                f"another run is writing to {folder}",
                "wait for it to end, or choose another folder with --out",
            ) from None
        yield


def check_still_held(folder: Path) -> None:
    """A run that was suspended for long may have lost its lease."""
    if (lease := _leases.get(folder)) and lease.compromise:
        raise RunError(f"this run has lost its lock on {folder}; another may have taken over")


def release_lease(folder: Path) -> None:
    """For a process that ends without unwinding, so that the next run need not wait."""
    if lease := _leases.get(folder):
        lease.release()
