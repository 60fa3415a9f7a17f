"""Warnings that differ only in names and numbers, said once."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from kernels.errors import listed

NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
# How many characters the other subjects of a warning may take.
_ROOM = 60


class _Message(NamedTuple):
    text: str
    # The outputs and parameters in it, in order: with their scenarios, and without.
    subjects: list[str]
    names: list[str]


def _either(texts: Iterable[str]) -> str:
    """A pattern for the longest of them that matches; with none, it never does."""
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True))) or "(?!)"


def _differences(names: list[list[str]]) -> list[str]:
    """What sets each message after the first apart, from the names in each."""
    varying = [column[1:] for column in zip(*names, strict=True) if len(set(column)) > 1]
    return list(dict.fromkeys(" with ".join(row) for row in zip(*varying, strict=True)))


def _summary(messages: list[_Message]) -> str:
    first, *rest = messages
    if not rest:
        return first.text
    subjects = _differences([message.subjects for message in messages])
    if len(", ".join(subjects)) > _ROOM:
        # Which outputs it concerns matters more than in which scenarios.
        subjects = _differences([message.names for message in messages]) or subjects
    most = 1
    while most < len(subjects) and len(listed(subjects, most + 1)) <= _ROOM:
        most += 1
    about = f", for {listed(subjects, most)}" if subjects else ""
    return f"{first.text} [{len(rest):,} more like it{about}; see --verbose]"


def grouped(texts: Iterable[str], names: Collection[str], scenarios: Iterable[str]) -> list[str]:
    """The first of each kind in full, with a count of the others and what they are about."""
    phrases = _either(name for name in names if not name.isidentifier())
    token = re.compile(rf"((?:{phrases})(?!\w)|[^\W\d]\w*)(?: \((?:{_either(scenarios)})\))?")
    kinds: dict[tuple[str, ...], list[_Message]] = {}
    for text in texts:
        found = [x for x in token.finditer(text) if x[1] in names]
        starts, ends = [0, *(x.end() for x in found)], [*(x.start() for x in found), len(text)]
        kind = tuple(NUMBER.sub("0", text[a:b]) for a, b in zip(starts, ends, strict=True))
        kinds.setdefault(kind, []).append(
            _Message(text, [x[0] for x in found], [x[1] for x in found])
        )
    return [_summary(messages) for messages in kinds.values()]
