"""Dates as people write them. Elsewhere a date is text, as year-month-day."""

import re
from contextlib import suppress
from datetime import datetime

ORDERS = ("day-first", "month-first")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"[T ]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.[0-9]+)?)? ?([AP]M)?"
    r" ?(?:Z|UTC|[+-][0-9:]{2,5})?$"
)
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])")
_LIKE_DATE = re.compile(
    r"(?P<compared>[,<>=]\s*)?(?<![\w.])(?P<date>"
    r"(?:19|20)\d\d([-/])\d\d?\3\d\d?|\d\d?([-/])\d\d?\4(?:19|20)\d\d)(?![\w.])"
)


def date_in(expression: str, is_time: bool) -> str | None:
    """A date that would be read as arithmetic.

    Outside a time, 2000-10-10 may well be meant as a number, and 1/12/2000 as a rate.
    """
    for found in _LIKE_DATE.finditer(expression):
        date = found["date"]
        is_padded = re.search(r"\b0[1-9]", date)
        if is_time or is_padded or (found["compared"] and is_date(date)):
            return date
    return None


def is_date(value: object) -> bool:
    return isinstance(value, str) and bool(_ISO.match(value)) and bool(read_date(value))


def _in_order(parts: list[str], order: str) -> list[str] | None:
    """The year, the month and the day."""
    words = [i for i, part in enumerate(parts) if part[:3].lower() in MONTHS]
    if words:
        parts[words[0]] = str(1 + MONTHS.index(parts[words[0]][:3].lower()))
        order = ORDERS[words[0] == 0]
    if not all(x.isascii() and x.isdigit() for x in parts):
        return None
    if len(parts[0]) == 4:
        return parts
    year = parts[2] if len(parts[2]) != 2 else ("20" if parts[2] < "69" else "19") + parts[2]
    if len(year) != 4:
        return None
    return [year, parts[1], parts[0]] if order == ORDERS[0] else [year, *parts[:2]]


def read_date(text: str, order: str = ORDERS[0]) -> datetime | None:
    """`order` matters only where the year comes last and the month is a number.

    A time zone is ignored: the time is the one on the clock.
    """
    clock = [0, 0, 0]
    if found := _CLOCK.search(text):
        text, clock = text[: found.start()], [int(x or 0) for x in found.groups()[:3]]
        if found[4]:
            clock[0] = clock[0] % 12 + 12 * (found[4] == "PM")
    compact = _COMPACT.fullmatch(text)
    parts = list(compact.groups()) if compact else re.split(r"[-/., ]+", text.strip(" ."))
    if len(parts) == 3 and (ordered := _in_order(parts, order)):
        with suppress(ValueError, OverflowError):
            return datetime(*map(int, ordered), *clock)  # type: ignore[arg-type]
    return None


def as_text(date: datetime) -> str:
    return date.isoformat().removesuffix("T00:00:00")


def days_between(start: str, end: str) -> float:
    first, last = read_date(start), read_date(end)
    assert first and last
    return (last - first).total_seconds() / 86400
