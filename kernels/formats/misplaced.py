"""Entries of a model that are something other than their table takes."""

from kernels.errors import Slip, mistyped, shorten
from kernels.text.entry import Entry
from kernels.text.hints.toml import as_key, quoted, undotted
from kernels.text.parser import NAME
from kernels.text.source import hint

_OF_RANGES = {"uniform", "loguniform", "normal", "lognormal", "range", "bounds", "min", "low"}


def check_states(root: Entry, states: dict[str, Entry]) -> None:
    """Refuse the equation of what is no state, unless it is one misspelt."""
    entries, lowered = root.table(), {name.lower() for name in states}
    for name, entry in entries.items():
        if name.lower() in lowered or not NAME.fullmatch(name) or mistyped(name, states):
            continue
        for start in (f"{name}0", f"{name}_0", f"{name}₀"):
            if start in states and start not in entries:
                raise states[start].misnamed(f"the equations call this state '{name}'", name)
        fix = "move this line to [definitions], or give an initial value under [states]"
        place = entry.source.locate(entry.keys)
        raise Slip(f"unknown state '{shorten(name)}' in [equations]", fix, place, is_of_key=True)


def check_single(entry: Entry) -> None:
    """Refuse a range or a list where a parameter's value belongs."""
    key, value = as_key(entry.key), entry.value
    if isinstance(value, list) and len(value) == 2 and all(type(x) in (int, float) for x in value):
        one, law = f"{sum(value) / 2:.12g}", f"{{ uniform = {value} }}"
        fix = f"write {key} = {one} here, and {key} = {law} under a study's [vary]"
    elif isinstance(value, list) or isinstance(value, dict) and value.keys() & _OF_RANGES:
        fix = "give one value here, and its range under a study's [vary]"
    else:
        return
    if isinstance(value, list):
        fix += f". For a value in each group of [strata], the key is {quoted(entry.key + '[age]')}"
    raise Slip(f"the parameter '{entry.key}' takes one value", fix, entry.source.locate(entry.keys))


def check_undotted(entry: Entry) -> None:
    """Refuse R's beta.h, which TOML has made a table."""
    if not isinstance(entry.value, dict) or "value" in entry.value:
        return
    place = entry.source.locate(entry.keys)
    if lines := undotted(place.text, entry.key):
        raise Slip("a name cannot hold a point", hint(lines), place, is_of_key=True)
