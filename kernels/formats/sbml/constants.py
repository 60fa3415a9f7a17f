"""What stays constant in a translated model, and a study's own values for it."""

import math
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any

from kernels.formats.sbml.translation import Translation
from kernels.symbolic.expr import TIME, Expr, dependents
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import input_symbol, state_symbol
from kernels.text.entry import Entry
from kernels.text.expressions import read_constant
from kernels.text.parser import Scope, names_in, parse
from kernels.text.pasted import meanings


def _number(entry: Any) -> float:
    return float(entry["value"] if isinstance(entry, dict) else entry)


class Formulas:
    """Reads texts in the names of a finished translation. `given` replace the file's values."""

    def __init__(self, translation: Translation, given: Mapping[str, float] = {}) -> None:
        sections = translation.sections
        self.definitions = sections["definitions"]
        parameters = sections["parameters"].items()
        self.point = {input_symbol(k): given.get(k, _number(x)) for k, x in parameters}
        names = {"t": TIME} | {name: input_symbol(name) for name, _ in parameters}
        names |= {name: state_symbol(name) for name in (*sections["states"], *translation.held)}
        lazy = {name: cache(partial(self.read, text)) for name, text in self.definitions.items()}
        self.scope = Scope(names, lazy=lazy)

    def read(self, text: str) -> Expr:
        return parse(text, self.scope)

    def constant(self, value: Expr) -> float | None:
        """None if it can change during a run."""
        if dependents([value], "state", "time"):
            return None
        return float(evaluate([value], self.point)[0])

    def ingredients(self, texts: Iterable[str]) -> set[str]:
        """The names in these texts, and in the definitions behind them."""
        found, waiting = set[str](), list(texts)
        while waiting:
            new = set(names_in(waiting.pop())) - found
            found |= new
            waiting += [self.definitions[name] for name in new if name in self.definitions]
        return found


def _entries(table: Entry) -> dict[str, Entry]:
    """A table's faults are for the study's reader to name."""
    return table.table() if isinstance(table.value, dict) else {}


def _as_spelled(entries: dict[str, Entry], translation: Translation) -> dict[str, Entry]:
    names = meanings(entries, translation.made.values())
    return {names[key]: entry for key, entry in entries.items()}


def set_values(study: Entry, translation: Translation) -> dict[str, float]:
    """The parameters under a study's [set]."""
    known = translation.sections["parameters"]
    given = _as_spelled(_entries(study["set"]), translation)
    return {name: read_constant(x) for name, x in given.items() if name in known}


def varying(study: Entry, translation: Translation) -> dict[str, Entry]:
    """The names to which a study gives other values in some sets or scenarios."""
    tables = [study["vary"], *_entries(study["scenarios"]).values()]
    entries = {name: entry for table in tables for name, entry in _entries(table).items()}
    return _as_spelled(entries, translation)


def free_constants(translation: Translation, formulas: Formulas, study: Entry) -> None:
    """Make a parameter of each constant formula to which the study gives values."""
    varied, values = varying(study, translation), {}
    given = _as_spelled(_entries(study["set"]), translation) | varied
    for (id_, suffix), name in translation.made.items():
        # Initial assignments see a rule through a definition of their own.
        own = translation.made.get((id_, ""))
        if suffix == "_initial" and id_ in translation.assigned and own in given:
            formulas.definitions[name] = own
    for name in filter(formulas.definitions.__contains__, given):
        value = formulas.constant(formulas.read(name))
        if value is None or not math.isfinite(value):
            problem = f"the model gives '{name}' by a formula that is not a constant"
            raise given[name].error(problem, "change a parameter of that formula")
        others = formulas.ingredients([formulas.definitions[name]]) & given.keys()
        # Its own value would hide the other's effect, or be centred on a value that is gone.
        clashes = {x for x in others if x in varied or x in formulas.definitions}
        if clashes and name in varied:
            problem = f"'{name}' follows '{min(clashes)}' in the model, and both are changed"
            raise given[name].error(problem, "change only one of them")
        values[name] = value
    for name, value in values.items():
        del translation.sections["definitions"][name]
        translation.sections["parameters"][name] = translation.described(name, value)
