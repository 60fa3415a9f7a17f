"""The [vary] table."""

from dataclasses import dataclass

from kernels.model import Model
from kernels.reading.entry import Entry
from sweep.distributions import KINDS, Distribution, read_distribution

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
        raise entry.expected("a table that names a distribution", "{ uniform = [0.1, 0.5] }")
    kinds = [key for key in entry.table((*KINDS, "group")) if key != "group"]
    if len(kinds) != 1:
        problem = f"'{entry.key}' needs one distribution, and has {len(kinds)}"
        raise entry.error(problem, f"write, for example, {entry.key} = {{ uniform = [0.1, 0.5] }}")
    return Factor(name, read_distribution(entry[kinds[0]], value), entry["group"].text(name), entry)


def read_factors(root: Entry, model: Model) -> list[Factor]:
    values = model.values
    entries = root.table(values, noun="parameter or state")
    factors = [_factor(name, entry, values[name]) for name, entry in entries.items()]
    if len(factors) > MOST_FACTORS:
        raise root.error(f"more than {MOST_FACTORS:,} parameters vary", "vary fewer at a time")
    alone = {factor.name for factor in factors if not factor.entry["group"]}
    for factor in factors:
        if factor.entry["group"] and factor.group in alone:
            problem = f"the group '{factor.group}' has the name of a parameter that is not in it"
            raise factor.entry.error(problem, "rename the group")
    return factors


def sign_warnings(factors: list[Factor], model: Model) -> list[str]:
    values = model.values
    return [
        f"{factor.name} is {values[factor.name]:g} in the model, but its distribution reaches "
        f"{factor.distribution.support[0]:.3g}. If it must stay positive, narrow the range, give a "
        "normal low = 0, or use lognormal."
        for factor in factors
        if factor.distribution.support[0] < 0 < values[factor.name]
    ]
