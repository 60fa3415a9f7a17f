"""The error that bad input raises."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Location:
    """Where a value was written. Input that came from Python has keys but no line."""

    file: str
    keys: tuple[str, ...] = ()
    line: int | None = None
    text: str = ""

    def __str__(self) -> str:
        if self.line is not None:
            return f"{self.file}:{self.line}"
        return f"{self.file}, {'.'.join(self.keys)}" if self.keys else self.file


class InputError(ValueError):
    """Something the user wrote cannot be used. Says where, why, and what to do."""

    def __init__(self, problem: str, fix: str = "", location: Location | None = None) -> None:
        super().__init__(problem, fix, location)
        self.problem = problem
        self.fix = fix
        self.location = location

    def __str__(self) -> str:
        lines = [f"{self.location}: {self.problem}" if self.location else self.problem]
        if self.location and self.location.text:
            lines.append(f"    {shorten(self.location.text, 200)}")
        if self.fix:
            lines.append(f"  fix: {self.fix}")
        return "\n".join(printable(line) for line in lines)


class Slip(InputError):
    """A mistake within one entry, which stands whatever the other entries say.

    `name` is what is unknown. `mended` has each reading of what was meant: the entry's key if the
    slip `is_of_key`, and else its text or its line.
    """

    def __init__(
        self,
        problem: str,
        fix: str = "",
        location: Location | None = None,
        *,
        name: str = "",
        mended: Sequence[str] = (),
        is_of_key: bool = False,
    ) -> None:
        super().__init__(problem, fix, location)
        self.name = name
        self.mended = mended
        self.is_of_key = is_of_key


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c.isspace() and c > "~" else repr(c)[1:-1] for c in text)


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def listed(names: Iterable[str], most: int = 20) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def mistyped(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this is a slip of the hand.

    Short names, and those that differ by a subscript as beta_h and beta_v do, are other quantities.
    """

    def subscript(text: str) -> list[str]:
        return re.findall(r"[0-9]+|(?<=_)[^\W_]{1,2}$|(?<=[a-z])[A-Z]$", text)

    alike = [other for other in known if subscript(other) == subscript(name)]
    close = [other for other in alike if other.lower() == name.lower() and len(name) > 1]
    if not close and len(name) > 2:
        # One more letter at the end is a subscript too, unless it is doubled.
        alike = [x for x in alike if x[:1] == name[:1] and (x != name[:-1] or x[-1] == name[-1])]
        cutoff = 0.75 if len(name) > 3 else 0.85
        close = difflib.get_close_matches(shorten(name), alike, n=1, cutoff=cutoff)
    return close[0] if close else None


def closest(name: str, known: Iterable[str]) -> str | None:
    known = list(known)
    close = [k for k in known if k.lower() == name.lower()]
    return next(iter(close or difflib.get_close_matches(shorten(name), known, n=1)), None)


def suggest(name: str, known: Iterable[str]) -> str:
    """A fix for a name that is not among `known`."""
    known = list(known)
    if close := closest(name, known):
        return f"did you mean '{close}'?"
    return f"use one of: {listed(known)}" if known else "remove it"
