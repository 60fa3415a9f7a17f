"""The one place where a user's file becomes text."""

import codecs
import warnings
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
        raise InputError(
            "the file is not UTF-8, and its encoding cannot be told", "save it as UTF-8", place
        )
    message = (
        f"{place}: the file is not UTF-8, and was read as Windows-1252. Save it as UTF-8 to be "
        "sure."
    )
    warnings.warn(message, UnicodeWarning, stacklevel=2)
    return text


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """The text of a file in any Unicode encoding or Windows-1252, with plain line ends."""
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
        line = error.object.count(b"\n", 0, error.start) + 1
        text = _in_code_page(data, Location(str(path), line=line))
    return text.replace("\r\n", "\n").replace("\r", "\n")
