"""The tables of a model file, written out and joined with those that a study adds."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kernels.formats.inputs import with_data
from kernels.formats.keys import with_plain_keys, without_time
from kernels.formats.misplaced import check_undotted
from kernels.formats.strata import Strata
from kernels.text.entry import Entry
from kernels.text.expressions import check_name
from kernels.text.pasted import spelled

MOST = {
    "parameters": 100_000,
    "states": 2000,
    "definitions": 100_000,
    "inputs": 2000,
    "events": 2000,
}
# The tables of a model that a study may add to.
ADDITIONS = ("parameters", "inputs", "events")
_RATES, _REPLACING = ("equations", "flows"), ("parameters", "inputs")
DESCRIPTIONS = ("title", "source", "time_unit")
_DECLARATIONS = ("parameters", "states", "definitions")
# A study's file, and the folder from which its paths start.
Study = tuple[Entry, Path]


def is_model(root: Entry) -> bool:
    """Whether a document that was given as a study is a model."""
    own = {*_DECLARATIONS, *_RATES}
    return not root["model"] and not root["outputs"] and not own.isdisjoint(root.table())


def _joined(parts: Iterable[Entry]) -> dict[str, Entry]:
    """The model's entries and then the study's, each of which knows its own file."""
    entries: dict[str, Entry] = {}
    for part in parts:
        for name, entry in part.respelled(entries).table().items():
            if entries.setdefault(name, entry) is not entry:
                problem = f"the model has '{name}' under [{part.key}] already"
                fix = "rename this one" + "; or use [set] for a new value" * (
                    part.key == "parameters"
                )
                raise entry.error(problem, fix)
    return entries


@dataclass(frozen=True)
class Sections:
    """A model's tables with a study's additions, no index left in them, and no file."""

    root: Entry
    epidemic: Entry
    entries: dict[str, dict[str, Entry]]
    overflows: set[str]
    warnings: list[str]

    @property
    def table(self) -> dict[str, Any]:
        found = dict(self.root.value)
        for key, entries in self.entries.items():
            if entries:
                found[key] = {name: entry.value for name, entry in entries.items()}
        return found | ({"epidemic": self.epidemic.value} if self.epidemic else {})


def written_out(root: Entry, folder: Path, study: Study | None) -> Sections:
    if root["model"]:
        raise root["model"].error("this is a study, not a model", "give the model's name or file")
    root.table(("name", *DESCRIPTIONS, "strata", *_DECLARATIONS, *_RATES, *ADDITIONS, "epidemic"))
    root = with_plain_keys(root)
    files = [(root, folder), *([study] if study else [])]
    names = [key for x in _DECLARATIONS for key in root[x].table()]
    strata = Strata(root["strata"], names + [k for x, _ in files for k in x["inputs"].table()])
    entries = {"parameters": _joined(strata.expand(x["parameters"], at) for x, at in files)}
    entries |= {key: strata.expand(root[key], folder).table() for key in _DECLARATIONS[1:]}
    rates = {key: strata.expand(root[key], folder).value for key in _RATES if root[key]}
    if "equations" in rates:
        equations = root["equations"].rewritten(rates["equations"])
        rates["equations"] = equations.respelled(entries["states"]).value
    curves = [(strata.expand_tables(without_time(x["inputs"])), at) for x, at in files]
    unit = root["time_unit"].text("")
    inputs = [with_data(x.respelled(entries["parameters"]), at, unit) for x, at in curves]
    entries["inputs"] = _joined(table for table, _ in inputs)
    events = _joined(strata.expand_tables(x["events"]) for x, _ in files)
    settable = [*entries["parameters"], *entries["states"]]
    entries["events"] = {name: _respelled_event(x, settable) for name, x in events.items()}
    epidemic = files[-1][0]["epidemic"] or root["epidemic"]
    if epidemic:
        parts = {
            key: strata.expand(epidemic[key]).value
            for key in ("new_infections", "disease_free")
            if epidemic[key]
        }
        parts |= {"infected": strata.names(epidemic["infected"]).value}
        epidemic = epidemic.rewritten(epidemic.value | parts)
    _check_declarations(root, entries)
    warnings = strata.warnings + [text for _, texts in inputs for text in texts]
    root = root.rewritten(root.value | rates)
    return Sections(root, epidemic, entries, strata.overflows, warnings)


def _respelled_event(event: Entry, settable: list[str]) -> Entry:
    if not event["set"]:
        return event
    return event.rewritten(event.value | {"set": event["set"].respelled(settable).value})


def _check_declarations(root: Entry, entries: dict[str, dict[str, Entry]]) -> None:
    seen: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for section, most in MOST.items():
        if (count := len(entries[section])) > most:
            problem = f"the model has {count:,} {section}, and the limit is {most:,}"
            raise root[section].error(problem, "make the model smaller")
        for name, entry in entries[section].items():
            check_name(entry)
            if section in _DECLARATIONS:
                check_undotted(entry)
            # An input may take a parameter's place, and events have names of their own.
            sections = seen.setdefault(name, section), section
            if len(set(sections)) > 1 and section != "events" and sections != _REPLACING:
                problem = f"'{name}' is in both [{seen[name]}] and [{section}]"
                raise entry.error(problem, "rename one of them")
            if (other := spellings.setdefault(spelled(name), name)) != name:
                entry.warn(f"{name} and {other} are two names", "if they are one, declare it once")
    if not seen:
        raise root.error("the model is empty", "add [parameters], [states] and [equations]")
