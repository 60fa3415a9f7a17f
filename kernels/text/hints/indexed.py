"""Hints for an expression with indices are about the text as written, not as written out."""

import re
from dataclasses import replace

from kernels.symbolic.expr import named
from kernels.text.functions import FUNCTIONS
from kernels.text.scope import Scope
from kernels.text.tokens import NAME

_INDEX = re.compile(r"(?<=\w)\s*\[[^\[\]]*\]|(?<=\bsum)\s*\([\w\s]+,\s*")
# A letter that no one uses in a name.
_MARK = "ǂ"


class WrittenOut(str):
    """The text for one group, which remembers the text for all."""

    written: str


def written_out(text: str, written: str) -> str:
    if text == written:
        return text
    found = WrittenOut(text)
    found.written = written
    return found


class Masked:
    """The text as written, with each index made part of a name, so that the parser reads it."""

    def __init__(self, text: str) -> None:
        self.written = text.written if isinstance(text, WrittenOut) else text
        is_indexed = isinstance(text, WrittenOut)
        self._indices = list(dict.fromkeys(_INDEX.findall(self.written))) if is_indexed else []
        if "[t]" in self._indices and "[t]" in text:
            # It was not written out, so it is the time.
            self._indices.remove("[t]")
        self.text = _INDEX.sub(self._mask, self.written) if is_indexed else text

    def _mask(self, found: re.Match[str]) -> str:
        if found[0] not in self._indices:
            return found[0]
        return f"{_MARK}{self._indices.index(found[0])}{'(' if '(' in found[0] else ''}"

    def unmasked(self, text: str) -> str:
        for i, index in reversed(list(enumerate(self._indices))):
            text = text.replace(f"{_MARK}{i}(", index) if "(" in index else text
            text = text.replace(f"{_MARK}{i}", index)
        return text

    def scope(self, scope: Scope, key: str) -> Scope:
        """With the masked names, and the indices that may stand for numbers."""
        indices = NAME.findall(" ".join([*self._indices, key.partition("[")[2]]))
        names = {name: named("input", name) for name in indices} | dict(scope.names)
        marks = [f"{_MARK}{i}" for i in range(len(self._indices))]
        for name, value in scope.names.items():
            stems = (name[: found.start()] for found in re.finditer("_", name))
            names |= {stem + mark: value for stem in stems for mark in marks}
        sums = {f"sum{mark}": FUNCTIONS["abs"] for mark in marks}
        return replace(scope, names=names, functions={**scope.functions, **sums})
