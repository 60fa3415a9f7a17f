"""A model's inputs and events as tables, for its sheet and for the report."""

from collections.abc import Sequence

from kernels.errors import listed
from kernels.formats.inputs import Input, Item
from kernels.model import Model
from kernels.symbolic.expr import ZERO, Expr, substitute
from kernels.symbolic.latex import latex
from kernels.symbolic.system import Event, count_symbol, state_symbol
from kernels.text.dates import is_date
from kernels.text.entry import Entry
from sweep.report.cells import Cell, joined, name_cell, numbers, words
from sweep.report.units import unit_cell

_MOST_LISTED = 6
_BETWEEN = {"linear": "straight lines", "step": "steps", "smooth": "monotone cubics"}


def _formula(model: Model, written: object, value: Expr | Item) -> Cell:
    """As the modeller wrote it, and typeset."""
    if isinstance(value, float):
        return numbers(value)
    text = " ".join(str(written).split())
    if isinstance(value, str) or is_date(written):
        return words(text)
    typeset = latex(value, {x: name for name, x in model.definitions.items() if x.args})
    return Cell(text, f"${typeset}$") if typeset else words(text)


def _formulas(model: Model, entry: Entry, values: Sequence[Expr | Item]) -> Cell:
    """Of a long list, the first few and the last."""
    written = entry.value if isinstance(entry.value, list) else [entry.value]
    is_long = len(values) > _MOST_LISTED
    places = (0, 1, -1) if is_long else range(len(values))
    cells = [_formula(model, written[i], values[i]) for i in places]
    if is_long:
        cells.insert(2, Cell("...", r"\ldots"))
        cells[-1] = joined([cells[-1], f" ({len(values):,} in all)"])
    return joined(cells, ", ")


def _values(model: Model, curve: Input) -> Cell:
    plain = [x for x in curve.values if isinstance(x, float)]
    if len(plain) == len(curve.values) > _MOST_LISTED:
        return joined(["between ", numbers(min(plain)), " and ", numbers(max(plain))])
    return _formulas(model, curve.entry["values"], curve.values)


def _shape(model: Model, curve: Input) -> Cell:
    between = _BETWEEN[curve.between]
    if curve.repeat:
        period = _formulas(model, curve.entry["repeat"], [curve.repeat])
        return joined([between, ", repeated every ", period])
    return words(f"{between}, held beyond the ends" if curve.holds else between)


def input_table(model: Model) -> list[list[Cell]]:
    """The first row is the header. Empty if there are no inputs."""
    rows = [
        [
            name_cell(name),
            _formulas(model, curve.entry["times"], curve.times),
            _values(model, curve),
            _shape(model, curve),
            unit_cell(curve.unit),
            *map(words, (curve.label, curve.source)),
        ]
        for name, curve in model.inputs.items()
    ]
    return _table(("input", "times", "values", "joined by", "unit", "meaning", "source"), rows)


def _entry(model: Model, event: str) -> Entry:
    return Entry.of(model.table["events"][event], "events")


def event_label(model: Model, event: str) -> str:
    return str(_entry(model, event)["label"].value or "").strip()


def _firing(model: Model, event: Event) -> Cell:
    entry = _entry(model, event.name)
    if schedule := event.schedule:
        parts = [joined(["at ", _formulas(model, entry["at"], schedule.times)])]
        for key, value in (("every", schedule.every), ("until", schedule.until)):
            if value:
                parts.append(joined([f"{key} ", _formulas(model, entry[key], [value])]))
        return joined(parts, ", ")
    once, trigger = entry["once"].flag(False), event.trigger
    if once:
        # The reader has added a condition on the event's count, which "once" says better.
        (trigger,) = substitute([trigger], {count_symbol(event.name): ZERO})
    rules = {
        "once": once,
        "not at the start": not event.at_start,
        "not persistent": not event.persistent,
        "with the values at the trigger": event.early,
    }
    condition = joined(["when ", _formulas(model, entry["when"], [trigger])])
    return joined([condition, *(rule for rule, holds in rules.items() if holds)], ", ")


def _changes(model: Model, event: Event) -> Cell:
    written = _entry(model, event.name)["set"].table()
    values = dict(zip(event.targets, event.values, strict=True))
    changes = (
        joined([name_cell(name), " = ", _formulas(model, entry, [values[state_symbol(name)]])])
        for name, entry in written.items()
    )
    return joined(changes, "; ") if written else words("nothing")


def event_table(model: Model) -> list[list[Cell]]:
    """In the order in which they fire at one time."""
    rows = [
        [words(x.name), _firing(model, x), _changes(model, x), words(event_label(model, x.name))]
        for x in model.events
    ]
    return _table(("event", "fires", "sets", "meaning"), rows)


def _table(header: Sequence[str], rows: list[list[Cell]]) -> list[list[Cell]]:
    """Without the columns that say nothing."""
    used = [i for i in range(len(header)) if any(row[i].text for row in rows)]
    return [[row[i] for i in used] for row in ([*map(words, header)], *rows)] if rows else []


def meaning_of(model: Model, name: str) -> str:
    """A parameter's or a state's label, with a word on a parameter that is no constant."""
    label = (model.parameters.get(name) or model.states[name]).label
    if name not in model.changing:
        return label
    if name in model.inputs:
        note = "replaced over time by the input of this name"
    else:
        setters = (x.name for x in model.events if state_symbol(name) in x.targets)
        note = f"at the start; then set by {listed(setters, 4)}"
    return f"{label} ({note})" if label else note
