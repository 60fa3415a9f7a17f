"""Keys as papers write them: dS/dt for an equation, S(0) for a state, N(t) for a definition."""

import re
import unicodedata
from collections.abc import Iterable

from kernels.text.entry import Entry
from kernels.text.parser import NAME
from kernels.text.pasted import spelled

_NAME = rf"(?P<name>{NAME.pattern}(?:\[[^\[\]]*\])?)"
_TIME = r"(?:\(t\)|\[t\])?"
_RATES = [
    re.compile(form)
    for form in (
        rf"[d∂]{_NAME}{_TIME}/[d∂]t",
        rf"d\({_NAME}{_TIME}\)/dt",
        rf"d/dt\(?{_NAME}{_TIME}\)?",
        rf"{_NAME}['′’]{_TIME}",
        rf"{_NAME}\(t\)['′’]",
        rf"(?:deriv|D|diff)\({_NAME}{_TIME}(?:,t)?\)",
        rf"\\dot\{{{_NAME}\}}{_TIME}",
        rf"(?:\\f|\f)rac\{{d{_NAME}{_TIME}\}}\{{dt\}}",
    )
]
# These could be names themselves.
_NAMED_RATES = [
    re.compile(rf"{form}(?P<index>\[[^\[\]]*\])?")
    for form in (r"d(\w+?)_?dt", r"d(\w+)", r"(\w+?)_?dot", "(\\w+)\u0307")
]
_STARTS = [
    re.compile(form)
    for form in (rf"{_NAME}\([0t]\)", rf"initial\({_NAME}\)", rf"(?i:init) {_NAME}")
]
_OF_TIME = re.compile(rf"{_NAME}\(t\)")
_AT_START = re.compile(rf"{_NAME}\(0\)")
# As in \dot{I}_h and I'_h.
_OUTER_SUBSCRIPT = re.compile(r"([}'′’])(_\w+)")


def _found(forms: Iterable[re.Pattern[str]], text: str) -> str | None:
    return next((found["name"] for form in forms if (found := form.fullmatch(text))), None)


def _state_of(key: str, stems: set[str]) -> str:
    if spelled(key.partition("[")[0]) in stems:
        return _found(_RATES, key) or key
    compact = "".join(unicodedata.normalize("NFKC", key).split(" "))
    compact = _OUTER_SUBSCRIPT.sub(r"\2\1", re.sub(r"_\{(\w+)\}", r"_\1", compact))
    for form in _NAMED_RATES:
        found = form.fullmatch(unicodedata.normalize("NFD", compact))
        if found and spelled(found[1]) in stems:
            return found[1] + (found["index"] or "")
    return _found(_RATES, compact) or key


def with_plain_keys(root: Entry) -> Entry:
    """The model with each of these keys as the name alone."""
    names = {
        "states": {key: _found(_STARTS, key) or key for key in root["states"].table()},
        "definitions": {key: _found([_OF_TIME], key) or key for key in root["definitions"].table()},
    }
    stems = {spelled(name.partition("[")[0]) for name in names["states"].values()}
    names["equations"] = {key: _state_of(key, stems) for key in root["equations"].table()}
    tables = {key: root[key].renamed(x).value for key, x in names.items() if root[key]}
    return root.rewritten(root.value | tables)


def without_time(inputs: Entry) -> Entry:
    return inputs.renamed({key: _found([_OF_TIME], key) or key for key in inputs.table()})


def without_zero(table: Entry, states: Iterable[str]) -> Entry:
    """A study's table with I for I(0), where that is a state or a stratified one."""
    known, names = set(map(spelled, states)), {}
    for key in table.table():
        if name := _found([_AT_START], key):
            stem, bracket, _ = spelled(name).partition("[")
            if any(x.startswith(f"{stem}_") for x in known) if bracket else stem in known:
                names[key] = name
    return table.renamed(names)
