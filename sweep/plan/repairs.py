"""Changes to a document that let its reader get past a mistake, and on to the next."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from kernels.errors import InputError, Slip
from kernels.text.entry import Entry
from kernels.text.files import read_text
from kernels.text.parser import NAME
from kernels.text.source import Source
from kernels.text.toml_lines import Keys

_MOST_LINES = 50
_HEADING = re.compile(r"(?m)^ *\[(?:model\.)?(\w+)")
# A number that makes no denominator 0.
_ANY = 0.37
_STAND_INS: dict[str, Any] = {
    **dict.fromkeys(("parameters", "states", "definitions", "equations", "flows", "outputs"), _ANY),
    "vary": {"values": [_ANY, 1]},
    "inputs": {"times": [0], "values": [_ANY]},
    "events": {"at": 1},
}
_DECLARE_NOTHING = [(key,) for key in ("set", "vary", "scenarios", "solver", "design", "epidemic")]
_SETTINGS: dict[Keys, Any] = {
    ("design", "method"): "lhs",
    ("design", "n"): 1024,
    ("solver", "t_end"): 1e6,
}


class Lenient(NamedTuple):
    root: Entry | None
    # The lines that are not TOML.
    slips: list[InputError]
    # Of those that had to go, the names and the tables.
    lost: set[str]
    tables: set[str]


def read_leniently(path: Path) -> Lenient:
    found = Lenient(None, [], set(), set())
    try:
        source = Source(str(path), read_text(path))
    except InputError as error:
        return found._replace(slips=[error])
    for _ in range(_MOST_LINES):
        try:
            return found._replace(root=Entry(source.values(), source))
        except Slip as slip:
            found.slips.append(slip)
            lines, place = source.text.split("\n"), slip.location
            assert place and place.line
            # Without a heading, or a part of a longer value, the lines around mean something else.
            is_whole = "=" in place.text and all(
                place.text.count(a) == place.text.count(b) for a, b in ("[]", "{}")
            )
            if not slip.mended and (not is_whole or "several lines" in slip.fix):
                break
            if not slip.mended and "twice" not in slip.problem:
                found.lost.update(NAME.findall(place.text.partition("=")[0]))
                found.tables.update(_HEADING.findall("\n".join(lines[: place.line]))[-1:])
            lines[place.line - 1] = slip.mended[0] if slip.mended else ""
            source = replace(source, text="\n".join(lines))
    return found


@dataclass(frozen=True)
class Repair:
    # Whether the document now says what was meant.
    is_faithful: bool = False
    # The names that it no longer declares.
    lost: set[str] = field(default_factory=set)
    is_done: bool = True


def _entries(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    yield keys, value
    for key, item in value.items() if isinstance(value, dict) else ():
        yield from _entries(item, (*keys, key))


def _names(key: str, value: Any) -> set[str]:
    """Of an entry, or of a whole table."""
    inner = (keys[0] for keys, _ in _entries(value) if keys)
    return {name for text in (key, *inner) for name in NAME.findall(text)} | {key.removeprefix("d")}


class Document:
    """Its values are changed in place, and its text stays as it was written."""

    def __init__(self, root: Entry) -> None:
        self.root = root
        self.has_model = True

    def naming(self, file: str) -> Keys:
        found = (k for k, x in _entries(self.root.value) if isinstance(x, str) and x.endswith(file))
        return next(found, ())

    def replace_model(self) -> None:
        """By one that has whatever the study sets or varies."""
        tables = (self.root.value.get(key) for key in ("set", "vary"))
        keys = [key for table in tables if isinstance(table, dict) for key in table]
        names = ["_", *filter(NAME.fullmatch, keys)]
        self.root.value["model"] = {"parameters": dict.fromkeys(names, _ANY)}
        self.has_model = False

    def _present(self, keys: Keys) -> tuple[dict[str, Any], Keys]:
        """The innermost entry on the way to these keys, as its table and its keys."""
        found: Keys = ()
        table = value = self.root.value
        for key in keys:
            if not isinstance(value, dict) or key not in value:
                break
            table, value, found = value, value[key], (*found, key)
        return table, found

    def _rename(self, table: dict[str, Any], keys: Keys, new: str) -> None:
        entries = {new if key == keys[-1] else key: value for key, value in table.items()}
        table.clear()
        table.update(entries)
        self.root.source.aliases[*keys[:-1], new] = keys[-1]

    def _reword(self, slip: Slip, table: dict[str, Any], key: str) -> Repair | None:
        if slip.mended and slip.mended[0] != table[key]:
            table[key] = slip.mended[0]
            return Repair(is_faithful=True)
        text = re.sub(rf"(?<!\w){re.escape(slip.name)}(?![\w(\[])", str(_ANY), table[key])
        if not slip.name or text == table[key]:
            return None
        table[key] = text
        return Repair()

    def repair(self, error: InputError, keys: Keys) -> Repair:
        if keys == ("model",):
            is_new = self.has_model
            self.replace_model()
            return Repair(is_done=is_new)
        table, keys = self._present(keys)
        if not keys:
            return Repair(is_done=False)
        if not isinstance(error, Slip):
            return self._set_aside(keys, is_misnamed=False)
        if error.is_of_key and error.mended and error.mended[0] not in table:
            self._rename(table, keys, error.mended[0])
            return Repair(is_faithful=True)
        if error.mended and isinstance(items := table[keys[-1]], list) and error.name in items:
            items[items.index(error.name)] = error.mended[0]
            return Repair(is_faithful=True)
        is_text = not error.is_of_key and isinstance(table[keys[-1]], str)
        reworded = self._reword(error, table, keys[-1]) if is_text else None
        return reworded or self._set_aside(keys, error.is_of_key)

    def _set_aside(self, keys: Keys, is_misnamed: bool) -> Repair:
        """Something harmless takes the entry's place; if that fails too, the entry goes."""
        start = int(keys[0] == "model")
        stand_in = _STAND_INS.get(keys[start]) if keys[start + 1 :] else None
        stand_in = stand_in or _SETTINGS.get(keys)
        if stand_in:
            is_misnamed, keys = is_misnamed and not keys[start + 2 :], keys[: start + 2]
        table, key = self._present(keys)[0], keys[-1]
        if stand_in and table[key] != stand_in and not is_misnamed:
            table[key] = stand_in
            return Repair()
        value = table.pop(key)
        if keys[start:][:1] in _DECLARE_NOTHING:
            return Repair()
        return Repair(lost={key} if keys[start:-1] == ("flows",) else _names(key, value))
