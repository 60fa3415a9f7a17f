"""The [events] table."""

from collections.abc import Collection, Iterable

from kernels.errors import shorten
from kernels.formats.inputs import date_symbol
from kernels.symbolic.expr import CONDITIONS, ONE, ZERO, Expr, equal
from kernels.symbolic.system import Event, Schedule, count_symbol, state_symbol
from kernels.text.dates import is_date
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope

MOST_TIMES = 1000
_BY_TIME = ("at", "every", "until")
_BY_CONDITION = ("when", "once", "at_start", "persistent", "values_from", "may_accumulate")


def parameters_set(events: Iterable[Entry], parameters: Collection[str]) -> list[str]:
    targets = {name for entry in events for name in entry["set"].table()}
    return [name for name in parameters if name in targets]


def _moment(entry: Entry, scope: Scope) -> Expr:
    if is_date(entry.value):
        return date_symbol(entry.value)
    return read_expression(entry, scope, is_time=True)


def _schedule(entry: Entry, fixed: Scope) -> Schedule:
    at = entry["at"]
    times = at.items("[30, 60]") if isinstance(at.value, list) else [at]
    if len(times) > MOST_TIMES:
        raise at.error(f"an event may list {MOST_TIMES:,} times", "use `every`, or an input")
    every = read_expression(entry["every"], fixed, is_time=True) if entry["every"] else None
    if every and every.op == "number" and every.value <= 0:
        raise entry["every"].expected("above zero", "7")
    until = _moment(entry["until"], fixed) if entry["until"] else None
    return Schedule(tuple(_moment(time, fixed) for time in times), every, until)


def _trigger(entry: Entry, scope: Scope) -> Expr:
    trigger = read_expression(entry["when"], scope)
    if trigger.op not in CONDITIONS and not (trigger in (ZERO, ONE) and entry["when"].value != 1):
        problem = f"`when` needs a condition, and {shorten(str(entry['when'].value))} is none"
        raise entry["when"].error(problem, 'write when = "I > 100", or at = ... for a time')
    if entry["once"].flag(False):
        return trigger & equal(count_symbol(entry.key), 0)
    return trigger


def _check_kind(entry: Entry) -> None:
    entry.table(("set", "label", *_BY_TIME, *_BY_CONDITION))
    if bool(entry["at"]) == bool(entry["when"]):
        problem = f"the event '{entry.key}' needs either `at` or `when`"
        raise entry.error(problem, 'write at = 30 for a time, or when = "I > 100 and t > 30"')
    own, other = ("at", _BY_CONDITION) if entry["at"] else ("when", _BY_TIME)
    for key in filter(entry.__getitem__, other):
        raise entry[key].error(f"`{key}` does not go with `{own}`", "remove it")


def read_event(entry: Entry, settable: Collection[str], scope: Scope, fixed: Scope) -> Event:
    """`fixed` has only what never changes during a run."""
    _check_kind(entry)
    changes = entry["set"].table(settable, noun="state or parameter")
    count = count_symbol(entry.key)
    return Event(
        entry.key,
        _schedule(entry, fixed) if entry["at"] else None,
        _trigger(entry, scope) if entry["when"] else ZERO,
        (*map(state_symbol, changes), count),
        (*(read_expression(value, scope) for value in changes.values()), count + 1),
        entry["at_start"].flag(True),
        entry["persistent"].flag(True),
        entry["values_from"].choice(("firing", "trigger"), "firing") == "trigger",
        entry["may_accumulate"].flag(False),
    )
