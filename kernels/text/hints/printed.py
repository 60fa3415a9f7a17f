"""Numbers copied from print that read as arithmetic: ranges, raised points and lost powers."""

import re
from collections.abc import Iterator

from kernels.text.hints.doubt import Doubt
from kernels.text.tokens import NUMBER

_NUMBER = rf"(?>{NUMBER.pattern})"
_SHARE = rf"{_NUMBER}(?:/{_NUMBER})?"
_RANGE = re.compile(rf"(?:^|\()\s*({_SHARE})(\s*[-–−‐‑]\s*)({_SHARE})\s*(?:$|\))")
_ERROR_BAR = re.compile(rf"\s*{_NUMBER}\s*\+[-−–]\s*{_NUMBER}\s*")
_FLATTENED = re.compile(
    r"(?<![\w.])[0-9.]++\s*([×·∙⋅*])\s*(10)([-−–][0-9]{1,2}|[2-9])(?![\w.^*/⁰-⁹])"
)
_TEN_LESS = re.compile(r"(?<![\w.])10([-−–‐‑])([1-9][0-9]?)(?![\w.^⁰-⁹])")
_POWER_OF_TEN = r"10(?:\s*(?:\^|\*\*)|[⁺⁻⁰¹²³⁴-⁹]|[-−–][0-9]{1,2}(?![\w.^*/]))"
# Beside a number that has its point already, the dot can only multiply.
_RAISED_POINT = re.compile(
    rf"(?<![\w.])(?<![0-9.][eE][-+−])([0-9]++)[·∙⋅](?!{_POWER_OF_TEN})([0-9]++)(?!\.)"
)
# Of one kind in one expression, since each costs a copy of it.
_MOST_PLACES = 25


def _found(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    return list(pattern.finditer(text))[:_MOST_PLACES]


def _with(found: re.Match[str], *readings: str) -> list[str]:
    return [found.string[: found.start()] + x + found.string[found.end() :] for x in readings]


def _size(share: str) -> float:
    above, _, below = share.partition("/")
    return float(above) / (float(below or 1) or 1)


def _range(found: re.Match[str]) -> Doubt | None:
    first, dash, last = found.groups()
    is_whole = found[0] == found.string and "(" not in found.string
    is_period = found.string.strip() == f"1/{found[0]}"
    if not (is_whole or is_period or dash == dash.strip() or "–" in dash):
        return None
    if _size(first) < _size(last):
        is_grave = "–" in dash
    elif first.startswith("1/") and last.startswith("1/"):
        # Rates fall as their periods rise.
        is_grave = dash == "–" or (is_whole and "–" in dash)
    elif dash == "–" and first != "10" and _size(first) != 1:
        is_grave = False
    else:
        return None
    ends = ", ".join(f'"{x}"' if "/" in x else x for x in sorted((first, last), key=_size))
    return Doubt(
        f"{first}{dash}{last} looks like a range, but is a subtraction",
        f"give one value, and vary it in a study with {{ uniform = [{ends}] }}",
        is_grave,
    )


def _raised_point(found: re.Match[str]) -> Doubt:
    whole, decimals = found.groups()
    readings = [f"{whole}.{decimals}"]
    if whole != "0" and not decimals.startswith("0"):
        readings.append(f"{whole}*{decimals}")
    if re.fullmatch("10[2-9]", decimals):
        readings.append(f"{whole}*10^{decimals[2]}")
    return Doubt(
        f"the dot in {found[0]} multiplies, and is no decimal point",
        f"write {' or '.join(readings)}",
        True,
        _with(found, *readings),
    )


def _flattened(found: re.Match[str]) -> Doubt | None:
    is_negative = not found[3].isdecimal()
    is_typeset = found[1] != "*" or found[3][0] in "−–"
    if not is_negative and not is_typeset:
        return None
    power = f"10^{'-' if is_negative else ''}{found[3].lstrip('-−–')}"
    mended = _with(found, found.string[found.start() : found.start(2)] + power)
    problem = f"{found[0]} may have lost the superscript of {power}"
    return Doubt(problem, f"for that, write {power}", is_negative and is_typeset, mended)


def _ten_less(found: re.Match[str]) -> Doubt | None:
    before, after = found.string[: found.start()].rstrip(), found.string[found.end() :].lstrip()
    is_typeset, power = found[1] != "-", f"10^-{found[2]}"
    if not is_typeset and (before or after):
        return None
    # In t/10−3 and 10−2*k, a subtraction is as likely.
    is_alone = before[-1:] in "(,*×·∙⋅" and after[:1] in "),"
    return Doubt(
        f"{found[0]} is a subtraction, but may have lost the superscript of {power}",
        f"write {power}, or put spaces around the minus",
        is_typeset and is_alone,
        _with(found, power, f"10 - {found[2]}"),
    )


def in_numbers(text: str) -> Iterator[Doubt]:
    yield from map(_raised_point, _found(_RAISED_POINT, text))
    yield from filter(None, map(_range, _RANGE.finditer(text)))
    if _ERROR_BAR.fullmatch(text):
        fix = "give one value here, and its range under a study's [vary]"
        yield Doubt(f"{text.strip()} looks like a range, but is a subtraction", fix, True)
    products = _found(_FLATTENED, text)
    yield from filter(None, map(_flattened, products))
    told = {found.start(2) for found in products}
    for found in _found(_TEN_LESS, text):
        is_of_shares = text[: found.start()].endswith("/") and text.startswith("/", found.end())
        if found.start() not in told and not is_of_shares and (doubt := _ten_less(found)):
            yield doubt


def with_pasted_minus(text: str, document: str) -> str:
    """A file that is not quite TOML is read with each − as -, which would hide a 10−3."""

    def as_pasted(found: re.Match[str]) -> str:
        pasted = f"10−{found[2]}"
        return pasted if re.search(rf"(?<![\w.]){pasted}(?![\w.])", document) else found[0]

    return _TEN_LESS.sub(as_pasted, text, count=_MOST_PLACES)
