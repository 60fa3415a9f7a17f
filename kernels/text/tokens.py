"""An expression as tokens, and the edits of its text from which hints are made."""

import re
from functools import cached_property

from kernels.errors import InputError
from kernels.text.pasted import plain_signs

LONGEST = 200_000

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*")
KEYWORDS = ("and", "or", "not")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
POWERS = ("^", "**")
_TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_DEPTHS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def is_operand(token: str) -> bool:
    return token not in KEYWORDS and bool(NAME.fullmatch(token) or NUMBER.fullmatch(token))


class Tokens:
    """Places count tokens. Beyond either end there is the empty token."""

    def __init__(self, text: str) -> None:
        if len(text) > LONGEST:
            problem = f"the expression is longer than {LONGEST:,} characters"
            raise InputError(problem, "split it into [definitions]")
        self.text = plain_signs(text)
        self.all: list[str] = _TOKEN.findall(self.text)

    def __getitem__(self, place: int) -> str:
        return self.all[place] if 0 <= place < len(self.all) else ""

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return [found.span() for found in _TOKEN.finditer(self.text)]

    def start(self, place: int) -> int:
        return self._spans[max(place, 0)][0] if max(place, 0) < len(self.all) else len(self.text)

    def _end(self, stop: int) -> int:
        return self._spans[min(stop, len(self.all)) - 1][1] if stop > 0 and self.all else 0

    def between(self, first: int, stop: int) -> str:
        return self.text[self.start(first) : self._end(stop)]

    def replaced(self, first: int, stop: int, text: str) -> str:
        return self.text[: self.start(first)] + text + self.text[self._end(stop) :]

    def touches(self, place: int) -> bool:
        """Whether no space comes before this token."""
        return self.start(place) == self._end(place)

    def edge(self, place: int, step: int, stops: tuple[str, ...] = ()) -> int:
        """The first place from here, in this direction, that leaves the brackets or is a stop."""
        depth = 0
        while token := self[place]:
            depth += step * _DEPTHS.get(token, 0)
            if depth < 0 or (depth == 0 and token in stops):
                break
            place += step
        return place

    def operand_start(self, stop: int) -> int:
        """Where the name, number, call or bracket begins that ends before `stop`."""
        if self[stop - 1] != ")":
            return stop - 1
        opening = self.edge(stop - 2, -1)
        return opening - 1 if is_operand(self[opening - 1]) else opening

    def operand_stop(self, place: int) -> int:
        """The place after the operand that begins here, with its sign and its powers."""
        while True:
            place += self[place] in ("+", "-")
            place += bool(NAME.fullmatch(self[place])) and self[place + 1] == "("
            place = (self.edge(place + 1, 1) if self[place] == "(" else place) + 1
            if self[place] not in POWERS:
                return place
            place += 1
