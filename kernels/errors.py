"""The error that bad input raises."""

import difflib
from collections.abc import Iterable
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


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c.isspace() and c > "~" else repr(c)[1:-1] for c in text)


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def listed(names: Iterable[str], most: int = 20) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def suggest(name: str, known: Iterable[str]) -> str:
    """A fix for a name that is not among `known`."""
    known = list(known)
    close = [k for k in known if k.lower() == name.lower()]
    close = close or difflib.get_close_matches(shorten(name), known, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return f"use one of: {listed(known)}" if known else "remove it"
