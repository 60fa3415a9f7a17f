"""The [vary] table."""

import json
from dataclasses import dataclass

from kernels.errors import listed
from kernels.model import Model
from kernels.text.entry import Entry
from kernels.text.hints.toml import as_key
from kernels.text.pasted import spelled
from kernels.text.source import hint
from kernels.text.tokens import NAME, NUMBER
from sweep.plan.distributions import KINDS, Distribution, read_distribution

MOST_FACTORS = 2000


@dataclass(frozen=True)
class Factor:
    """A parameter or an initial state that varies."""

    name: str
    distribution: Distribution
    # Its own name, unless it shares its indices with others.
    group: str
    entry: Entry


def _factor(name: str, entry: Entry, value: float) -> Factor:
    if not isinstance(entry.value, dict):
        if isinstance(entry.value, list):
            law = "uniform" if len(entry.value) == 2 else "values"
            line = f"{as_key(entry.written_key)} = {{ {law} = {json.dumps(entry.value)} }}"
            raise entry.error(
                f"'{entry.key}' must be a table that names a distribution", hint([line])
            )
        raise entry.expected("a table that names a distribution", "{ uniform = [0.1, 0.5] }")
    kinds = [key for key in entry.table((*KINDS, "group")) if key != "group"]
    if len(kinds) != 1:
        problem = f"'{entry.key}' needs one distribution, and has {len(kinds)}"
        raise entry.error(problem, f"write, for example, {entry.key} = {{ uniform = [0.1, 0.5] }}")
    return Factor(name, read_distribution(entry[kinds[0]], value), entry["group"].text(name), entry)


def _texts(value: object) -> str:
    if isinstance(value, dict):
        return _texts([item for key, item in value.items() if key != "group"])
    if isinstance(value, list):
        return " ".join(map(_texts, value))
    return NUMBER.sub(" ", value) if isinstance(value, str) else ""


def read_factors(root: Entry, model: Model) -> list[Factor]:
    values = model.values
    entries, factors = root.table([*values, "all"], noun="parameter or state"), []
    constants = {"pi", "e"} & {spelled(name) for name in (*values, *model.definitions)}
    for key, entry in entries.items():
        for name in sorted(constants & set(map(spelled, NAME.findall(_texts(entry.value))))):
            entry.warn(f"{name} is the constant, not the model's own", "write the number")
        if key in values:
            factors.append(_factor(key, entry, values[key]))
            continue
        names = [name for name in model.parameters if name not in entries]
        if isinstance(entry.value, dict) and "relative" in entry.value:
            # A relative range around 0 is empty, so `all` leaves such a parameter at 0.
            names = [name for name in names if values[name]]
        factors += [_factor(name, entry, values[name]) for name in names]
    if len(factors) > MOST_FACTORS:
        raise root.error(f"more than {MOST_FACTORS:,} parameters vary", "vary fewer at a time")
    alone = {factor.name for factor in factors if not factor.entry["group"]}
    for factor in factors:
        if factor.entry["group"] and factor.group in alone:
            problem = f"the group '{factor.group}' has the name of a parameter that is not in it"
            raise factor.entry.error(problem, "rename the group")
    return factors


def range_warnings(root: Entry, factors: list[Factor], model: Model) -> list[str]:
    values, varied = model.values, {factor.name for factor in factors}
    left = [name for name in model.parameters if name not in varied]
    warnings = []
    if left and root["all"] and "all" not in values:
        warnings.append(
            f"`all` does not vary {listed(left)}: a relative range around 0 is empty. "
            "Give a range by name."
        )
    for factor in factors:
        least, value = factor.distribution.support[0], values[factor.name]
        if least < 0 < value:
            warnings.append(
                f"{factor.name} is {value:g} in the model, "
                f"but its distribution reaches {least:.3g}. "
                "If it must stay positive, narrow the range, give a normal low = 0, "
                "or use lognormal."
            )
    return warnings
