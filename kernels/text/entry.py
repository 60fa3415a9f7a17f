"""Values of a TOML document or a dictionary that know where they were written."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kernels.errors import InputError, Slip, closest, listed, mistyped, shorten, suggest
from kernels.text.files import read_text
from kernels.text.hints.toml import as_key, loaded, quoted, undotted
from kernels.text.hints.words import HOMES, our_word
from kernels.text.pasted import meanings, meant, spelled
from kernels.text.source import Source, hint, plain
from kernels.text.toml_lines import STRING, Keys

_PLAIN = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e-?[0-9]+)?|true|false", re.IGNORECASE)
_PERCENTAGE = re.compile(r"(?:±|\+/?-)? ?([0-9]*\.?[0-9]+) ?%")


@dataclass(frozen=True)
class Entry:
    """A value to be checked and converted. An absent one has the value None."""

    value: Any
    source: Source
    keys: Keys = ()

    @classmethod
    def of(cls, value: Any, name: str, is_stored: bool = False) -> "Entry":
        return cls(plain(value), Source(name, is_stored=is_stored))

    @classmethod
    def read(cls, path: Path) -> "Entry":
        source = Source(str(path), read_text(path))
        return cls(source.values(), source)

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Entry":
        return Entry(self._mapping().get(key), self.source, (*self.keys, key))

    def rewritten(self, value: Any, origins: Mapping[Keys, Keys] = {}) -> "Entry":
        """Another value in this place. Errors in it still point at what the user wrote."""
        known = self.source.origins
        known.update({new: known.get(old, old) for new, old in origins.items()})
        return Entry(value, self.source, self.keys)

    def renamed(self, names: Mapping[str, str]) -> "Entry":
        """This table with other keys for some of its entries."""
        if all(old == new for old, new in names.items()):
            return self
        table, origins = {}, {}
        for key, entry in self.table().items():
            name = names.get(key, key)
            if name in table:
                raise entry.error(f"'{name}' is given twice, in two spellings", "remove one")
            table[name], origins[*self.keys, name] = entry.value, entry.keys
        return self.rewritten(table, origins)

    def respelled(self, known: Iterable[str]) -> "Entry":
        """This table with each key as it is spelled among `known`: β for beta, or the reverse."""
        return self.renamed(meanings(self._mapping(), known))

    @property
    def key(self) -> str:
        return self.keys[-1] if self.keys else self.source.name

    @property
    def written_key(self) -> str:
        """The key that the user wrote, from which this one may have been made."""
        return self.source.origins.get(self.keys, self.keys)[-1]

    def error(self, problem: str, fix: str) -> InputError:
        return InputError(problem, fix, self.source.locate(self.keys))

    def warn(self, problem: str, fix: str) -> None:
        """Without the file and the line, so that it reads the same when results are opened."""
        *tables, key = self.source.locate(self.keys).keys or [self.key]
        place = f"[{tables[-1]}] {key}" if tables else key
        self.source.warnings[f"In {place}, {problem}: {fix}."] = None

    def line_with(self, old: str, new: str) -> str:
        """This entry's line, with another text in place of one that it holds."""
        place = self.source.locate(self.keys)
        for found in reversed(list(STRING.finditer(place.text))):
            if old == found[0][1:-1] or loaded(f"x = {found[0]}") == {"x": old}:
                return place.text[: found.start()] + quoted(new) + place.text[found.end() :]
        return f"{as_key(place.keys[-1] if place.keys else self.key)} = {quoted(new)}"

    def line_with_key(self, key: str) -> str | None:
        """This entry's line with another key, if the key stands there as it is."""
        line, found = self.source.locate(self.keys).text, None
        # Through the outer keys, one of which may be the same word.
        for written in self.keys:
            own = re.escape(quoted(written)[1:-1]) + "|" + re.escape(written)
            start = found.end() if found else 0
            pattern = re.compile(rf"""(?<![\w"'])(["']?)(?:{own})\1(?=\s*[=.\]])""")
            found = pattern.search(line, start)
        return line[: found.start()] + as_key(key) + line[found.end() :] if found else None

    def misnamed(self, problem: str, key: str) -> Slip:
        """For a key that should be this other one."""
        line = self.line_with_key(key)
        fix = f"did you mean '{key}'?" + (f" Then {hint([line])}" if line else "")
        place = self.source.locate(self.keys)
        return Slip(problem, fix, place, name=self.key, mended=[key], is_of_key=True)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this entry's location to any input error that has none."""
        try:
            yield
        except InputError as error:
            if error.location is None:
                error.location = self.source.locate(self.keys)
                error.args = error.problem, error.fix, error.location
            raise

    def expected(self, kind: str, example: str) -> InputError:
        found = f"must be {kind}, not {shorten(repr(self.value))}" if self else "is missing"
        fix = f"write, for example, {as_key(self.key)} = {example}"
        if (
            isinstance(self.value, str)
            and _PLAIN.fullmatch(self.value)
            and _PLAIN.fullmatch(example)
        ):
            line = self.line_with(self.value, self.value)
            fix = "without the quotes, " + hint(
                [line.replace(quoted(self.value), self.value.lower())]
            )
        elif (share := _PERCENTAGE.fullmatch(str(self.value))) and example.startswith("0."):
            line = self.line_with(self.value, self.value)
            fix = hint([line.replace(quoted(self.value), f"{float(share[1]) / 100:.15g}")])
        kind_of_error = Slip if self else InputError
        return kind_of_error(f"'{self.key}' {found}", fix, self.source.locate(self.keys))

    def _mapping(self) -> dict[str, Any]:
        if self and not isinstance(self.value, dict):
            raise self.expected("a table", "{ name = value, ... }")
        return self.value or {}

    def table(self, known: Iterable[str] | None = None, noun: str = "key") -> dict[str, "Entry"]:
        """With any other `noun`, the keys are the user's own names, in any spelling."""
        if known is None:
            return {key: self[key] for key in self._mapping()}
        allowed = dict.fromkeys(known)
        entries = (self if noun == "key" else self.respelled(allowed)).table()
        for key, entry in entries.items():
            if key not in allowed:
                raise entry._unknown(list(allowed), noun)
        return entries

    def _unknown(self, allowed: list[str], noun: str) -> Slip:
        key, tables = self.key, ".".join(self.keys[:-1])
        problem = f"unknown {noun} '{shorten(key)}'" + (f" in [{tables}]" if tables else "")
        fix = f"use one of: {listed(allowed)}" if allowed else "remove it"
        place = self.source.locate(self.keys)
        is_dotted = isinstance(self.value, dict) and any(
            f"{key}_{x}" in allowed for x in self.value
        )
        if is_dotted and (lines := undotted(place.text, key)):
            return Slip("a name cannot hold a point", hint(lines), place, is_of_key=True)
        if key in HOMES:
            other, fix = None, f"move this line {HOMES[key]}"
        elif noun == "key":
            other = our_word(spelled(key), allowed) or closest(key, allowed)
        else:
            same = (x for x in allowed if x.lower() == key.lower())
            other = next(same, None) or mistyped(spelled(key), allowed)
        if other:
            return self.misnamed(problem, other)
        return Slip(problem, fix, place, name=key, is_of_key=True)

    def items(self, example: str, length: int | None = None) -> list["Entry"]:
        if (
            not isinstance(self.value, list)
            or not self.value
            or length not in (None, len(self.value))
        ):
            if isinstance(self.value, str) and re.match(r'\["[A-Za-z]+"[,\]]', example):
                example = "[" + ", ".join(map(quoted, re.split(r"\s*,\s*", self.value))) + "]"
            raise self.expected(f"a list of {length or 'one or more'} values", example)
        return [Entry(item, self.source, self.keys) for item in self.value]

    def text(self, default: str | None = None) -> str:
        value = self.value if self else default
        if not isinstance(value, str):
            raise self.expected("text in quotes", '"..."')
        return value

    def choice(self, options: Iterable[str], default: str | None = None) -> str:
        options = list(options)
        value = self.text(default)
        value = value if value in options else meant(value, options)
        if value not in options:
            other = our_word(value, options) or closest(value, options)
            problem = f"'{self.key}' cannot be '{shorten(value)}'"
            fix = suggest(other or value, options)
            if other and quoted(value) in self.source.locate(self.keys).text:
                fix += f" Then {hint([self.line_with(value, other)])}"
            place = self.source.locate(self.keys)
            if other:
                raise Slip(problem, fix, place, name=value, mended=[other])
            raise Slip(problem, fix, place)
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
