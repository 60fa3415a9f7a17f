"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

from kernels.errors import InputError, Location

LARGEST_FILE = 16 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """The text of a file in any Unicode encoding, with plain line ends."""
    place = Location(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read this file: {reason}", "check the path", place) from None
    if len(data) > largest:
        problem = f"the file is larger than {largest >> 20} MB"
        raise InputError(problem, "check that it is the file you meant", place)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(
            f"the file is not UTF-8 (byte 0x{error.object[error.start]:02x}), and its code page "
            "cannot be told from it",
            "save it as UTF-8",
            Location(str(path), line=error.object.count(b"\n", 0, error.start) + 1),
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
