"""SALib's problem dictionaries and parameter files, as the [vary] table that means the same."""

import itertools
import math
import re
from pathlib import Path

from kernels.errors import InputError, Location, shorten, suggest
from kernels.text.entry import Entry
from kernels.text.files import read_text

_COUNTS = {
    "unif": (2,),
    "logunif": (2,),
    "norm": (2,),
    "lognorm": (2,),
    "triang": (2, 3),
    "truncnorm": (4,),
    "weibull": (2, 3),
}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# 1,000 could be a decimal or a thousand, and with commas between cells it falls in two.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_GROUP_OF_DIGITS = re.compile(r"[0-9]{3}(\.[0-9]*)?")


def _distribution(kind: str, b: list[float]) -> dict[str, object]:
    if kind not in _COUNTS:
        raise InputError(f"unknown SALib distribution '{shorten(kind)}'", suggest(kind, _COUNTS))
    if len(b) not in _COUNTS[kind]:
        raise InputError(
            f"'{kind}' takes {_COUNTS[kind][-1]} bounds, not {len(b)}", "check the bounds"
        )
    match kind:
        case "norm":
            return {"normal": {"mean": b[0], "sd": b[1]}}
        case "lognorm":
            median, gsd = (math.exp(min(logarithm, 700)) for logarithm in b)
            return {"lognormal": {"median": median, "gsd": gsd}}
        case "triang":
            low, high, peak = b if len(b) == 3 else [0, *b]
            return {"triangular": {"low": low, "mode": low + peak * (high - low), "high": high}}
        case "truncnorm":
            return {"normal": dict(zip(("low", "high", "mean", "sd"), b, strict=True))}
        case "weibull":
            return {"weibull": dict(zip(("shape", "scale", "low"), b, strict=False))}
    return {"uniform" if kind == "unif" else "loguniform": b}


def _add(table: dict[str, object], name: str, bounds: list[float], group: str, kind: str) -> None:
    if name in table:
        raise InputError(f"'{shorten(name)}' is listed twice", "keep one")
    entry = _distribution(kind, bounds)
    if group not in ("", "NA"):
        entry["group"] = group
    table[name] = entry


def _could_be_split(cells: list[str]) -> bool:
    """Whether they also make a range if some commas part thousands, as in 1,000,5000."""
    for first, second in itertools.product((1, 2), repeat=2):
        low, high = cells[:first], cells[first : first + second]
        are_groups = all(map(_GROUP_OF_DIGITS.fullmatch, low[1:] + high[1:]))
        texts = "".join(low), "".join(high)
        if len(low + high) > 2 and are_groups and all(map(_NUMBER.fullmatch, texts)):
            has_whole_starts = all(
                re.fullmatch(r"[+-]?[1-9]\d{0,2}", x[0]) for x in (low, high) if x[1:]
            )
            if has_whole_starts and float(texts[0]) < float(texts[1]):
                return True
    return any(re.match("0[0-9]{2}", cell) for cell in cells[1:3])


def _add_row(table: dict[str, object], line: str) -> None:
    delimiter = next((mark for mark in ";\t," if line.count(mark) > 1), None)
    cells = [cell.strip().strip('"') for cell in line.split(delimiter)]
    # A comma can be a decimal mark only where it is not the delimiter.
    bounds = [cell.replace(",", ".") for cell in cells[1:3]]
    valid = 3 <= len(cells) <= 5 and all(map(_NUMBER.fullmatch, bounds))
    grouped = any(map(_GROUPED.fullmatch, cells[1:3]))
    split = delimiter == "," and _could_be_split(cells[1:])
    if not valid or grouped or split:
        raise InputError(
            "this is not a row of a SALib parameter file",
            "write name, low, high and optionally group, distribution, with decimal points",
        )
    group, kind = [*cells[3:], "", ""][:2]
    _add(table, cells[0], list(map(float, bounds)), group, kind or "unif")


def _from_file(path: Path) -> dict[str, object]:
    """Rows of name, two bounds, and optionally a group and a distribution."""
    table: dict[str, object] = {}
    for number, line in enumerate(read_text(path).replace("\u2212", "-").split("\n"), 1):
        if not line.strip(" \t,;\xa0") or line.strip().startswith("#"):
            continue
        try:
            _add_row(table, line.strip())
        except InputError as error:
            place = Location(str(path), line=number, text=line.strip())
            raise InputError(error.problem, error.fix, place) from None
    return table


def _from_problem(root: Entry) -> dict[str, object]:
    root.table(("num_vars", "names", "bounds", "groups", "dists", "outputs", "sample_scaled"))
    names = [item.text() for item in root["names"].items('["beta", "gamma"]')]
    if root["num_vars"] and root["num_vars"].integer(1) != len(names):
        raise root["num_vars"].expected("the number of names", str(len(names)))

    def column(key: str, default: str) -> list[str]:
        if not root[key]:
            return [default] * len(names)
        return [item.text() for item in root[key].items('["...", "..."]', len(names))]

    groups, kinds = column("groups", ""), column("dists", "unif")
    table: dict[str, object] = {}
    rows = root["bounds"].items("[[0, 1], [2, 3]]", len(names))
    for name, bounds, group, kind in zip(names, rows, groups, kinds, strict=True):
        with bounds.blamed():
            numbers = [item.number() for item in bounds.items("[[0, 1], [2, 3]]")]
            _add(table, name, numbers, group, kind)
    return table


def as_vary_table(root: Entry, folder: Path) -> Entry:
    if isinstance(root.value, str):
        return root.rewritten(_from_file(folder / root.value))
    if isinstance(root.value, dict) and isinstance(root.value.get("names"), list):
        return root.rewritten(_from_problem(root))
    return root
