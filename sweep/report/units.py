"""Units whose powers are typed in ASCII, as in day^-1, with those powers raised."""

import re

from kernels.symbolic.latex_text import escape
from sweep.report.cells import Cell

_EXPONENT = r"[-−+]?[0-9]+(?:\.[0-9]+)?"
_BRACKETED = rf"{_EXPONENT}(?:/[0-9]+)?"
_POWER = re.compile(rf"(?<=[\w)])(?:\^|\*\*)({_EXPONENT}|\{{{_BRACKETED}\}}|\({_BRACKETED}\))")
_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")


def unit_cell(unit: str) -> Cell:
    parts = _POWER.split(unit)
    powers = (x.strip("{}()").replace("-", "−") for x in parts[1::2])
    parts[1::2] = [rf"\textsuperscript{{{escape(x)}}}" for x in powers]
    parts[::2] = map(escape, parts[::2])
    return Cell(unit, "".join(parts))


def with_raised_powers(unit: str) -> str:
    """For matplotlib. Unicode cannot raise a point or a slash, so those take a formula."""

    def raised(found: re.Match[str]) -> str:
        power = found[1].strip("{}()")
        return f"$^{{{power}}}$" if re.search("[./]", power) else power.translate(_RAISED)

    return _POWER.sub(raised, unit)
