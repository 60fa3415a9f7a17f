"""SBML events as the entries of an [events] table.

A species' amount is what persists. So a concentration that an event gives is that in the
compartment as it is just before, and a compartment's new size changes every concentration in it.
"""

from dataclasses import dataclass
from typing import Any

from kernels.formats.sbml.translation import Translation, assignments
from kernels.symbolic.text import ATOM, Text


@dataclass(frozen=True)
class Event:
    element: Any
    # Those of the table: one, or one that keeps the values and one that assigns them.
    entries: dict[str, dict[str, Any]]
    # Empty where there is none.
    delay: str
    priority: str

    @property
    def name(self) -> str:
        return [*self.entries][-1]


def _math(parent: Any) -> Any:
    """Level 3 Version 2 lets each part of an event be left out, or be without a formula."""
    return parent.getMath() if parent is not None and parent.isSetMath() else None


def _condition(source: Translation, node: Any) -> str:
    if node is None:
        return "0"
    text = source.math[False](node).text
    return text if node.isRelational() or node.isLogical() else f"({text}) != 0"


def _after(source: Translation, values: dict[str, Text], id_: str) -> Text:
    """The value of a size, or of what its rule uses, once these values are assigned."""
    if id_ in source.assigned:
        rule = source.translator(lambda other: _after(source, values, other))
        if (new := rule(source.assigned[id_])) != source.math[False](source.assigned[id_]):
            return new
    return values.get(id_) or source.value(id_, False)


def _changes(source: Translation, values: dict[str, Text]) -> dict[str, str]:
    changes = {}
    for id_, value in values.items():
        if source.is_diluted(id_):
            size = source.value(source.compartment(id_) or "", False)
            changes[source.amount(id_).text] = f"{value.at_least(2)}*{size.text}"
        else:
            changes[source.value(id_, False).text] = value.text
    # A concentration with a rate rule is itself the state, so it has to be rescaled.
    for id_ in source.rated:
        if (place := source.compartment(id_)) and _resizes(source, values, place):
            own, old = source.value(id_, False), source.value(place, False)
            new = _after(source, values, place).at_least(ATOM)
            changes[own.text] = f"{values.get(id_, own).at_least(2)}*{old.text}/{new}"
    return changes


def _resizes(source: Translation, values: dict[str, Text], compartment: str) -> bool:
    return _after(source, values, compartment) != source.value(compartment, False)


def _needs_present_sizes(source: Translation, values: dict[str, Text], element: Any) -> bool:
    """Whether another event at the same time could outdate what `_changes` adds to the values."""
    others = {
        id_: Text("?")
        for other in source.model.getListOfEvents()
        if other != element
        for id_ in assignments(other)
    }
    for id_ in (*values, *source.rated):
        if not (place := source.compartment(id_)):
            continue
        if id_ in source.rated and _resizes(source, values, place):
            if id_ in others or _resizes(source, others, place):
                return True
        elif source.is_diluted(id_) and _resizes(source, others, place):
            return True
    return False


def _event(source: Translation, element: Any, number: int) -> Event:
    math, trigger = source.math[False], element.getTrigger()
    name = source.new_name(element.getId() or f"event_{number}", is_own=element.isSetId())
    entry: dict[str, Any] = {"when": _condition(source, _math(trigger))}
    if trigger is not None:
        entry |= {"at_start": not trigger.getInitialValue(), "persistent": trigger.getPersistent()}
    values = {id_: math(node) for id_, node in assignments(element).items()}
    entries, is_early = {}, element.getUseValuesFromTriggerTime()
    if is_early and _needs_present_sizes(source, values, element):
        kept = {id_: source.new_store(f"{name}_{id_}") for id_ in values}
        stores = {kept[id_].text: value.text for id_, value in values.items()}
        entries[source.new_name(f"{name}_values")] = entry | {
            "values_from": "trigger",
            "set": stores,
        }
        values, is_early = kept, False
    entry |= {"values_from": "trigger" if is_early else "firing", "set": _changes(source, values)}
    entries[name] = entry | ({"label": element.getName()} if element.getName() else {})
    delay, priority = (
        "" if node is None else math(node).text
        for node in (_math(element.getDelay()), _math(element.getPriority()))
    )
    return Event(element, entries, delay, priority)


def translated_events(source: Translation) -> list[Event]:
    events = []
    for number, element in enumerate(source.model.getListOfEvents(), 1):
        with source.blamed(element):
            events.append(_event(source, element, number))
    return events
