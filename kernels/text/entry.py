"""Values of a TOML document or a dictionary that know where they were written."""

import datetime
import math
import numbers
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kernels.errors import InputError, Location, shorten, suggest
from kernels.text.files import read_text
from kernels.text.toml_lines import Keys, key_lines


@dataclass(frozen=True)
class _Source:
    name: str
    text: str = ""
    # For keys that were made from others: the key that the user wrote.
    origins: dict[Keys, Keys] = field(default_factory=dict)

    @cached_property
    def lines(self) -> dict[Keys, int]:
        return key_lines(self.text)

    def locate(self, keys: Keys, line: int | None = None) -> Location:
        for length in range(len(keys), 0, -1):
            if keys[:length] in self.origins:
                keys = self.origins[keys[:length]]
                break
        for length in range(len(keys), 0, -1):
            line = line or self.lines.get(keys[:length])
        text = self.text.split("\n")[line - 1].strip() if line else ""
        return Location(self.name, keys, line, text)


def _parsed(source: _Source) -> tuple[dict[str, Any], _Source]:
    try:
        return _plain(tomllib.loads(source.text)), source
    except tomllib.TOMLDecodeError:
        # Outside quotes, TOML allows no pasted space or minus sign, and no Greek key.
        text = re.sub("[\xa0\u2002-\u200a\u202f]", " ", source.text).replace("\u2212", "-")
        text = re.sub(
            r"(?m)^( *)(\w+)( *=)",
            lambda x: x[0] if x[2].isascii() else f'{x[1]}"{x[2]}"{x[3]}',
            text,
        )
        return _plain(tomllib.loads(text)), _Source(source.name, text)


def _plain(value: Any) -> Any:
    """A private copy that holds only what both TOML and JSON can."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind == "M":
            return _plain(array.astype("datetime64[s]").tolist())
        return _plain(array.tolist()) if array.dtype.kind == "O" and array.ndim else array.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@dataclass(frozen=True)
class Entry:
    """A value to be checked and converted. An absent one has the value None."""

    value: Any
    source: _Source
    keys: Keys = ()

    @classmethod
    def of(cls, value: Any, name: str) -> "Entry":
        return cls(_plain(value), _Source(name))

    @classmethod
    def read(cls, path: Path) -> "Entry":
        source = _Source(str(path), read_text(path))
        try:
            return cls(*_parsed(source))
        except (ValueError, RecursionError) as error:
            found = re.search(r" \(at line (\d+), column \d+\)| \(at end of document\)", str(error))
            line = int(found[1]) if found and found[1] else source.text.rstrip().count("\n") + 1
            cause = str(error).replace(found[0], "") if found else "a value is too large or deep"
            fix = (
                "give each key and each [table] once"
                if re.search("overwrite|twice|Duplicate", cause)
                else 'put quotes around expressions and non-ASCII keys ("β" = "2*gamma"), '
                "write numbers like 0.5 or 1e-3, and close every bracket"
            )
            raise InputError(f"not valid TOML: {cause}", fix, source.locate((), line)) from None

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Entry":
        return Entry(self._mapping().get(key), self.source, (*self.keys, key))

    def rewritten(self, value: Any, origins: Mapping[Keys, Keys] = {}) -> "Entry":
        """Another value in this place. Errors in it still point at what the user wrote."""
        self.source.origins.update(origins)
        return Entry(value, self.source, self.keys)

    @property
    def key(self) -> str:
        return self.keys[-1] if self.keys else self.source.name

    @property
    def written_key(self) -> str:
        """The key that the user wrote, from which this one may have been made."""
        return self.source.origins.get(self.keys, self.keys)[-1]

    def error(self, problem: str, fix: str) -> InputError:
        return InputError(problem, fix, self.source.locate(self.keys))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this entry's location to any input error that has none."""
        try:
            yield
        except InputError as error:
            if error.location is None:
                raise self.error(error.problem, error.fix) from None
            raise

    def expected(self, kind: str, example: str) -> InputError:
        found = f"must be {kind}, not {shorten(repr(self.value))}" if self else "is missing"
        return self.error(f"'{self.key}' {found}", f"write, for example, {self.key} = {example}")

    def _mapping(self) -> dict[str, Any]:
        if self and not isinstance(self.value, dict):
            raise self.expected("a table", "{ key = value }")
        return self.value or {}

    def table(self, known: Iterable[str] | None = None, noun: str = "key") -> dict[str, "Entry"]:
        entries = {key: self[key] for key in self._mapping()}
        allowed = dict.fromkeys(entries if known is None else known)
        for key, entry in entries.items():
            if key not in allowed:
                inside = f" in [{'.'.join(self.keys)}]" if self.keys else ""
                raise entry.error(f"unknown {noun} '{shorten(key)}'{inside}", suggest(key, allowed))
        return entries

    def items(self, example: str, length: int | None = None) -> list["Entry"]:
        if (
            not isinstance(self.value, list)
            or not self.value
            or length not in (None, len(self.value))
        ):
            raise self.expected(f"a list of {length or 'one or more'} values", example)
        return [Entry(item, self.source, self.keys) for item in self.value]

    def text(self, default: str | None = None) -> str:
        value = self.value if self else default
        if not isinstance(value, str):
            raise self.expected("text in quotes", '"..."')
        return value

    def choice(self, options: Iterable[str], default: str | None = None) -> str:
        value, options = self.text(default), list(options)
        if value not in options:
            raise self.error(f"'{self.key}' cannot be '{shorten(value)}'", suggest(value, options))
        return value

    def flag(self, default: bool) -> bool:
        if self and not isinstance(self.value, bool):
            raise self.expected("true or false", "true")
        return bool(self.value) if self else default

    def number(self) -> float:
        if isinstance(self.value, numbers.Real) and not isinstance(self.value, bool):
            size: Any = abs(self.value)
            if size < 1e308:
                return float(self.value)
        raise self.expected("a finite number", "0.5")

    def positive(self) -> float:
        if self.number() <= 0:
            raise self.expected("above zero", "0.5")
        return self.number()

    def integer(self, lowest: int, highest: float = math.inf) -> int:
        numeric = isinstance(self.value, int | float)
        if not numeric or self.number() % 1 or not lowest <= self.value <= highest:
            upper = "up" if highest == math.inf else f"to {highest:,}"
            raise self.expected(f"a whole number from {lowest} {upper}", str(max(lowest, 1)))
        return int(self.value)
