"""Strata: entries such as "S[age]" written out once for each group, before anything is compiled."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from kernels.errors import InputError, listed, shorten, suggest
from kernels.formats.file_values import with_file_values
from kernels.text.entry import Entry
from kernels.text.expressions import check_name
from kernels.text.functions import ALIASES
from kernels.text.hints.indexed import written_out
from kernels.text.parser import DEEPEST, KEYWORDS, LONGEST, NAME
from kernels.text.pasted import meanings, spelled
from kernels.text.toml_lines import Keys

MOST_GROUPS, MOST_ENTRIES, MOST_TEXT = 1000, 100_000, 20_000_000

_INDEXED = re.compile(rf"({NAME.pattern})\s*\[([^\[\]]*)\]")
_SUM = re.compile(r"(?<!\w)sum\s*\(\s*(?:(\w+)\s+in\s+)?(\w+)\s*,")
_BARE = re.compile(rf"(?<![A-Za-z0-9_.])(?>{NAME.pattern})(?!\s*\()")
_SHIFTED = re.compile(r"(\w+)\s*([+-]\s*[0-9]{1,4})?")

_ONCE = {
    False: "remove or rename one of them",
    True: "write it as one flow, with a term for that group alone: where(k == 3, rate, 0)",
}

# For each index in use: its stratum's labels, and the position that it stands for.
Bound = Mapping[str, tuple[list[str], int]]


def _labels(entry: Entry) -> list[str]:
    check_name(entry)
    if not isinstance(entry.value, list):
        return [str(i + 1) for i in range(entry.integer(1, MOST_GROUPS))]
    labels = [str(item.value) for item in entry.items('["child", "adult"]')]
    if len(set(labels)) < len(labels) or not all(re.fullmatch(r"\w+", label) for label in labels):
        raise entry.expected(
            "distinct labels made of letters, digits and _", '["0_14", "15_64", "65_up"]'
        )
    return labels


def _closing(text: str, start: int) -> int:
    depth = 1
    for found in re.finditer("[()]", text[start:]):
        depth += 1 if found[0] == "(" else -1
        if not depth:
            return start + found.start()
    raise InputError("a bracket is never closed", "add the missing )")


def _as_number(index: str, labels: list[str], position: int) -> str:
    """The label if all are numbers, and otherwise the group's place, counted from 1."""
    if all(label.isascii() and label.isdigit() for label in labels):
        return f"({int(labels[position])})"
    if any(label[0].isdigit() for label in labels):
        raise InputError(
            f"as a number, the index '{index}' could be a group's place or come from its label",
            f'list the numbers that you mean in a parameter, such as "x[{index}]" = [0, 5, ...]',
        )
    return f"({position + 1})"


class Strata:
    def __init__(self, entry: Entry, names: Iterable[str] = ()) -> None:
        """An index stands for a number, unless it is among the model's own `names`."""
        self._taken = {"t", "pi", *KEYWORDS, *map(spelled, names)}
        # The flows, as written out, that lead to a group beyond the last.
        self.overflows: set[str] = set()
        self.labels = {name: _labels(item) for name, item in entry.table().items()}
        self._known = {label for labels in self.labels.values() for label in labels}
        self._written = 0
        self.warnings: list[str] = []

    def _name(self, found: re.Match[str], bound: Bound) -> str:
        """S[age] as S_child. An index shifted beyond its stratum's ends gives 0."""
        labels = []
        for index in (part.strip() for part in found[2].split(",")):
            shifted = _SHIFTED.fullmatch(index)
            if shifted and shifted[1] in bound:
                own, position = bound[shifted[1]]
                position += int((shifted[2] or "0").replace(" ", ""))
                if not 0 <= position < len(own):
                    return "(0)"
                index = own[position]
            elif index in self.labels:
                problem = f"the index '{index}' in {shorten(found[0])} stands for no group here"
                raise InputError(problem, f"write sum({index}, ...), or give the key the index too")
            elif index not in self._known:
                if found[2].strip() == "t":
                    # Mathematica's S[t], which is the parser's to read.
                    return found[0]
                fix = suggest(index, [*bound, *self.labels, *sorted(self._known)])
                if found[1].lower() in ALIASES:
                    fix = f"a function takes round brackets: write {found[1].lower()}(...)"
                raise InputError(f"unknown index '{shorten(index)}'", fix)
            labels.append(index)
        return "_".join([found[1], *labels])

    def _count(self, text: str, depth: int = 0) -> None:
        self._written += len(text) + 10
        if self._written > MOST_TEXT or depth > DEEPEST or len(text) > LONGEST:
            raise InputError(
                "the model is too large once its strata are written out", "use fewer groups or sums"
            )

    def text(self, text: str, bound: Bound, depth: int = 0) -> str:
        self._count(text, depth)
        pieces = []
        while found := _SUM.search(text):
            index, stratum, end = found[1] or found[2], found[2], _closing(text, found.end())
            if stratum not in self.labels:
                raise InputError(
                    f"unknown stratum '{shorten(stratum)}'", suggest(stratum, self.labels)
                )
            if index in bound:
                raise InputError(
                    f"the index '{index}' is in use already", f"write sum(j in {stratum}, ...)"
                )
            labels, body = self.labels[stratum], text[found.end() : end]
            terms = (
                self.text(body, {**bound, index: (labels, i)}, depth + 1)
                for i in range(len(labels))
            )
            pieces += [
                text[: found.start()],
                "(" + " + ".join(f"({term.strip()})" for term in terms) + ")",
            ]
            text = text[end + 1 :]
        text = _INDEXED.sub(lambda name: self._name(name, bound), "".join([*pieces, text]))
        return _BARE.sub(lambda name: self._number(name[0], bound), text) if bound else text

    def _number(self, name: str, bound: Bound) -> str:
        if name not in bound or spelled(name) in self._taken:
            return name
        return _as_number(name, *bound[name])

    def _cases(
        self, key: str
    ) -> tuple[list[list[str]], Iterator[tuple[str, Bound, tuple[int, ...]]]]:
        """The key's axes, and for each combination its name, its indices and its position."""
        axes: dict[str, list[str]] = {}

        def with_own_indices(found: re.Match[str]) -> str:
            parts = [part.strip() for part in found[2].split(",")]
            for i, part in enumerate(parts):
                if part in self.labels:
                    # The second age of C[age, age] runs on its own.
                    parts[i] = f"{part}__{i}" if part in parts[:i] else part
                    axes[parts[i]] = self.labels[part]
            return f"{found[1]}[{','.join(parts)}]"

        key = _INDEXED.sub(with_own_indices, key)

        def cases() -> Iterator[tuple[str, Bound, tuple[int, ...]]]:
            for position in itertools.product(*(range(len(labels)) for labels in axes.values())):
                bound = {index: (axes[index], i) for index, i in zip(axes, position, strict=True)}
                self._count(key)
                yield _INDEXED.sub(partial(self._name, bound=bound), key), bound, position

        return list(axes.values()), cases()

    def _value(
        self, value: Any, bound: Bound, position: tuple[int, ...], axes: list[list[str]]
    ) -> Any:
        if isinstance(value, dict) and "value" in value:
            groups = ", ".join(labels[i] for labels, i in bound.values())
            label = {"label": f"{value['label']} ({groups})"} if groups and "label" in value else {}
            return {**value, **label, "value": self._value(value["value"], bound, position, axes)}
        if isinstance(value, list) and axes:
            if len(value) != len(axes[0]) or (
                len(axes) > 1 and not isinstance(value[position[0]], list)
            ):
                shape = " by ".join(str(len(labels)) for labels in axes)
                raise InputError(
                    f"the list must hold {shape} values", f"give one for each of {listed(axes[0])}"
                )
            return self._value(value[position[0]], bound, position[1:], axes[1:])
        return written_out(self.text(value, bound), value) if isinstance(value, str) else value

    def _within_ends(self, key: str, table: Mapping[str, Any]) -> str:
        """A flow to a group beyond the last leaves the model."""
        name = key.replace("(0)", "")
        is_overflow = key.rstrip().endswith("(0)") and name.strip() != ""
        # Spaces keep it apart from the group's other flows to the outside.
        while name in table and (is_overflow or name in self.overflows):
            name += " "
        if is_overflow:
            self.overflows.add(name)
        return name

    def expand(self, root: Entry, folder: Path = Path()) -> Entry:
        """A table with each indexed key written out. A key for one group wins over one for all."""
        if not self.labels or not root:
            return root
        table: dict[str, Any] = {}
        origins: dict[Keys, Keys] = {}
        breadth: dict[str, int] = {}
        self._taken.update(map(spelled, root.table()))
        for key, entry in root.table().items():
            with entry.blamed():
                axes, cases = self._cases(key)
                value = entry.value
                if isinstance(value, dict) and "file" in value and "value" not in value:
                    value, doubts = with_file_values(entry, folder, axes)
                    self.warnings += doubts
                for written, bound, position in cases:
                    name = self._within_ends(written, table)
                    rank = len(axes) if "[" in key else -1
                    if name in breadth and (
                        rank == breadth[name] or -1 in (rank, breadth[name]) or "->" in name
                    ):
                        raise InputError(f"'{name}' is given twice", _ONCE["->" in name])
                    if len(table) >= MOST_ENTRIES:
                        raise InputError(
                            f"this makes over {MOST_ENTRIES:,} entries", "use fewer groups"
                        )
                    if rank < breadth.get(name, rank + 1):
                        table[name], breadth[name] = self._value(value, bound, position, axes), rank
                        origins[*root.keys, name] = entry.keys
        return root.rewritten(table, origins)

    def expand_names(self, root: Entry, known: Iterable[str]) -> Entry:
        """The same for keys that are among `known`. One group wins in any spelling."""
        table = self.expand(root)
        if not self.labels or not root:
            return table.respelled(known)
        names, breadths = meanings(table.value, known), dict[str, list[int]]()
        breadth = {key: self._breadth(x.written_key) for key, x in table.table().items()}
        for key, name in names.items():
            breadths.setdefault(name, []).append(breadth[key])
        kept = {k: x for k, x in table.value.items() if breadth[k] == min(breadths[names[k]])}
        return table.rewritten(kept).renamed(names)

    def _breadth(self, key: str) -> int:
        """How many strata a key runs over."""
        return len(self._cases(key)[0])

    def _changes(self, table: Mapping[str, Any], bound: Bound) -> dict[str, Any]:
        """An event's `set`, in which the event's own indices stand for its group."""

        def with_labels(found: re.Match[str]) -> str:
            parts = (part.strip() for part in found[2].split(","))
            labels = (bound[x][0][bound[x][1]] if x in bound else x for x in parts)
            return f"{found[1]}[{','.join(labels)}]"

        cases = [(self._cases(_INDEXED.sub(with_labels, key)), x) for key, x in table.items()]
        return {
            name: self._value(value, {**bound, **own}, position, axes)
            for (axes, members), value in sorted(cases, key=lambda case: -len(case[0][0]))
            for name, own, position in members
        }

    def _field(
        self, key: str, value: Any, bound: Bound, position: tuple[int, ...], axes: list[list[str]]
    ) -> Any:
        if key == "set" and isinstance(value, dict):
            return self._changes(value, bound)
        if key in ("file", "time", "column", "label"):
            # A list has one for each group.
            return self._value(value, {}, position, axes) if isinstance(value, list) else value
        if isinstance(value, list):
            return [self._value(item, bound, (), []) for item in value]
        return self._value(value, bound, (), [])

    def expand_tables(self, root: Entry) -> Entry:
        """The same as `expand`, for [events] and [inputs], whose entries are tables."""
        if not self.labels or not root:
            return root
        table: dict[str, Any] = {}
        origins: dict[Keys, Keys] = {}
        for key, entry in root.table().items():
            with entry.blamed():
                axes, cases = self._cases(key)
                for name, bound, position in cases:
                    if name in table:
                        raise InputError(f"'{name}' is given twice", _ONCE[False])
                    table[name] = {
                        field: self._field(field, item.value, bound, position, axes)
                        for field, item in entry.table().items()
                    }
                    if name != key:
                        origins[*root.keys, name] = entry.keys
        return root.rewritten(table, origins)

    def names(self, entry: Entry) -> Entry:
        """A list of names, with each indexed one written out."""
        if not self.labels or not isinstance(entry.value, list):
            return entry
        with entry.blamed():
            return entry.rewritten(
                [name for item in entry.value for name, _, _ in self._cases(str(item))[1]]
            )
