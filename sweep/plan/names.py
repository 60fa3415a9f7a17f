"""A study's tables whose keys are the model's parameters and states."""

from kernels.formats.equations import Equations
from kernels.formats.keys import without_zero
from kernels.outputs.language import strata_of
from kernels.text.entry import Entry


def by_name(table: Entry, model: Equations) -> Entry:
    """With strata written out, and each key as the model spells it."""
    return strata_of(model).expand_names(without_zero(table, model.states), model.values)
