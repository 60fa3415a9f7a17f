"""Entries that hold expressions, or tables of expressions that name each other."""

import graphlib
import math
from collections.abc import Container, Mapping

from kernels.errors import Slip, shorten
from kernels.symbolic.expr import Expr, number, walk
from kernels.text.dates import date_in
from kernels.text.entry import Entry
from kernels.text.functions import ALIASES, FUNCTIONS
from kernels.text.hints.latex import from_latex
from kernels.text.mending import check_doubts, with_line
from kernels.text.parser import KEYWORDS, NAME, Scope, names_in, parse
from kernels.text.pasted import spelled


def check_name(entry: Entry) -> None:
    if not NAME.fullmatch(entry.key) or entry.key in KEYWORDS or len(entry.key) > 100:
        problem = f"'{shorten(entry.key)}' cannot be a name"
        fix = "use up to 100 letters, digits and _, starting with a letter, and not and/or/not"
        place, name = entry.source.locate(entry.keys), from_latex(entry.key)
        name = name.replace(".", "_")
        if name != entry.key and NAME.fullmatch(name):
            raise entry.misnamed(problem, name)
        if "[" in entry.key:
            fix = 'an index needs its groups, as in age = ["child", "adult"] under [strata]'
        elif entry.key.endswith("(t)") and entry.keys[-2:-1] == ("parameters",):
            fix = "a parameter is a constant: move this line to [definitions]"
        elif "(" in entry.key:
            fix = "a name takes no argument but t: write its formula out for each use"
        raise Slip(problem, fix, place, is_of_key=True)


def read_expression(entry: Entry, scope: Scope, is_time: bool = False) -> Expr:
    if not isinstance(entry.value, str):
        if not isinstance(entry.value, int | float):
            raise entry.expected("a number or an expression in quotes", '"2*x"')
        return number(entry.number())
    if date := date_in(entry.value, is_time):
        raise entry.error(
            f"the date {date} would be read as arithmetic here",
            "write the time as a number, or give a date alone, as in at = 2020-03-01",
        )
    with entry.blamed():
        check_doubts(entry, scope)
        try:
            value = parse(entry.value, scope)
        except Slip as slip:
            raise with_line(slip, entry, scope) from None
    if any(node.op == "number" and not math.isfinite(node.value) for node in walk([value])):
        raise entry.error(
            f"a constant in '{entry.key}' is infinite or undefined",
            "look for a division by zero, a log or root of a negative number, or a huge power",
        )
    return value


def read_constant(entry: Entry, scope: Scope | None = None) -> float:
    """A number, or an expression of numbers such as "1/(70*365)"."""
    return float(read_expression(entry, scope or Scope({})).value)


def in_order(
    entries: Mapping[str, Entry],
    taken: Container[str] = (),
    built_in: Container[str] = (),
    functions: Container[str] = FUNCTIONS,
) -> list[Entry]:
    """The entries, each after those that it names.

    Names in `taken` mean something else, and so does a built-in within the entry of its own name.
    """
    needs, spellings = {}, {spelled(name): name for name in entries}
    for name, entry in entries.items():
        with entry.blamed():
            used = names_in(entry.value, functions) if isinstance(entry.value, str) else []
        used = [x if x in entries or x in taken else spellings.get(spelled(x), x) for x in used]
        needs[name] = [other for other in used if other in entries and other not in taken]
        if name in built_in or name.lower() in ALIASES and f"{name}(" in str(entry.value):
            needs[name] = [other for other in needs[name] if other != name]
    try:
        return [entries[name] for name in graphlib.TopologicalSorter(needs).static_order()]
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        first = entries[cycle[0]]
        problem = f"these form a cycle: {shorten(' -> '.join(cycle), 200)}"
        fix = "write one of them without the others"
        raise Slip(problem, fix, first.source.locate(first.keys)) from None
