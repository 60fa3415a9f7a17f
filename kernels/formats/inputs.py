"""The [inputs] table: functions of time, from lists or from files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kernels.formats.file_values import heading, wanted_cells
from kernels.symbolic.curves import KINDS
from kernels.symbolic.expr import Expr, named
from kernels.text.dates import ORDERS, days_between, is_date
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope
from kernels.text.tables.body import Choice
from kernels.text.tables.series import read_series

MOST_POINTS, MOST_FORMULAS = 1_000_000, 200
_FILE_KEYS = ("file", "time", "column", "dates", "sheet", "where")
_WORDS = ("label", "unit", "source")
_KEYS = ("times", "values", "between", "repeat", "outside", *_WORDS)
_EXAMPLE = '{ times = [0, 30], values = [1, 0.5] }, or { file = "data.csv" }'

# A number, a date, or an expression of parameters.
Item = float | str | Expr


def forcing_symbol(name: str) -> Expr:
    return named("time", name)


def date_symbol(date: str) -> Expr:
    """Stands for a time until the solver's start_date is known."""
    return named("date", date)


@dataclass(frozen=True, eq=False)
class Input:
    times: tuple[Item, ...]
    values: tuple[Item, ...]
    between: str
    repeat: Expr | None
    # Whether the first and the last value hold beyond the ends.
    holds: bool
    entry: Entry
    label: str
    unit: str
    # Where the numbers come from: for a file, its name and the keys that chose them.
    source: str


def file_source(entry: Entry) -> str:
    """The file of an input, and how it is read."""
    name = Path(entry["file"].text()).name
    chosen = {key: heading(entry[key]) for key in _FILE_KEYS[1:-1] if entry[key]}
    pairs = [*chosen.items(), *wanted_cells(entry["where"]).items()]
    keys = ", ".join(f"{key} = {value}" for key, value in pairs)
    return f"{name} ({keys})" if keys else name


def with_series(
    entry: Entry, times: Sequence[float | str], values: Sequence[float]
) -> dict[str, Any]:
    """The table of an input from a file, with the file's numbers in its place."""
    entry.table([key for key in (*_FILE_KEYS, *_KEYS) if key not in ("times", "values", "source")])
    rest = {key: value for key, value in entry.value.items() if key not in _FILE_KEYS}
    data = {"source": file_source(entry), "times": times, "values": values}
    return {"outside": "refuse", **rest, **data}


def with_data(root: Entry, folder: Path, time_unit: str) -> tuple[Entry, list[str]]:
    """With the numbers of each file in its place, so that the model no longer needs it."""
    table: dict[str, Any] = {}
    warnings = []
    for name, entry in root.table().items():
        if not isinstance(entry.value, dict):
            raise entry.expected("a table", _EXAMPLE)
        table[name] = entry.value
        if not entry["file"]:
            continue
        entry.table((*_FILE_KEYS, *_KEYS))
        time, column, sheet = (heading(entry[key]) for key in ("time", "column", "sheet"))
        choice = Choice(sheet, column, wanted_cells(entry["where"]))
        order = entry["dates"].choice(ORDERS) if entry["dates"] else None
        series = read_series(folder / entry["file"].text(), time, choice, name, order)
        table[name] = with_series(entry, series.times, series.values)
        warnings += series.warnings
        if series.time_unit and time_unit and series.time_unit[0] != time_unit[0].lower():
            warnings.append(
                f"The times of '{name}' are headed {series.time_unit}, and are taken as they stand "
                f"for the model's, whose unit is {time_unit}."
            )
    return root.rewritten(table), warnings


def _item(entry: Entry, scope: Scope, dated: bool) -> Item:
    if dated and is_date(entry.value):
        return str(entry.value)
    if not isinstance(entry.value, str):
        return entry.number()
    value = read_expression(entry, scope, is_time=dated)
    return float(value.value) if value.op == "number" else value


def _check_order(entry: Entry, times: tuple[Item, ...]) -> None:
    for i, (a, b) in enumerate(zip(times, times[1:], strict=False), 2):
        if isinstance(a, float) and isinstance(b, float):
            step = b - a
        elif isinstance(a, str) and isinstance(b, str):
            step = days_between(a, b)
        else:
            continue
        if step <= 0:
            problem = f"time {i} of the list, {b}, " + ("is repeated" if a == b else f"follows {a}")
            fix = 'list the times in order, each once; for a jump, use between = "step"'
            raise entry.error(problem, fix)


def read_input(entry: Entry, scope: Scope) -> Input:
    entry.table((*_KEYS, "file"))
    times = tuple(_item(x, scope, dated=True) for x in entry["times"].items("[0, 30, 60]"))
    items = entry["values"].items("[1, 0.4, 0.8]", len(times))
    values = tuple(_item(x, scope, dated=False) for x in items)
    _check_order(entry["times"], times)
    repeat = read_expression(entry["repeat"], scope) if entry["repeat"] else None
    if repeat and repeat.op == "number" and repeat.value <= 0:
        raise entry["repeat"].expected("above zero", "365")
    most = MOST_POINTS if is_plain(times + values, repeat) else MOST_FORMULAS
    if len(times) > most:
        kind = " with expressions" if most == MOST_FORMULAS else ""
        fix = "keep the input to plain numbers, and scale it in [definitions]"
        raise entry.error(
            f"an input{kind} may have {most:,} points, and this has {len(times):,}",
            fix if kind else "keep only the times of the run, or average over longer intervals",
        )
    holds = entry["outside"].choice(("hold", "refuse"), "hold") == "hold"
    between, words = entry["between"].choice(KINDS, "linear"), (entry[x].text("") for x in _WORDS)
    return Input(times, values, between, repeat, holds, entry, *words)


def is_plain(items: tuple[Item, ...], repeat: Expr | None) -> bool:
    """Whether it is the same for all sets."""
    return not any(isinstance(x, Expr) for x in items) and (not repeat or repeat.op == "number")
