"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from kernels.errors import InputError, Location

LARGEST_FILE = 16 * 2**20
_PIECE, _LONGEST_LINE = 2**22, 2**28
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def _unknown_encoding(place: Location) -> InputError:
    problem = "the file is not UTF-8, and its encoding cannot be told"
    return InputError(problem, "save it as UTF-8", place)


def _in_code_page(data: bytes, place: Location) -> str:
    """Windows-1252 is a guess, so it is made aloud unless only comments are at stake."""
    text = data.decode("cp1252", errors="replace")
    mixed = not data.decode("utf-8", errors="ignore").isascii()
    if all(
        line.isascii() or line.partition("#")[0].isascii() and '"' not in line
        for line in text.split("\n")
    ):
        return text
    if mixed or "\0" in text or "\ufffd" in text:
        raise _unknown_encoding(place)
    message = (
        f"{place}: the file is not UTF-8, and was read as Windows-1252. Save it as UTF-8 to be "
        "sure."
    )
    warnings.warn(message, UnicodeWarning, stacklevel=2)
    return text


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        with path.open("rb") as file:
            yield file
    except InputError:
        raise
    except UnicodeError:
        raise _unknown_encoding(Location(str(path))) from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None)
        fix = "check the path" if reason else "check that the file is whole"
        problem = f"cannot read this file: {reason or error}"
        raise InputError(problem, fix, Location(str(path))) from None


def first_bytes(path: Path) -> bytes:
    """By which its kind is told. None are taken from a pipe, which would lose them."""
    if not path.is_file():
        return b""
    with _opened(path) as file:
        return file.read(8)


def read_pieces(path: Path) -> Iterator[tuple[int, str]]:
    """Whole lines, a few megabytes at a time, each piece with the number of its first.

    The file may be in any Unicode encoding or Windows-1252, and gzipped. Line ends become plain.
    """
    with _opened(path) as raw, ExitStack() as stack:
        file: io.BufferedReader | gzip.GzipFile = raw  # type: ignore[assignment]
        if file.peek(2).startswith(_GZIP):
            file = stack.enter_context(gzip.GzipFile(fileobj=raw))
        encoding, line = _wide_encoding(file.peek(4)[:4]), 1
        source = stack.enter_context(io.TextIOWrapper(file, encoding)) if encoding else file
        while start := source.read(_PIECE):
            data = start + source.readline(_LONGEST_LINE)  # type: ignore[operator]
            if len(data) >= _LONGEST_LINE:
                place = Location(str(path), line=line)
                raise InputError("this line has no end", "check that it is a text file", place)
            text = data if isinstance(data, str) else _decoded(data, path, line)
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            yield line, text
            line += text.count("\n")


def _decoded(data: bytes, path: Path, line: int) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line += error.object.count(b"\n", 0, error.start)
        return _in_code_page(data, Location(str(path), line=line))


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    pieces, size = [], 0
    for _, text in read_pieces(path):
        pieces.append(text)
        if (size := size + len(text)) > largest:
            problem = f"the file is larger than {largest >> 20} MB"
            raise InputError(problem, "check that it is the file you meant", Location(str(path)))
    return "".join(pieces)
