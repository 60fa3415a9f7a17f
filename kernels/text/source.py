"""A TOML document's text: how it becomes values, and where each key stands."""

import datetime
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kernels.errors import Location, Slip
from kernels.text.hints.toml import (
    RANGE,
    as_key,
    loaded,
    mended_lines,
    quoted,
    undotted,
    with_literal_backslashes,
    with_quoted_keys,
)
from kernels.text.toml_lines import Keys, key_lines

_LONGEST_LINE = 1000
_CONTINUATION = re.compile(r'\s*(?:"?[-+*−][^=]*|[^=#\["]+")$')


def _as_toml(text: str) -> str:
    """Outside quotes, TOML allows no pasted space or minus sign, and no Greek key."""
    text = re.sub("[\xa0\u2002-\u200a\u202f]", " ", text).replace("\u2212", "-")
    return with_quoted_keys(with_literal_backslashes(text))


def plain(value: Any) -> Any:
    """A private copy that holds only what both TOML and JSON can."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind == "M":
            return plain(array.astype("datetime64[s]").tolist())
        return plain(array.tolist()) if array.dtype.kind == "O" and array.ndim else array.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def hint(lines: list[str]) -> str:
    return "write " + "  or  ".join(lines)


@dataclass(frozen=True)
class Source:
    name: str
    text: str = ""
    # Whether results hold it. What they were made from must still be read, if with a warning.
    is_stored: bool = False
    # For keys that were made from others: the key that the user wrote.
    origins: dict[Keys, Keys] = field(default_factory=dict)
    # For keys that were put right in the values: the word that the text still has.
    aliases: dict[Keys, str] = field(default_factory=dict)
    # The doubts about what has been read of it, in order and each once.
    warnings: dict[str, None] = field(default_factory=dict)

    @cached_property
    def lines(self) -> dict[Keys, int]:
        return key_lines(_as_toml(self.text))

    def locate(self, keys: Keys, line: int | None = None) -> Location:
        for length in range(len(keys), 0, -1):
            if self.origins.get(keys[:length], keys[:length]) != keys[:length]:
                keys = self.origins[keys[:length]]
                break
        written = tuple(self.aliases.get(keys[: i + 1], key) for i, key in enumerate(keys))
        for length in range(len(keys), 0, -1):
            line = line or self.lines.get(written[:length])
        text = self.text.split("\n")[line - 1].strip() if line else ""
        return Location(self.name, keys, line, text)

    def values(self) -> dict[str, Any]:
        try:
            try:
                return dict(plain(tomllib.loads(self.text)))
            except tomllib.TOMLDecodeError:
                return dict(plain(tomllib.loads(_as_toml(self.text))))
        except (ValueError, RecursionError) as error:
            raise self._slip(str(error)) from None

    def _slip(self, message: str) -> Slip:
        found = re.search(r" \(at line (\d+), column \d+\)| \(at end of document\)", message)
        line = int(found[1]) if found and found[1] else self.text.rstrip().count("\n") + 1
        cause = message.replace(found[0], "") if found else "a value is too large or deep"
        place = self.locate((), line)
        if re.search("overwrite|twice|Duplicate", cause):
            return self._twice(place)
        if place.text.startswith("```"):
            return Slip("not valid TOML: this is Markdown", "remove the line", place, mended=[""])
        following = self.text.split("\n")[line : line + 1]
        is_open = place.text.count('"') == 1 and any(map(_CONTINUATION.match, following))
        if is_open or _CONTINUATION.match(place.text):
            fix = 'put an expression of several lines between three quotes, as in S = """..."""'
            return Slip(f"not valid TOML: {cause}", fix, place)
        lines = mended_lines(place.text) if len(place.text) < _LONGEST_LINE else []
        fix = (
            'put quotes around expressions and non-ASCII keys ("β" = "2*gamma"), write numbers '
            "like 0.5 or 1e-3, give each key a line of its own, and close every bracket"
        )
        if RANGE.fullmatch(place.text.partition("=")[2].strip()):
            fix = "give one value, and vary it in a study with { uniform = [low, high] }"
        if lines:
            is_bare = '"' in lines[0].partition("=")[2] and not re.search("[\"'“‘]", place.text)
            fix = f"put quotes around expressions: {hint(lines)}" if is_bare else hint(lines)
        return Slip(f"not valid TOML: {cause}", fix, place, mended=lines)

    def _twice(self, place: Location) -> Slip:
        """Two flows between the same places are one, at the sum of their rates."""
        assert place.line
        again = loaded(_as_toml(place.text)) or {}
        key = next(iter(again), "")
        if re.search("->|→|⟶", key):
            for line in range(place.line - 1, 0, -1):
                earlier = loaded(_as_toml(self.locate((), line).text)) or {}
                if key in earlier:
                    rates = (str(x[key]) for x in (earlier, again))
                    both = " + ".join(f"({x})" if re.search("[<>=]", x) else x for x in rates)
                    fix = f"remove line {line}, and {hint([f'{as_key(key)} = {quoted(both)}'])}"
                    return Slip(f"not valid TOML: the flow '{key}' is given twice", fix, place)
        if lines := undotted(place.text):
            return Slip(
                "not valid TOML: a name cannot hold a point", hint(lines), place, mended=lines
            )
        problem = f"not valid TOML: {repr(key) if key else 'a key'} is given twice"
        return Slip(problem, "give each key and each [table] once", place)
