"""Delays and priorities: those that a fixed order of events can express, and the refusals.

Here an event acts when its trigger turns true, and events at one time act in the order written.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from kernels.formats.sbml.constants import Formulas
from kernels.formats.sbml.events import Event
from kernels.formats.sbml.mathml import unsupported
from kernels.formats.sbml.translation import Translation
from kernels.symbolic.expr import COMPARISONS, TIME, ZERO, Expr
from kernels.symbolic.system import state_symbol, states_in
from kernels.text.entry import Entry


@dataclass(frozen=True)
class _Effect:
    event: Event
    trigger: Expr
    # The states that its trigger reads, that its values read, and that it sets.
    watches: set[Expr]
    reads: set[Expr]
    writes: set[Expr]
    reads_late: bool
    # None unless they are constant.
    time: float | None
    priority: float | None


def _effect(event: Event, formulas: Formulas) -> _Effect:
    own = event.entries[event.name]
    trigger, time = formulas.read(own["when"]), None
    if trigger.op in COMPARISONS and TIME in trigger.args:
        limit = formulas.constant(trigger.args[trigger.args[0] is TIME])
        # t < 5 can turn true only at the start.
        is_falling = trigger.op != "equal" and trigger.args[0] is TIME
        time = limit and (0.0 if is_falling else max(limit, 0.0))
    values = [formulas.read(x) for entry in event.entries.values() for x in entry["set"].values()]
    return _Effect(
        event,
        trigger,
        set(states_in([trigger])),
        set(states_in(values)),
        set(map(state_symbol, own["set"])),
        own["values_from"] == "firing",
        time,
        formulas.constant(formulas.read(event.priority)) if event.priority else None,
    )


def _disturbs(a: _Effect, b: _Effect, effects: list[_Effect]) -> bool:
    """Whether b can end otherwise if a comes first, also by way of an event that a triggers."""
    if a.writes & b.writes or (b.reads_late and a.writes & b.reads):
        return True
    triggered = (x for x in effects if a.writes & x.watches)
    return any(b.writes & (x.watches | x.reads | x.writes) for x in triggered)


def _undecided(a: _Effect, b: _Effect) -> str:
    """Why no fixed order will do for two events that disturb each other; empty if one will."""
    are_timed = a.time is not None and b.time is not None
    if are_timed and a.time != b.time:
        return ""
    if a.priority is None or b.priority is None:
        return "change during a run"
    # Should two different triggers ever coincide, the order written is one that chance may give.
    if a.priority == b.priority and (are_timed or a.trigger is b.trigger):
        return "are equal and so ask for a random order"
    return ""


def _check_fixed(event: Event, formulas: Formulas, varied: Mapping[str, Entry], part: str) -> None:
    for name in sorted(formulas.ingredients([getattr(event, part)]) & varied.keys()):
        problem = f"'{name}' sets the {part} of the event '{event.name}', which cannot be varied"
        raise varied[name].error(problem, "leave it at one value")


def in_firing_order(
    events: list[Event], source: Translation, formulas: Formulas, varied: Mapping[str, Entry]
) -> dict[str, dict[str, Any]]:
    """The [events] table. `varied` is what a study changes from run to run."""
    effects = []
    for event in events:
        with source.blamed(event.element):
            effect = _effect(event, formulas)
            if event.delay and formulas.constant(formulas.read(event.delay)) != 0:
                if effect.writes and effect.trigger is not ZERO:
                    raise unsupported(f"the event '{event.name}' has a delay, and delays are")
                continue
        _check_fixed(event, formulas, varied, "delay")
        # One that moves its own trigger back by less each time ends with the trigger true.
        if effect.writes & effect.watches:
            for entry in event.entries.values():
                entry["may_accumulate"] = True
        effects.append(effect)
    for a, b in combinations([x for x in effects if x.event.priority], 2):
        if not (_disturbs(a, b, effects) or _disturbs(b, a, effects)):
            continue
        if reason := _undecided(a, b):
            with source.blamed(b.event.element):
                names = f"'{a.event.name}' and '{b.event.name}'"
                raise unsupported(f"the priorities of the events {names} {reason}, which is")
        for effect in (a, b):
            _check_fixed(effect.event, formulas, varied, "priority")
    # SBML leaves the place of an event without a priority open.
    effects.sort(key=lambda x: (not x.event.priority, -(x.priority or 0)))
    return {name: entry for x in effects for name, entry in x.event.entries.items()}
