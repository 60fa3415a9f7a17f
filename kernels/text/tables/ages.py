"""Labels of age groups, as the years that they span."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise

from kernels.text.dates import MONTHS

_UNITS = {
    **dict.fromkeys(["y", "yr", "yrs", "year", "years", "yo", "ans", "jahre", "anos", "años"], 1.0),
    **dict.fromkeys(["m", "mo", "mos", "month", "months"], 1 / 12),
    **dict.fromkeys(["w", "wk", "wks", "week", "weeks"], 1 / 52),
}
_BELOW = {"<", "≤", "under", "below", "less", "younger", "lt", "u", "unter", "moins", "menos"}
_ABOVE = {
    *("+", ">", "≥", "plus", "p", "up", "over", "above", "older", "more", "inf", "ge", "gt"),
    *("mehr", "älter", "más"),
}
_FILLERS = {"to", "t", "and", "or", "than", "of", "old", "from", "bis", "und", "a", "à", "de", "et"}
# What may come before an age, as in age0_4 and SP.POP.0014.
_PREFIX = re.compile(r"age\w*|alter|edad|gr\w*|[fgnvx]|sp|pop\w*|(fe)?males?|persons?|people|class")
_OLDEST = 130
_TOKEN = re.compile(r"[0-9]{1,6}(?:\.[0-9]+)?|[^\W\d_]+|[<>≤≥+]")
# Words for ages, from the youngest.
_STAGES = (
    "newborn neonate infant baby babies",
    "toddler preschool",
    "child children kid young junior juvenile minor school",
    "teen teenager adolescent youth",
    "adult middle mid working",
    "old older elder elderly senior retired",
)


@dataclass(frozen=True)
class Span:
    """`high` is None where only the lower limit is given."""

    low: float
    high: float | None
    # As in (4,9] and >74, where whole years would start one later.
    is_open: bool = False

    def starts_with(self, other: "Span") -> bool:
        own, theirs = ([x.low, x.low + x.is_open] for x in (self, other))
        return any(math.isclose(a, b, abs_tol=0.01) for a in own for b in theirs)

    def ends_with(self, other: "Span") -> bool:
        """0-4 and [0,5) are the same group."""
        if self.high is None or other.high is None:
            return True
        return self.high == other.high or abs(self.high - other.high) <= 1


def _undated(label: str) -> str:
    """A spreadsheet takes 5-9 for a day, and 10-14 for a month."""
    if found := re.fullmatch(r"[12]\d(\d\d)-(\d\d)-(\d\d)", label):
        year, month, day = map(int, found.groups())
        pair = [month, year] if day == 1 and month < year < 20 else sorted([month, day])
        return "{}-{}".format(*pair)
    parts = re.split(r"[-. /]+", label)
    if len(parts) == 2 and any(x in MONTHS for x in parts):
        numbers = [str(1 + MONTHS.index(x)) if x in MONTHS else x for x in parts]
        if all(x.isdecimal() and len(x) < 3 for x in numbers):
            return "-".join(sorted(numbers, key=int))
    return label


def _readable(label: str) -> str:
    label = _undated(label.casefold())
    label = re.sub(
        r"(?<![0-9.])([0-9]{2})([0-9]{2})(?![0-9])", r"\1-\2", label.replace("pop.", "pop ")
    )
    # R makes X0.4 of 0-4, X75. of 75+, and X.0.5. of [0,5).
    if re.fullmatch(r"x[0-9.]+(inf\.)?", label):
        return label[1:].replace(".", " ") + "+" * bool(re.fullmatch(r"x[0-9]+\.", label))
    return label


def span_of(label: str) -> Span | None:
    tokens = _TOKEN.findall(text := _readable(label))
    places = [i for i, token in enumerate(tokens) if token[0] in "0123456789"]
    if not 1 <= len(places) <= 2 or "%" in label:
        return None
    known = _BELOW | _ABOVE | _FILLERS | _UNITS.keys()
    strange = [i for i, x in enumerate(tokens) if i not in places and x not in known]
    if any(i > places[0] or not _PREFIX.fullmatch(tokens[i]) for i in strange):
        return None
    # A unit follows its number, or the next.
    units = [next((_UNITS[x] for x in tokens[i:] if x in _UNITS), 1.0) for i in places]
    first, *rest = (float(tokens[i]) * unit for i, unit in zip(places, units, strict=True))
    is_open = text.startswith("(") or bool({">", "over", "above", "gt"} & {*tokens[: places[0]]})
    if first > _OLDEST:
        return None
    if rest:
        return Span(first, rest[0], is_open) if first <= rest[0] else None
    if _BELOW & {*tokens}:
        return Span(0.0, first)
    is_endless = _ABOVE & {*tokens[places[0] :]} or (_ABOVE - {"p"}) & {*tokens}
    return Span(first, math.inf if is_endless else None, is_open)


def spans_of(labels: list[str]) -> list[Span] | None:
    """None unless all are ages, and start at different ones."""
    spans = [span for span in map(span_of, labels) if span]
    return spans if len({span.low for span in spans}) == len(labels) else None


def stages_of(labels: list[str]) -> list[int] | None:
    """The rank of each, if they are words such as child and adult."""
    ranks = [
        rank
        for label in map(str.casefold, labels)
        for rank, words in enumerate(_STAGES)
        if {label, label.removesuffix("s")} & {*words.split()}
    ]
    return ranks if len(set(ranks)) == len(labels) else None


def has_gap(spans: list[Span]) -> bool:
    pairs = pairwise(sorted(spans, key=lambda span: span.low))
    return any(a.high is not None and not 0 <= b.low - a.high <= 1 for a, b in pairs)
