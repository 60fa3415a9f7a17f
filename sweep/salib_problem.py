"""SALib's problem dictionaries and parameter files, as the [vary] table that means the same."""

import math
import re
from pathlib import Path
from typing import Any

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


def _distribution(kind: str, b: list[float]) -> dict[str, Any]:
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
            return {
                "lognormal": {"median": math.exp(min(b[0], 700)), "gsd": math.exp(min(b[1], 700))}
            }
        case "triang":
            low, high, peak = b if len(b) == 3 else [0, *b]
            return {"triangular": {"low": low, "mode": low + peak * (high - low), "high": high}}
        case "truncnorm":
            return {"normal": dict(zip(("low", "high", "mean", "sd"), b, strict=True))}
        case "weibull":
            return {"weibull": dict(zip(("shape", "scale", "low"), b, strict=False))}
    return {"uniform" if kind == "unif" else "loguniform": b}


def _add(table: dict[str, Any], name: str, bounds: list[float], group: str, kind: str) -> None:
    if name in table:
        raise InputError(f"'{shorten(name)}' is listed twice", "keep one")
    table[name] = _distribution(kind, bounds) | ({} if group in ("", "NA") else {"group": group})


def _from_file(path: Path) -> dict[str, Any]:
    """Rows of name, two bounds, and optionally a group and a distribution."""
    table: dict[str, Any] = {}
    for number, line in enumerate(read_text(path).replace("\u2212", "-").split("\n"), 1):
        if not line.strip(" \t,;\xa0") or line.strip().startswith("#"):
            continue
        place = Location(str(path), line=number, text=line.strip())
        delimiter = next((d for d in ";\t," if line.strip().count(d) > 1), None)
        cells = [cell.strip().strip('"') for cell in line.strip().split(delimiter)]
        # A comma can be a decimal mark only where it is not the delimiter; 1,000 could be either.
        numbers = [cell.replace(",", ".") for cell in cells[1:3]]
        valid = all(
            re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", x) for x in numbers
        )
        doubtful = any(re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", x) for x in cells[1:3])
        if (
            not 3 <= len(cells) <= 5
            or not valid
            or doubtful
            or (
                delimiter == ","
                and any(re.fullmatch(r"[0-9]{3}(\.[0-9]*)?", x) for x in cells[2:4] if cells[3:])
            )
        ):
            problem = "this is not a row of a SALib parameter file"
            raise InputError(
                problem,
                "write name, low, high and optionally group, distribution, with decimal points",
                place,
            )
        group, kind = [*cells[3:], "", ""][:2]
        try:
            _add(table, cells[0], list(map(float, numbers)), group, kind or "unif")
        except InputError as error:
            raise InputError(error.problem, error.fix, place) from None
    return table


def _from_problem(root: Entry) -> dict[str, Any]:
    root.table(("num_vars", "names", "bounds", "groups", "dists", "outputs", "sample_scaled"))
    names = [item.text() for item in root["names"].items('["beta", "gamma"]')]
    if root["num_vars"] and root["num_vars"].integer(1) != len(names):
        raise root["num_vars"].expected("the number of names", str(len(names)))
    groups, kinds = (
        [item.text() for item in root[key].items('["...", "..."]', len(names))]
        if root[key]
        else [default] * len(names)
        for key, default in (("groups", ""), ("dists", "unif"))
    )
    table: dict[str, Any] = {}
    rows = root["bounds"].items("[[0, 1], [2, 3]]", len(names))
    for name, bounds, group, kind in zip(names, rows, groups, kinds, strict=True):
        with bounds.blamed():
            _add(
                table,
                name,
                [item.number() for item in bounds.items("[[0, 1], [2, 3]]")],
                group,
                kind,
            )
    return table


def as_vary_table(root: Entry, folder: Path) -> Entry:
    if isinstance(root.value, str):
        return root.rewritten(_from_file(folder / root.value))
    if isinstance(root.value, dict) and isinstance(root.value.get("names"), list):
        return root.rewritten(_from_problem(root))
    return root
