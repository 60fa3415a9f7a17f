"""Which of a file's labels stands for which group of a stratum."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from kernels.errors import InputError, listed
from kernels.text.tables.ages import Span, has_gap, spans_of, stages_of

# What R, pandas, MATLAB and spreadsheets call columns that have no name.
_COUNTER = re.compile(r"(?i)(?:[vx]|var|col|column|row|unnamed)?[\W_]*([0-9]{1,6})[\W_]*")
_OF_COUNTERS = re.compile(r"(?i)|[ijkx]|\.\.\.\d|unnamed: 0|var\d|.*(id|index|row|col|no|group)")
_TOTAL = re.compile(r"(?i)\W*((grand )?totals?|sum|all|all ages|overall|insgesamt|gesamt)\W*")
_SAME = {
    "children": "child",
    **dict.fromkeys(["m", "men", "man"], "male"),
    **dict.fromkeys(["f", "women", "woman"], "female"),
}


@dataclass(frozen=True)
class Match:
    # For each group, the place of its label in the file.
    order: list[int]
    # Whether the labels name the groups, and do not only count them or differ from them.
    is_named: bool = False
    doubt: str = ""


def tidy(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.casefold())
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", bare).strip("_")


def is_total(label: str, groups: Sequence[str]) -> bool:
    return bool(_TOTAL.fullmatch(label)) and tidy(label) not in map(tidy, groups)


def counts_of(labels: Sequence[str]) -> list[int] | None:
    """From 0, if the labels only count from 0 or 1, in any order."""
    numbers = [int(found[1]) for found in map(_COUNTER.fullmatch, labels) if found]
    if len(numbers) < len(labels) or min(numbers, default=2) > 1:
        return None
    counts = [number - min(numbers) for number in numbers]
    return counts if sorted(counts) == list(range(len(labels))) else None


def _ascending(keys: Sequence[float]) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def _paired(written: Sequence[float], groups: Sequence[float]) -> list[int]:
    """The least with the least."""
    pairs = dict(zip(_ascending(groups), _ascending(written), strict=True))
    return [pairs[i] for i in range(len(groups))]


def _by_name(written: list[str], groups: list[str]) -> list[int] | None:
    """As they are written, then regardless of case, signs and number, and then by meaning."""
    for form in (str, lambda x: re.sub(r"\W+", "_", x).strip("_"), tidy, _letters, _singular):
        theirs, own = list(map(form, written)), list(map(form, groups))
        if len(set(own)) == len(own) and all(theirs.count(x) == 1 for x in own):
            return [theirs.index(x) for x in own]
    stages, own_stages = stages_of(written), stages_of(groups)
    if stages and own_stages and sorted(stages) == sorted(own_stages):
        return [stages.index(x) for x in own_stages]
    return None


def _singular(label: str) -> str:
    word = _letters(label)
    return _SAME.get(word) or (word.removesuffix("s") if len(word) > 3 else word)


def _letters(label: str) -> str:
    """New York as NewYork, though 1_5 must stay apart from 15."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", tidy(label))


def _both_lists(written: list[str], groups: list[str], order: list[int], how: str) -> str:
    theirs = listed((written[i] for i in order), 24)
    return (
        f"the labels are not the stratum's, and are taken {how}: {theirs} for {listed(groups, 24)}"
    )


def _by_age(written: list[str], spans: list[Span], groups: list[str]) -> Match:
    lows, counted = [span.low for span in spans], counts_of(groups) == list(range(len(groups)))
    own = spans_of(groups)
    ranks = [span.low for span in own] if own else stages_of(groups) or range(len(groups))
    order = _paired(lows, ranks)
    pairs = zip((spans[i] for i in order), own or (), strict=False)
    if own and all(a.starts_with(b) and a.ends_with(b) for a, b in pairs):
        return Match(order, is_named=True)
    if counted and order == sorted(order) and not has_gap(spans):
        return Match(order)
    return Match(order, doubt=_both_lists(written, groups, order, "in order of age"))


def _among_more(written: list[str], groups: list[str], order: list[int] | None) -> Match | None:
    """Ages are not picked from among others, which they may have been meant to include."""
    if order is None or any(re.search(r"\d", x) for x in groups):
        return None
    left = listed((x for i, x in enumerate(written) if i not in order), 8)
    return Match(order, True, f"the stratum has no group for {left}, so those are left out")


def match(written: list[str], groups: list[str], heading: str = "") -> Match | None:
    """None if there are too few labels, or too many. `heading` is that of their column."""
    order = _by_name(written, groups)
    if len(written) != len(groups):
        return _among_more(written, groups, order)
    if order is not None:
        return Match(order, is_named=True)
    if (counts := counts_of(written)) is not None:
        order = _ascending(counts)
        is_usual = order == sorted(order) or written == sorted(written)
        # Under a heading such as dose or age, 1, 2, 3 do more than count.
        has_meaning = not _OF_COUNTERS.fullmatch(heading) and all(map(str.isdigit, written))
        if has_meaning and spans_of(groups) and (counts_of(groups) is None or "0" in groups):
            is_usual = False
        doubt = "" if is_usual else _both_lists(written, groups, order, "in order of their numbers")
        return Match(order, doubt=doubt)
    if spans := spans_of(written):
        return _by_age(written, spans, groups)
    names, own = list(map(_singular, written)), list(map(_singular, groups))
    if twice := [
        x for x, name in zip(written, names, strict=True) if name and written.count(x) > 1
    ]:
        raise InputError(
            f"the label '{twice[0]}' is there twice", f"use the labels {listed(groups)}"
        )
    if any(x in own and own.index(x) != i and not x.isdigit() for i, x in enumerate(names)):
        problem = "only some of the labels are the stratum's, and those are in another order"
        raise InputError(problem, f"use the labels {listed(groups)}")
    order = list(range(len(groups)))
    return Match(order, doubt=_both_lists(written, groups, order, "in the file's order"))


def is_named(written: list[str], groups: list[str]) -> bool:
    try:
        found = match(written, groups)
    except InputError:
        return False
    return bool(found and found.is_named)


def could_be_labels(cells: list[str], groups: list[str]) -> bool:
    """Of numbers: whether they count, name the groups, or are lower limits of ages from 0."""
    if not all(re.fullmatch(r"[0-9]{1,9}(\.0)?", cell) for cell in cells):
        return is_named(cells, groups)
    numbers = {int(float(cell)) for cell in cells}
    are_limits = len(numbers) == len(cells) > 1 and min(numbers) == 0 and max(numbers) <= 120
    return are_limits or counts_of(cells) is not None or is_named(cells, groups)
