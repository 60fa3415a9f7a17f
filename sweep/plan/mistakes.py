"""All the mistakes of a study and its model, for `sweep check`.

The readers stop at the first. So each is put right, or set aside, in a copy of the document, which
is then read again. What could come of such a repair is not reported.
"""

import re
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from kernels.errors import InputError, Location, Slip
from kernels.formats.model_file import find_model, is_sbml, read_model
from kernels.formats.sections import is_model
from kernels.text.entry import Entry
from kernels.text.toml_lines import Keys
from sweep.plan.bundled import find_study
from sweep.plan.reader import read_plan
from sweep.plan.repairs import Document, read_leniently

_MOST_READINGS, _SECONDS = 200, 20.0
_MODEL = ("strata", "parameters", "states", "definitions", "equations", "flows", "inputs", "events")
# A model with one of these may be a study that does not name its model.
_OF_STUDIES = ("set", "vary", "design", "solver", "scenarios", "analysis")
# For each table, those whose repair may be the cause of an error in it.
_RESTS_ON = {
    **dict.fromkeys(("", "model", "epidemic"), _MODEL),
    "vary": ("design",),
    "design": ("vary", "design"),
    "solver": ("solver",),
    "outputs": (*_MODEL, "model", "epidemic", "set", "solver", "outputs"),
    "analysis": ("vary", "design", "outputs", "analysis"),
    "events": ("events", "parameters", "definitions", "solver"),
    "inputs": ("inputs", "parameters", "solver"),
}


def _table(keys: Keys) -> str:
    inner = keys[1:] if keys[:1] == ("model",) and keys[1:] else keys
    return inner[0] if inner else ""


@dataclass
class _Search:
    documents: dict[str, Document] = field(default_factory=dict)
    found: list[InputError] = field(default_factory=list)
    # Tables in which something stands in for what was meant, and names that went with it.
    tainted: set[str] = field(default_factory=set)
    lost: set[str] = field(default_factory=set)
    visited: set[tuple[str, Keys]] = field(default_factory=set)

    def open(self, path: Path) -> Entry | None:
        root, slips, lost, tables = read_leniently(path)
        self.found += slips
        self.lost |= lost
        self.tainted |= tables
        if root is not None:
            self.documents[str(path)] = Document(root)
        return root

    def _is_new(self, error: InputError, file: str, keys: Keys) -> bool:
        named = set(re.findall(r"'(\w+)", error.problem))
        if any(x == name or x.startswith(f"{name}_") for x in named for name in self.lost):
            return False
        if isinstance(error, Slip) and error.name:
            earlier = (x for x in self.found if x.location == error.location)
            if any(f"'{error.name}'" in x.problem for x in earlier):
                return False
            is_blind = "model" in self.tainted and "unknown key" not in error.problem
            return not is_blind and ("strata" not in self.tainted or "index" not in error.problem)
        if "strata" in self.tainted and _table(keys) in (*_MODEL, *_RESTS_ON):
            return False
        if (file, keys) in self.visited or ("has no equation" in error.problem and self.lost):
            return False
        return isinstance(error, Slip) or self.tainted.isdisjoint(_RESTS_ON.get(_table(keys), ()))

    def _place(self, error: InputError) -> tuple[str, Keys] | None:
        """The entry that is at fault, or that names the file that is."""
        place = error.location
        if place and place.file in self.documents:
            return place.file, place.keys
        for file, document in self.documents.items():
            if place and (keys := document.naming(Path(place.file).name)):
                return file, keys
        return None

    def goes_on_after(self, error: InputError) -> bool:
        place = self._place(error)
        if self._is_new(error, *(place or ("", ()))):
            self.found.append(error)
        if not place or not place[1]:
            return False
        repair = self.documents[place[0]].repair(error, place[1])
        self.visited.add(place)
        self.lost |= repair.lost
        if not repair.is_faithful:
            self.tainted.add(_table(place[1]))
        return repair.is_done


def _merged(errors: list[InputError]) -> list[InputError]:
    """In the order of the lines. A name that several lines lack is one mistake."""
    places = [error.location or Location("") for error in errors]
    files = [place.file for place in places]
    kept: dict[object, tuple[int, int, InputError]] = {}
    for error, place in zip(errors, places, strict=True):
        is_undeclared = isinstance(error, Slip) and error.name and not error.mended
        key = error.problem if is_undeclared else (place.file, place.line, place.keys)
        kept.setdefault(key, (files.index(place.file), place.line or 0, error))
    return [error for *_, error in sorted(kept.values(), key=lambda x: x[:2])]


def _model_file(study: Entry, folder: Path, search: _Search) -> Entry | None:
    name = study.value.get("model")
    with suppress(InputError):
        if isinstance(name, str) and not is_sbml(path := find_model(name, folder)):
            root = search.open(path)
            if root is None:
                search.tainted.add("model")
                search.documents[study.source.name].replace_model()
            return root
    return None


def _search(file: Path, search: _Search) -> None:
    study = search.open(file)
    if study is None:
        return
    model, deadline = _model_file(study, file.parent, search), time.monotonic() + _SECONDS
    is_study = True
    for _ in range(_MOST_READINGS):
        try:
            if is_study:
                read_plan(study, file.parent, file.stem, model_file=model)
            else:
                read_model(study, file.parent)
            return
        except InputError as error:
            if is_study and is_model(study):
                is_study = False
                if any(study[key] for key in _OF_STUDIES):
                    search.found.append(error)
            elif not search.goes_on_after(error) or time.monotonic() > deadline:
                return


def all_mistakes(name_or_path: str) -> list[InputError]:
    search = _Search()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _search(find_study(name_or_path), search)
    return _merged(search.found)
