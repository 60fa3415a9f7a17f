"""The rows of Stan's CSV files that are no draws from the posterior."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from kernels.errors import InputError, Location
from kernels.text.files import read_pieces
from kernels.text.tables.delimited import lines_of

_SETTING = re.compile(r"\W*#\s*(?:num_)?(\w+)\s*=\s*(\w{1,12})")


@dataclass
class _Chain:
    """Several may follow each other in one file."""

    settings: dict[str, str]
    # The lines of its rows so far.
    rows: list[range] = field(default_factory=list)
    is_adapted: bool = False

    def stated_warm_up(self) -> Iterator[range]:
        """Where no comment marks its end."""
        get = self.settings.get
        count = int(get("method") == "variational")
        if get("save_warmup") in ("1", "true") and get("algorithm", "").lower() != "fixed_param":
            total, thin = (
                int(x) if x.isdecimal() else 0 for x in (get("warmup", ""), get("thin", ""))
            )
            count = math.ceil(total / max(thin, 1))
        for lines in () if self.is_adapted else self.rows:
            yield lines[:count]
            count = max(0, count - len(lines))


def _lines(path: Path, header: str) -> Iterator[tuple[range, str]]:
    """Comments and headers one by one, and rows in runs, with no text."""
    for first, text in read_pieces(path):
        if "#" not in text and header not in text and "\n\n" not in text:
            yield range(first, first + text.count("\n") + (text[-1] != "\n")), ""
            continue
        rows = {number for number, line in lines_of(first, text) if line != header}
        for number, line in enumerate(text.split("\n"), first):
            if line:
                yield range(number, number + 1), "" if number in rows else line


def _warm_up(path: Path, lines: Iterable[tuple[range, str]], header: str) -> Iterator[range]:
    settings: dict[str, str] = {}
    chain = _Chain(settings)
    for numbers, text in lines:
        if not text:
            chain.rows.append(numbers)
        elif text == header or "Elapsed Time" in text:
            yield from chain.stated_warm_up()
            chain = _Chain(dict(settings))
        elif "Adaptation terminated" in text:
            if not chain.is_adapted:
                yield from chain.rows
            elif settings.get("save_warmup") in ("1", "true"):
                problem = "nothing tells where this chain's warm-up begins"
                fix = 'give each chain its own file: file = ["1.csv", "2.csv"]'
                raise InputError(problem, fix, Location(str(path), line=numbers.start))
            chain.is_adapted = True
        elif found := _SETTING.match(text):
            settings[found[1]] = found[2]
    yield from chain.stated_warm_up()


def warm_up_lines(path: Path, header: str) -> list[range]:
    """With the first row of a variational fit, which is its mean."""
    return [lines for lines in _warm_up(path, _lines(path, header), header) if lines]


def stated_draws(path: Path) -> int:
    """Those that the comments promise of a chain; 0 if they do not."""
    lines = next(read_pieces(path))[1].split("\n", 200)[:200]
    settings = {found[1]: found[2] for found in map(_SETTING.match, lines) if found}
    total, thin = (settings.get(key, "") for key in ("samples", "thin"))
    return int(total) // max(int(thin) if thin.isdecimal() else 1, 1) if total.isdecimal() else 0
